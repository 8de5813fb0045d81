#include "support/rig.h"

#include "wire/frame.h"

#include <stdlib.h>

rig_state rig;

/* What is on the air. The server paces itself, so a paced link holds one frame. */
static struct {
    rig_frame frame;
    size_t air_size;
    uint64_t ends_at;
    bool heard_by[RIG_CLIENTS];
} air;

static void *blocks[RIG_BLOCKS];
static uint32_t block_count;

/* Check logs each assertion that passes, which is too slow for every step of a run. */
#define require(condition) ((condition) ? (void)0 : (void)ck_abort_msg("rig: %s", #condition))

static uint64_t read_clock(void *user)
{
    (void)user;
    return rig.now;
}

static uint8_t pattern(uint64_t id, uint32_t version, uint32_t offset)
{
    if (offset < 4)
        return (uint8_t)(version >> 8 * offset);
    return (uint8_t)(id * 31 + version * 7 + offset + offset / 251);
}

static mobcache_status read_item(void *user, uint64_t id, uint8_t *buffer, size_t capacity,
                                 mobcache_item *facts)
{
    (void)user;
    if (id >= RIG_ITEMS)
        return MOBCACHE_NOT_FOUND;
    rig_item *item = &rig.items[id];
    facts->size = item->size;
    facts->nominal_size = item->nominal_size;
    if (rig.knows_stamps)
        facts->changed_at = item->changed_at;
    item->reads += capacity > 0;
    for (uint32_t i = 0; item->size <= capacity && i < item->size; i++)
        buffer[i] = pattern(id, item->version, i);
    return item->status;
}

static void copy_frame(rig_frame *frame, const uint8_t *bytes, size_t size)
{
    require(size <= RIG_MTU);
    frame->size = size;
    memcpy(frame->bytes, bytes, size);
}

static void land_frame(void)
{
    air.ends_at = MOBCACHE_NEVER;
    if (rig.holding) {
        require(rig.held_count < RIG_HELD);
        rig.held[rig.held_count++] = air.frame;
        return;
    }
    if (rig.lose && rig.lose(&air.frame))
        return;
    for (uint32_t i = 0; i < rig.client_count; i++) {
        if (air.heard_by[i]) {
            rig.clients[i].rx_bytes += air.air_size;
            rig.clients[i].rx_frames++;
            rig_deliver(&rig.clients[i], &air.frame);
        }
    }
}

static mobcache_status broadcast(void *user, const uint8_t *frame, size_t size, size_t air_size)
{
    (void)user;
    require(air_size <= rig.server_config.mtu && air.ends_at == MOBCACHE_NEVER);
    if (rig.link_busy)
        return MOBCACHE_BUSY;
    uint64_t rate = rig.server_config.bits_per_second;
    copy_frame(&air.frame, frame, size);
    air.air_size = air_size;
    air.ends_at = rig.now + (rate ? air_size * 8 * SECOND / rate : 0);
    for (uint32_t i = 0; i < rig.client_count; i++) {
        const rig_client *client = &rig.clients[i];
        air.heard_by[i] =
            !client->asleep && !client->deaf && (!rate || client->wake.listen_at_us <= rig.now);
    }
    if (!rate)
        land_frame();
    return MOBCACHE_OK;
}

static mobcache_status uplink(void *user, const uint8_t *frame, size_t size, size_t air_size)
{
    rig_client *client = user;
    if (client->link_busy)
        return MOBCACHE_BUSY;
    client->tx_bytes += air_size;
    mobc_frame opened;
    require(mobc_frame_open(&opened, frame, size) == MOBCACHE_OK);
    client->probes += !mobc_has_more(&opened.body);
    copy_frame(&client->request, frame, size);
    if (!client->mute)
        require(mobcache_server_receive(rig.server, frame, size) != MOBCACHE_MALFORMED);
    return MOBCACHE_OK;
}

static void take_answer(void *user, const mobcache_answer *answer)
{
    rig_client *client = user;
    rig_answer *kept = &client->answers[client->answer_count++ % RIG_ANSWERS];
    *kept = (rig_answer){.answer = *answer, .at = rig.now};
    if (answer->status == MOBCACHE_OK) {
        for (uint32_t i = 0; i < 4; i++)
            kept->version |= (uint32_t)answer->value[i] << 8 * i;
        for (uint32_t i = 0; i < answer->size; i++)
            require(answer->value[i] == pattern(answer->id, kept->version, i));
        require(kept->version >= answer->tag);
    }
    if (rig.on_answer)
        rig.on_answer(client, answer);
}

void rig_reset(void)
{
    mobcache_server_free(rig.server);
    for (uint32_t i = 0; i < RIG_CLIENTS; i++)
        mobcache_client_free(rig.clients[i].handle);
    while (block_count)
        free(blocks[--block_count]);
    memset(&rig, 0, sizeof rig);
    air.ends_at = MOBCACHE_NEVER;
    for (uint32_t id = 0; id < RIG_ITEMS; id++)
        rig.items[id].size = 8;
    rig.server_config = (mobcache_server_config){
        .struct_size = sizeof rig.server_config,
        .epoch = 1,
        .bits_per_second = 100000,
        .mtu = RIG_MTU,
        .clock = read_clock,
        .send = broadcast,
        .read = read_item,
    };
    rig.client_config = (mobcache_client_config){
        .struct_size = sizeof rig.client_config,
        .cache_items = 100,
        .clock = read_clock,
        .send = uplink,
        .answer = take_answer,
    };
}

void rig_restart_server(void)
{
    mobcache_server_free(rig.server);
    air.ends_at = MOBCACHE_NEVER;
    rig.server_config.stamp = rig.stamp;
    ck_assert_ok(mobcache_server_new(&rig.server_config, &rig.server));
}

void rig_restart_client(rig_client *client)
{
    mobcache_client_config config = rig.client_config;
    config.user = client;
    config.seed += (uint64_t)(client - rig.clients);
    mobcache_client_free(client->handle);
    ck_assert_ok(mobcache_client_new(&config, &client->handle));
    client->wake = (mobcache_wake){.struct_size = sizeof client->wake};
}

void rig_start(uint32_t clients)
{
    rig_restart_server();
    for (rig.client_count = 0; rig.client_count < clients; rig.client_count++)
        rig_restart_client(&rig.clients[rig.client_count]);
    rig_run(SECOND / 10);
}

void *rig_block(size_t size)
{
    require(block_count < RIG_BLOCKS);
    uint8_t *block = blocks[block_count++] = malloc(size + 1);
    return block + 1;
}

/* Polls everyone, and moves the clock on to the next event or `end`. */
static void step(uint64_t end)
{
    if (air.ends_at <= rig.now)
        land_frame();
    uint64_t next = end, server_at;
    for (uint32_t i = 0; i < rig.client_count; i++) {
        rig_client *client = &rig.clients[i];
        if (client->asleep)
            continue;
        require(mobcache_client_poll(client->handle, &client->wake) == MOBCACHE_OK);
        require(mobcache_client_verify(client->handle) == MOBCACHE_OK);
        next = mobc_min(next, client->wake.poll_at_us);
    }
    uint64_t frames = rig_server_stats().frames_sent;
    uint64_t timer = mobc_max(rig.server_timer_us, 1);
    server_at = rig.now;
    if (rig.now % timer == 0)
        require(mobcache_server_poll(rig.server, &server_at) == MOBCACHE_OK);
    server_at = (server_at + timer - 1) / timer * timer;
    next = mobc_min(mobc_min(next, server_at), air.ends_at);
    if (!rig.server_config.bits_per_second && rig_server_stats().frames_sent != frames)
        next = rig.now;

    for (uint32_t i = 0; i < rig.client_count; i++) {
        rig_client *client = &rig.clients[i];
        if (!client->asleep && client->wake.listen_at_us < next)
            client->listened_us += next - mobc_max(client->wake.listen_at_us, rig.now);
    }
    rig.now = next;
}

void rig_run(uint64_t duration_us)
{
    uint64_t end = rig.now + duration_us;
    do
        step(end);
    while (rig.now < end);
    require(mobcache_server_verify(rig.server) == MOBCACHE_OK);
}

void rig_update(uint64_t id)
{
    rig.items[id].version++;
    rig.items[id].changed_at = ++rig.stamp;
    require(mobcache_server_update(rig.server, &id, 1, rig.stamp) == MOBCACHE_OK);
}

void rig_deliver(rig_client *client, const rig_frame *frame)
{
    mobcache_status status =
        mobcache_client_receive(client->handle, frame->bytes, frame->size, NULL);
    require(status == MOBCACHE_OK || status == MOBCACHE_FOREIGN);
}

void rig_query(rig_client *client, uint64_t id, uint32_t flags)
{
    mobcache_query_options options = {.struct_size = sizeof options, .flags = flags};
    uint64_t tag = id < RIG_ITEMS ? rig.items[id].version : 0;
    require(mobcache_client_query(client->handle, tag, &id, 1, &options) == MOBCACHE_OK);
}

const rig_answer *rig_finish(rig_client *client)
{
    uint64_t give_up_at = rig.now + 20000 * SECOND;
    while (rig_stats(client).pending) {
        require(rig.now < give_up_at);
        step(rig.now + SECOND / 10);
    }
    require(client->answer_count > 0);
    return &client->answers[(client->answer_count - 1) % RIG_ANSWERS];
}

bool rig_get(rig_client *client, uint64_t id)
{
    rig_query(client, id, 0);
    const rig_answer *last = rig_finish(client);
    ck_assert_ok(last->answer.status);
    ck_assert_uint_eq(last->version, rig.items[id].version);
    return !(last->answer.flags & MOBCACHE_ANSWER_MISS);
}

mobcache_client_stats rig_stats(const rig_client *client)
{
    mobcache_client_stats stats = {.struct_size = sizeof stats};
    require(mobcache_client_get_stats(client->handle, &stats) == MOBCACHE_OK);
    return stats;
}

mobcache_server_stats rig_server_stats(void)
{
    mobcache_server_stats stats = {.struct_size = sizeof stats};
    require(mobcache_server_get_stats(rig.server, &stats) == MOBCACHE_OK);
    return stats;
}

uint32_t rig_frame_type(const rig_frame *frame)
{
    return frame->bytes[0] & 31u;
}

void rig_reseal(rig_frame *frame)
{
    mobc_writer body = {.at = frame->bytes + frame->size - MOBC_CRC_SIZE};
    mobc_frame_seal(&body, frame->bytes);
}
