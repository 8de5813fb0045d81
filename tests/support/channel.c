#include "support/channel.h"

#include <stdlib.h>

#include "wire/packed.h"

#define WANDER_STEP_US (10 * SECOND)
#define SLOT_MARGIN_US (50 * MILLISECOND)
#define VERSIONS_KEPT 64u

channel_state channel;

static struct {
    uint64_t dice, stamp;
    uint64_t server_poll_at, update_at, wander_at;
    uint64_t free_at; /* The last frame's off-time ends then. */
    channel_frame flights[CHANNEL_FLIGHTS];
    uint32_t first, count;
    uint64_t replaced_at[CHANNEL_ITEMS][VERSIONS_KEPT], changed_at[CHANNEL_ITEMS];
    void *blocks[CHANNEL_BLOCKS];
    uint32_t block_count;
    uint8_t snapshot[4096];
} world;

uint64_t channel_random(uint64_t limit)
{
    world.dice = world.dice * 6364136223846793005u + 1442695040888963407u;
    return (world.dice >> 24) % limit;
}

static bool happens(double chance)
{
    return (double)channel_random(1000000) < chance * 1e6;
}

static uint64_t air_us_on(const mobcache_link *link, size_t size)
{
    if (link->air_time)
        return link->air_time(link->user, size);
    return (size + link->overhead_bytes) * 8 * SECOND / link->bits_per_second;
}

uint64_t channel_air_us(size_t size)
{
    return air_us_on(&channel.link, size);
}

static uint64_t spacing_on(const mobcache_link *link, size_t size)
{
    return air_us_on(link, size) * MOBCACHE_PPM / mobc_default(link->duty_cycle_ppm, MOBCACHE_PPM);
}

static uint64_t next_multiple(uint64_t time, uint64_t step, uint64_t phase)
{
    return step ? time + (phase % step + step - time % step) % step : time;
}

uint32_t channel_count_messages(const channel_frame *frame, uint32_t type)
{
    mobc_frame opened;
    ck_assert_ok(mobc_frame_open(&opened, frame->bytes, frame->size));
    uint32_t count = opened.header.type == type;
    if (opened.header.type == MOBC_FRAME_PACKED) {
        mobc_parts parts;
        for (mobc_parts_open(&parts, &opened); mobc_parts_next(&parts);)
            count += parts.part.header.type == type;
    }
    return count;
}

/* ---- The server's side ---- */

static uint64_t read_true_clock(void *user)
{
    (void)user;
    return channel.now;
}

static mobcache_status read_item(void *user, uint64_t id, uint8_t *buffer, size_t capacity,
                                 mobcache_item *item)
{
    (void)user;
    id %= CHANNEL_ITEMS;
    item->size = mobc_default(channel.sizes[id], 8);
    if (channel.knows_stamps)
        item->changed_at = world.changed_at[id];
    if (capacity >= item->size) {
        memset(buffer, (int)(id + channel.versions[id]), item->size);
        memcpy(buffer, &channel.versions[id], sizeof *channel.versions);
    }
    return MOBCACHE_OK;
}

static mobcache_status send_down(void *user, const uint8_t *bytes, size_t size, size_t air_size)
{
    (void)user;
    const mobcache_link *link = &channel.link;
    if (happens(channel.busy))
        return MOBCACHE_BUSY;
    /* A transport that holds frames lets them go one after another at its next beacon. */
    uint64_t starts_at = next_multiple(channel.now, link->hold_us, 0);
    if (link->hold_us && world.free_at > channel.now)
        starts_at = world.free_at;
    starts_at = next_multiple(starts_at, link->slot_us, link->slot_phase_us);
    if (air_size > channel.server_config.mtu || starts_at < world.free_at ||
        starts_at > channel.now + link->hold_us + link->slot_us || world.count == CHANNEL_FLIGHTS)
        ck_abort_msg("the server outran the link at %.6f s", (double)channel.now / 1e6);
    world.free_at = starts_at + spacing_on(link, air_size);

    channel_frame *frame = &world.flights[(world.first + world.count++) % CHANNEL_FLIGHTS];
    *frame = (channel_frame){starts_at, starts_at + channel_air_us(air_size), size, {0}};
    memcpy(frame->bytes, bytes, size);
    channel.frames++;
    channel.air_us += frame->ends_at - frame->starts_at;
    return MOBCACHE_OK;
}

void channel_update(uint64_t id)
{
    uint32_t index = id % CHANNEL_ITEMS;
    world.replaced_at[index][channel.versions[index]++ % VERSIONS_KEPT] = channel.now;
    world.changed_at[index] = ++world.stamp;
    if (mobcache_server_update(channel.server, &id, 1, world.stamp) != MOBCACHE_OK)
        ck_abort_msg("an update was refused");
}

/* ---- The devices' side ---- */

static double clock_of(const channel_device *device)
{
    return device->clock_us +
           (double)(channel.now - device->clock_at) * (1 + device->clock_ppm / 1e6);
}

static uint64_t read_device_clock(void *user)
{
    return (uint64_t)clock_of(user);
}

/* Returns the true time at which the device's clock will have reached `time`. */
static uint64_t true_time(const channel_device *device, uint64_t time)
{
    if (time == MOBCACHE_NEVER)
        return time;
    double ahead = ((double)time - clock_of(device)) / (1 + device->clock_ppm / 1e6);
    return ahead > 0 ? channel.now + (uint64_t)ahead + 1 : channel.now;
}

static mobcache_status send_up(void *user, const uint8_t *bytes, size_t size, size_t air_size)
{
    channel_device *device = user;
    if (channel.now < device->uplink_free_at || size > channel.client_config.mtu)
        ck_abort_msg("a device outran the uplink at %.6f s", (double)channel.now / 1e6);
    if (channel.uplink.duty_cycle_ppm)
        device->uplink_free_at = channel.now + spacing_on(&channel.uplink, air_size);
    device->requests++;
    if (!happens(channel.loss))
        ck_assert_ok(mobcache_server_receive(channel.server, bytes, size));
    if (!channel.poll_delay_us)
        world.server_poll_at = channel.now;
    return MOBCACHE_OK;
}

/* An answer may lag its query by the time from handing a frame over to its arrival. */
static void require_fresh(const mobcache_answer *answer)
{
    const mobcache_link *link = &channel.link;
    uint64_t lead_us = link->slot_us ? 20 * MILLISECOND + 2 * channel.poll_delay_us : 0;
    uint64_t delay_us = lead_us + link->hold_us + channel_air_us(channel.server_config.mtu);
    uint32_t index = answer->id % CHANNEL_ITEMS, version;
    memcpy(&version, answer->value, sizeof version);
    if (version < channel.versions[index] &&
        world.replaced_at[index][version % VERSIONS_KEPT] + delay_us < answer->tag)
        ck_abort_msg("item %u was stale at %.6f s", index, (double)channel.now / 1e6);
    for (uint32_t i = sizeof version; i < answer->size; i++)
        if (answer->value[i] != (uint8_t)(index + version))
            ck_abort_msg("item %u has a wrong byte", index);
}

static void take_answer(void *user, const mobcache_answer *answer)
{
    channel_device *device = user;
    device->open--;
    device->status = answer->status;
    if (answer->status == MOBCACHE_OK) {
        require_fresh(answer);
        device->answered++;
        device->hits += !(answer->flags & MOBCACHE_ANSWER_MISS);
    } else {
        device->failed++;
    }
    if (channel.on_answer)
        channel.on_answer(device, answer);
}

static void poll_device(channel_device *device)
{
    if (mobcache_client_poll(device->handle, &device->wake) != MOBCACHE_OK)
        ck_abort_msg("a poll failed");
}

void channel_query(channel_device *device, uint64_t first_id, uint32_t count, uint32_t flags)
{
    const mobcache_query_options options = {.struct_size = sizeof options, .flags = flags};
    for (uint64_t id = first_id; id - first_id < count; id++)
        ck_assert_ok(mobcache_client_query(device->handle, channel.now, &id, 1, &options));
    device->open += count;
    device->queried += count;
    device->wake.poll_at_us = 0;
}

/* ---- Running ---- */

static void deliver(const channel_frame *frame)
{
    bool has_report = channel_count_messages(frame, MOBC_FRAME_IR) ||
                      channel_count_messages(frame, MOBC_FRAME_UIR);
    channel.reports += has_report;
    if (channel.on_frame)
        channel.on_frame(frame);
    for (uint32_t i = 0; i < channel.device_count; i++) {
        channel_device *device = &channel.devices[i];
        if (device->listening_since > frame->starts_at || happens(channel.loss))
            continue;
        if (mobcache_client_receive(device->handle, frame->bytes, frame->size, NULL) != MOBCACHE_OK)
            ck_abort_msg("a device refused a frame");
        device->reports_heard += has_report;
        poll_device(device);
    }
}

static void wander(void)
{
    double step_ppm = channel.wander_ppm * (double)WANDER_STEP_US / (double)MINUTE;
    for (uint32_t i = 0; i < channel.device_count; i++) {
        channel_device *device = &channel.devices[i];
        device->clock_us = clock_of(device);
        device->clock_at = channel.now;
        if (!channel.wanders_at_random)
            device->clock_ppm += channel.now / HOUR % 2 ? step_ppm : -step_ppm;
        else if (channel.now % MINUTE == 0)
            device->clock_ppm += happens(0.5) ? channel.wander_ppm : -channel.wander_ppm;
    }
    world.wander_at = next_multiple(channel.now + 1, WANDER_STEP_US, 0);
}

static void do_what_is_due(void)
{
    if (channel.wander_ppm > 0 && channel.now >= world.wander_at)
        wander();
    if (channel.update_every_us && channel.now >= world.update_at) {
        channel_update(channel_random(channel.updated_items));
        world.update_at = channel.now + 1 + channel_random(2 * channel.update_every_us);
    }
    for (; world.count && world.flights[world.first].ends_at <= channel.now; world.count--) {
        deliver(&world.flights[world.first]);
        world.first = (world.first + 1) % CHANNEL_FLIGHTS;
    }
    for (uint32_t i = 0; i < channel.device_count; i++) {
        channel_device *device = &channel.devices[i];
        if (!device->asleep && true_time(device, device->wake.poll_at_us) <= channel.now)
            poll_device(device);
    }
    if (channel.now >= world.server_poll_at) {
        if (mobcache_server_poll(channel.server, &world.server_poll_at) != MOBCACHE_OK ||
            world.server_poll_at <= channel.now)
            ck_abort_msg("the server's poll failed, or asked to be repeated at once");
        world.server_poll_at += channel.poll_delay_us;
    }
}

/* Returns how much of the time before `time` lies far from every slot. */
static uint64_t time_off_slots(uint64_t time)
{
    uint64_t slot_us = channel.link.slot_us;
    uint64_t near_us = 2 * SLOT_MARGIN_US + channel_air_us(channel.server_config.mtu);
    if (slot_us <= near_us)
        return 0;
    time += slot_us + SLOT_MARGIN_US - channel.link.slot_phase_us % slot_us;
    return time / slot_us * (slot_us - near_us) + mobc_max(time % slot_us, near_us) - near_us;
}

/* Moves on to the next event, or to `end`. */
static void advance(uint64_t end)
{
    uint64_t now = channel.now, next = mobc_min(end, world.server_poll_at);
    if (world.count)
        mobc_lower_to(&next, world.flights[world.first].ends_at);
    if (channel.update_every_us)
        mobc_lower_to(&next, world.update_at);
    if (channel.wander_ppm > 0)
        mobc_lower_to(&next, world.wander_at);
    for (uint32_t i = 0; i < channel.device_count; i++) {
        channel_device *device = &channel.devices[i];
        uint64_t listen_at = true_time(device, device->wake.listen_at_us);
        bool listens = !device->asleep && listen_at <= now;
        device->listening_since = listens ? mobc_min(device->listening_since, now) : MOBCACHE_NEVER;
        if (!device->asleep)
            mobc_lower_to(&next, true_time(device, device->wake.poll_at_us));
        if (!device->asleep && !listens)
            mobc_lower_to(&next, listen_at);
    }
    channel.now = mobc_max(next, now + 1);
    for (uint32_t i = 0; i < channel.device_count; i++) {
        channel_device *device = &channel.devices[i];
        if (device->listening_since != MOBCACHE_NEVER) {
            device->listened_us += channel.now - now;
            device->listened_off_slot_us += time_off_slots(channel.now) - time_off_slots(now);
        }
    }
}

void channel_run(uint64_t duration_us)
{
    for (uint64_t end = channel.now + duration_us; channel.now < end; advance(end))
        do_what_is_due();
    ck_assert_ok(mobcache_server_verify(channel.server));
}

void channel_finish(channel_device *device, uint64_t limit_us)
{
    uint64_t end = channel.now + limit_us;
    for (do_what_is_due(); device->open && channel.now < end; do_what_is_due())
        advance(end);
    ck_assert_msg(!device->open, "%u items were unanswered at %.0f s", device->open,
                  (double)channel.now / 1e6);
    ck_assert_ok(mobcache_client_verify(device->handle));
}

void channel_refresh(uint32_t count, uint64_t every_us, uint64_t duration_us)
{
    for (uint64_t end = channel.now + duration_us; channel.now < end;) {
        for (uint32_t i = 0; i < channel.device_count; i++)
            channel_query(&channel.devices[i], (uint64_t)i * count, count, 0);
        channel_run(every_us + channel_random(every_us / 10));
        for (uint32_t i = 0; i < channel.device_count; i++)
            channel_finish(&channel.devices[i], 0);
    }
}

/* ---- Starting ---- */

void *channel_block(size_t size)
{
    ck_assert_uint_lt(world.block_count, CHANNEL_BLOCKS);
    return world.blocks[world.block_count++] = malloc(size);
}

static void start_client(channel_device *device)
{
    /* A device's memory is the same on every boot, and does not start out zeroed. */
    static struct {
        uint8_t client[65536], catchup[2048], link[256];
    } memories[CHANNEL_DEVICES];
    size_t index = (size_t)(device - channel.devices);
    memset(&memories[index], 0xa5, sizeof *memories);

    mobcache_client_config config = channel.client_config;
    config.user = device;
    config.seed = index + 1;
    ck_assert_ok(mobcache_client_init(memories[index].client, sizeof memories->client, &config,
                                      &device->handle));
    ck_assert_ok(mobcache_catchup_attach(device->handle, memories[index].catchup,
                                         sizeof memories->catchup, NULL));
    if (!channel.without_part)
        ck_assert_ok(mobcache_link_attach(device->handle, memories[index].link,
                                          sizeof memories->link, &channel.link_config));
    device->wake = (mobcache_wake){.struct_size = sizeof device->wake};
    device->listening_since = MOBCACHE_NEVER;
}

static mobcache_status save_bytes(void *user, uint64_t offset, const uint8_t *bytes, size_t size)
{
    (void)user;
    ck_assert_uint_le(offset + size, sizeof world.snapshot);
    memcpy(world.snapshot + offset, bytes, size);
    return MOBCACHE_OK;
}

static mobcache_status load_bytes(void *user, uint64_t offset, uint8_t *buffer, size_t size)
{
    (void)user;
    memcpy(buffer, world.snapshot + offset, size);
    return MOBCACHE_OK;
}

void channel_power_off(channel_device *device)
{
    ck_assert_ok(mobcache_client_save(device->handle, save_bytes, NULL, NULL));
    device->asleep = true;
    device->open = 0;
}

void channel_power_on(channel_device *device)
{
    start_client(device);
    ck_assert_ok(mobcache_client_restore(device->handle, load_bytes, NULL));
    device->asleep = false;
}

void channel_start(uint32_t devices)
{
    world.stamp = channel.server_config.stamp;
    ck_assert_ok(mobcache_server_new(&channel.server_config, &channel.server));
    channel.device_count = devices;
    for (uint32_t i = 0; i < devices; i++) {
        channel.devices[i].clock_ppm = channel.clock_ppm;
        channel.devices[i].clock_at = channel.now;
        start_client(&channel.devices[i]);
    }
}

void channel_reset(void)
{
    mobcache_server_free(channel.server);
    while (world.block_count)
        free(world.blocks[--world.block_count]);
    memset(&world, 0, sizeof world);
    channel = (channel_state){
        .link = {.struct_size = sizeof channel.link, .bits_per_second = 1760, .overhead_bytes = 13},
        .server_config = {.struct_size = sizeof channel.server_config,
                          .epoch = 1,
                          .sender = 1,
                          .clock = read_true_clock,
                          .send = send_down,
                          .read = read_item,
                          .interval_us = 128 * SECOND,
                          .reports = 1,
                          .max_history = CHANNEL_ITEMS,
                          .mtu = 115,
                          .link = &channel.link},
        .client_config = {.struct_size = sizeof channel.client_config,
                          .cache_items = 16,
                          .clock = read_device_clock,
                          .send = send_up,
                          .answer = take_answer,
                          .mtu = 115,
                          .listen = MOBCACHE_LISTEN_ON_DEMAND},
        .link_config = {.struct_size = sizeof channel.link_config, .uplink = &channel.uplink},
        .updated_items = 3,
    };
    channel.uplink = channel.link;
}
