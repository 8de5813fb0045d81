#include "fuzz/pair.h"

#include <string.h>

#include "wire/frame.h"

enum {
    ITEM_SIZE = 100,
    MAX_SENDS = 20000,
    OPEN_TAG = 7
};

pair_state pair;

static uint64_t read_clock(void *user)
{
    (void)user;
    return pair.now;
}

static mobcache_status read_item(void *user, uint64_t id, uint8_t *buffer, size_t capacity,
                                 mobcache_item *item)
{
    (void)user;
    item->size = id % 16 == 15 ? PAIR_LARGE_SIZE : (uint32_t)(id % 16 * 8);
    memset(buffer, (int)(id & 255), capacity);
    return id % 16 == 9 ? MOBCACHE_NOT_FOUND : MOBCACHE_OK;
}

static mobcache_status send_frame(void *user, const uint8_t *frame, size_t size, size_t air_size)
{
    pair_side *side = user;
    require(size > MOBC_CRC_SIZE && size <= air_size && air_size <= PAIR_MTU);
    require(++pair.sends < MAX_SENDS);
    if (pair.link_busy)
        return MOBCACHE_BUSY;
    if (side->queued < PAIR_QUEUE) {
        uint32_t at = (side->first + side->queued++) % PAIR_QUEUE;
        side->queue[at].size = size - MOBC_CRC_SIZE;
        memcpy(side->queue[at].bytes, frame, size);
    }
    return MOBCACHE_OK;
}

static void take_answer(void *user, const mobcache_answer *answer)
{
    (void)user;
    require(pair.open-- > 0 && answer->size <= ITEM_SIZE && answer->hot_size <= 2);
    require(!answer->value == (answer->status != MOBCACHE_OK));
}

static void describe_link(mobcache_server_config *config, mobcache_link *link)
{
    uint8_t choice = take(&pair.in);
    if (choice & 1 && config->mtu == MOBCACHE_MIN_MTU)
        config->mtu = MOBCACHE_ABSOLUTE_MIN_MTU;
    link->flags = (choice & 2 ? MOBCACHE_LINK_PACK : 0) | (choice & 128 ? MOBCACHE_LINK_FLEET : 0);
    link->overhead_bytes = 13;
    link->bits_per_second = UINT64_C(8000000) * 24 * (config->mtu + 13) / pair.period_us;
    link->duty_cycle_ppm = (choice >> 2 & 3u) * 125000;
    link->slot_us = (choice >> 4 & 3u) ? pair.period_us >> (choice >> 4 & 3u) : 0;
    link->hold_us = choice & 64 ? pair.period_us / 32 : 0;
    config->link = link;
    pair.has_small_frames = config->mtu < MOBCACHE_MIN_MTU;
}

static void start_server(void)
{
    uint8_t choice = take(&pair.in);
    pair.period_us = choice & 1 ? 10000 : 1000000;
    mobcache_server_config config = {.struct_size = sizeof config,
                                     .epoch = 1,
                                     .stamp = choice & 2 ? UINT64_MAX / 2 : 0,
                                     .interval_us = 2 * pair.period_us,
                                     .reports = 2,
                                     .window = choice & 4 ? 3 : 1,
                                     .max_history = choice & 8 ? 40 : 4,
                                     .max_requests = 8,
                                     .max_replies = 2,
                                     .max_item_size = ITEM_SIZE + 8,
                                     .mtu = choice & 16 ? 200 : MOBCACHE_MIN_MTU,
                                     .clock = read_clock,
                                     .send = send_frame,
                                     .read = read_item,
                                     .user = &pair.client_side};
    if (choice & 32)
        config.bits_per_second = UINT64_C(8000000) * 6 * config.mtu / pair.period_us;
    mobcache_link link = {.struct_size = sizeof link};
    if (choice & 64)
        describe_link(&config, &link);
    size_t size;
    require(mobcache_server_size(&config, &size, NULL) == MOBCACHE_OK);
    void *block = pair_block(&pair.server_side, size);
    require(mobcache_server_init(block, size, &config, &pair.server) == MOBCACHE_OK);
    pair_equip_server();
}

static void start_client(void)
{
    uint8_t choice = take(&pair.in);
    mobcache_client_config config = {.struct_size = sizeof config,
                                     .cache_items = choice & 1 ? 2 : 8,
                                     .eviction = choice >> 1 & 1,
                                     .cache_bytes = choice & 4 ? ITEM_SIZE : 0,
                                     .cache_nominal_bytes = choice & 8 ? 2 * ITEM_SIZE : 0,
                                     .max_item_size = ITEM_SIZE,
                                     .max_pending = 6,
                                     .max_prefetches = 3,
                                     .mtu = pair.has_small_frames ? MOBCACHE_ABSOLUTE_MIN_MTU
                                                                  : MOBCACHE_MIN_MTU,
                                     .listen = (choice >> 4) % 3u,
                                     .flags = choice >> 4 == 15 ? MOBCACHE_CLIENT_NO_UPLINK : 0,
                                     .clock = read_clock,
                                     .send = send_frame,
                                     .answer = take_answer,
                                     .user = &pair.server_side};
    size_t size;
    require(mobcache_client_size(&config, &size, NULL) == MOBCACHE_OK);
    void *block = pair_block(&pair.client_side, size);
    require(mobcache_client_init(block, size, &config, &pair.client) == MOBCACHE_OK);
    pair.has_uplink = !(config.flags & MOBCACHE_CLIENT_NO_UPLINK);
    pair_equip_client();
}

static mobcache_status receive(const pair_side *side, const uint8_t *frame, size_t size)
{
    return side == &pair.client_side ? mobcache_client_receive(pair.client, frame, size, NULL)
                                     : mobcache_server_receive(pair.server, frame, size);
}

static void deliver_next(pair_side *side)
{
    if (!side->queued)
        return;
    uint32_t at = side->first++ % PAIR_QUEUE;
    side->queued--;
    mobcache_status status =
        receive(side, side->queue[at].bytes, side->queue[at].size + MOBC_CRC_SIZE);
    require(status == MOBCACHE_OK || status == MOBCACHE_FOREIGN);
}

static size_t count_differences(const uint8_t *a, const uint8_t *b, size_t size)
{
    size_t count = 0;
    for (size_t at = 0; at < size; at += 64) {
        size_t end = at + 64 < size ? at + 64 : size;
        for (size_t i = memcmp(a + at, b + at, end - at) == 0 ? end : at; i < end; i++)
            count += a[i] != b[i];
    }
    return count;
}

static mobcache_client_stats client_stats(void)
{
    mobcache_client_stats stats = {.struct_size = sizeof stats};
    require(mobcache_client_get_stats(pair.client, &stats) == MOBCACHE_OK);
    return stats;
}

/* The pair's database is number zero. */
static bool is_of_database(const uint8_t *frame, size_t size)
{
    mobc_frame opened;
    return mobc_frame_open(&opened, frame, size + MOBC_CRC_SIZE) == MOBCACHE_OK &&
           opened.header.database == 0;
}

void pair_forge(pair_side *side)
{
    uint8_t bytes[PAIR_MTU];
    size_t size = side->queue[side->first % PAIR_QUEUE].size;
    memcpy(bytes, side->queue[side->first % PAIR_QUEUE].bytes, size);
    size = forge(&pair.in, bytes, size, sizeof bytes);
    uint8_t *frame = sealed_copy(bytes, size), *before[PAIR_BLOCKS];
    uint32_t count = side->block_count;
    for (uint32_t i = 0; i < count; i++) {
        require((before[i] = malloc(side->blocks[i].size)) != NULL);
        memcpy(before[i], side->blocks[i].bytes, side->blocks[i].size);
    }

    mobcache_client_stats old = client_stats();
    mobcache_status status = receive(side, frame, size + MOBC_CRC_SIZE);
    bool refused = status != MOBCACHE_OK;
    /* A client notes a server of another history, in case it has to fall back to that server. */
    if (side == &pair.client_side && status == MOBCACHE_FOREIGN && is_of_database(frame, size)) {
        mobcache_client_stats now = client_stats();
        require(now.epoch == old.epoch && now.stamp == old.stamp && now.entries == old.entries &&
                now.pending == old.pending && now.foreign == old.foreign + 1);
        refused = false;
    }
    size_t changed = 0;
    for (uint32_t i = 0; i < count; i++) {
        if (refused)
            changed += count_differences(before[i], side->blocks[i].bytes, side->blocks[i].size);
        free(before[i]);
    }
    /* One counter, which an input is too short to carry past two bytes. */
    require(!refused || changed == 1 || changed == 2);
    free(frame);
}

static void poll_both(void)
{
    uint64_t poll_at;
    mobcache_wake wake = {.struct_size = sizeof wake};
    pair.sends = 0;
    require(mobcache_client_poll(pair.client, &wake) == MOBCACHE_OK);
    require(mobcache_server_poll(pair.server, &poll_at) == MOBCACHE_OK);
    require(poll_at > pair.now);
}

/* A quarter of a slot on a perfect link. */
static void run_smoothly(void)
{
    pair.now += pair.period_us / 4;
    while (pair.server_side.queued)
        deliver_next(&pair.server_side);
    while (pair.client_side.queued)
        deliver_next(&pair.client_side);
    poll_both();
}

static void query(void)
{
    uint8_t choice = take(&pair.in);
    uint64_t ids[] = {take_number(&pair.in), choice >> 5};
    uint32_t count = (choice >> 4 & 1) + 1u;
    mobcache_query_options options = {sizeof options, .flags = choice & 3,
                                      .timeout_us = choice & 4 ? pair.period_us : 0,
                                      .min_stamp = choice & 8 ? choice >> 4 : 0};
    if (mobcache_client_query(pair.client, choice & 8 ? 0 : OPEN_TAG, ids, count, &options) ==
        MOBCACHE_OK)
        pair.open += count;
}

static void update(void)
{
    uint64_t first = take_number(&pair.in), ids[] = {first, first + 1, first + 5, first + 99};
    require(mobcache_server_update(pair.server, ids, take(&pair.in) % 4 + 1u, 0) == MOBCACHE_OK);
}

static void disturb(void)
{
    uint8_t choice = take(&pair.in);
    switch (choice % 8) {
    case 0:
        pair.now += (uint64_t)1 << take(&pair.in) % 48;
        break;
    case 1:
        pair.link_busy = !pair.link_busy;
        break;
    case 2:
        mobcache_client_cancel(pair.client, 0);
        break;
    case 3:
        require(mobcache_client_invalidate(pair.client, choice / 8) == MOBCACHE_OK);
        break;
    case 4:
        require(mobcache_client_set_battery(pair.client, choice * 3900u) == MOBCACHE_OK);
        break;
    case 5:
        pair_toggle_watch(choice);
        break;
    default: /* a sleep */
        for (uint32_t slots = choice / 32u + 1; slots; slots--) {
            pair.now += pair.period_us;
            poll_both();
            pair.client_side.queued = 0;
        }
    }
}

static void move(void (*attack)(void))
{
    uint8_t choice = take(&pair.in);
    switch (choice % 8) {
    case 0:
        for (uint32_t rounds = choice / 32u + 1; rounds; rounds--)
            run_smoothly();
        break;
    case 1:
        query();
        break;
    case 2:
        update();
        break;
    case 3:
        deliver_next(choice & 8 ? &pair.server_side : &pair.client_side);
        break;
    case 4:
        disturb();
        break;
    default:
        attack();
    }
    if (choice < 128)
        poll_both();
    require(mobcache_client_verify(pair.client) == MOBCACHE_OK);
    require(mobcache_server_verify(pair.server) == MOBCACHE_OK);
}

static void free_side(pair_side *side)
{
    while (side->block_count)
        free(side->blocks[--side->block_count].bytes);
}

void pair_play(const uint8_t *data, size_t size, void (*attack)(void))
{
    memset(&pair, 0, sizeof pair);
    pair.in = (fuzz_input){data, data + size};
    start_server();
    start_client();
    poll_both();
    while (pair.in.at < pair.in.end)
        move(attack);

    mobcache_client_cancel(pair.client, 0);
    mobcache_client_cancel(pair.client, OPEN_TAG);
    require(pair.open == 0);
    free_side(&pair.client_side);
    free_side(&pair.server_side);
}
