#include "avr/cell.h"

#include <stdlib.h>
#include <string.h>

#include "wire/frame.h"

#define MAX_BLOCKS 32
#define MAX_FRAME_TYPES 12
#define START_US (UINT64_C(1) << 40)

typedef struct {
    uint8_t bytes[CELL_MTU];
    size_t size;
} frame_copy;

cell_state cell;

static struct {
    void *blocks[MAX_BLOCKS];
    size_t block_count;
    uint32_t random;
    uint8_t versions[CELL_ITEMS + 1];
    uint64_t server_poll_at;
    frame_copy on_air; /* its size is zero while the downlink is idle */
    uint64_t on_air_from, on_air_until;
    frame_copy samples[MAX_FRAME_TYPES]; /* the last frame of each type */
} world;

static uint32_t random_below(uint32_t limit)
{
    world.random = world.random * 1664525 + 1013904223;
    return (world.random >> 16) % limit;
}

static bool is_lost(void)
{
    return random_below(100) < cell.loss_percent;
}

void *cell_allocate(size_t size)
{
    void *block = malloc(size);
    REQUIRE(block && world.block_count < MAX_BLOCKS);
    return world.blocks[world.block_count++] = block;
}

uint64_t cell_id(uint32_t item)
{
    return item * cell.id_step;
}

static uint32_t size_of_item(uint32_t item)
{
    return item == CELL_HUGE_ITEM ? CELL_HUGE_SIZE : item % 8 == 0 ? 450 + item : 1 + item;
}

void cell_fill(uint32_t item, uint32_t offset, uint8_t *buffer, size_t size)
{
    for (size_t i = 0; i < size; i++, offset++)
        buffer[i] =
            (uint8_t)(item + world.versions[item] + offset + (offset >> 8) + (offset >> 16));
}

static mobcache_status read_item(void *user, uint64_t id, uint8_t *buffer, size_t capacity,
                                 mobcache_item *found)
{
    (void)user;
    uint64_t item = id / cell.id_step;
    if (item > CELL_HUGE_ITEM || item == CELL_ITEMS - 1)
        return MOBCACHE_NOT_FOUND;
    found->size = size_of_item((uint32_t)item);
    if (found->size <= capacity)
        cell_fill((uint32_t)item, 0, buffer, (size_t)found->size);
    return MOBCACHE_OK;
}

static uint64_t read_clock(void *user)
{
    (void)user;
    return cell.now;
}

static uint8_t type_of(const uint8_t *frame)
{
    return frame[0] & 31;
}

static void copy_frame(frame_copy *copy, const uint8_t *frame, size_t size)
{
    REQUIRE(size <= sizeof copy->bytes);
    memcpy(copy->bytes, frame, size);
    copy->size = size;
}

static void note_frame(const char *direction, const uint8_t *frame, size_t size)
{
    log_line(direction);
    log_number(cell.now);
    log_bytes(frame, size);
    cell.frames_of_type[type_of(frame)]++;
    frame_copy *sample = world.samples;
    while (sample->size && type_of(sample->bytes) != type_of(frame))
        REQUIRE(++sample < world.samples + MAX_FRAME_TYPES);
    copy_frame(sample, frame, size);
}

static mobcache_status send_down(void *user, const uint8_t *frame, size_t size, size_t air_size)
{
    (void)user;
    if (world.on_air.size)
        return MOBCACHE_BUSY;
    REQUIRE(air_size == size);
    copy_frame(&world.on_air, frame, size);
    return MOBCACHE_OK;
}

static void poll_server(void)
{
    frame_copy *frame = &world.on_air;
    bool was_idle = !frame->size;
    if (cell.server)
        REQUIRE_OK(mobcache_server_poll(cell.server, &world.server_poll_at));
    if (cell.is_recorded) {
        world.server_poll_at = replay_number(world.server_poll_at);
        frame->size = (size_t)replay_number(frame->size);
        for (size_t i = 0; was_idle && i < frame->size; i++)
            frame->bytes[i] = replay_byte(frame->bytes[i]);
    }
    if (!was_idle || !frame->size)
        return;
    note_frame("down", frame->bytes, frame->size);
    world.on_air_from = cell.now;
    world.on_air_until = cell.now + frame->size * (8 * SECOND) / cell.server_config.bits_per_second;
}

static mobcache_status send_up(void *user, const uint8_t *frame, size_t size, size_t air_size)
{
    (void)user, (void)air_size;
    note_frame("up", frame, size);
    if (!is_lost()) {
        if (cell.server)
            REQUIRE_OK(mobcache_server_receive(cell.server, frame, size));
        world.server_poll_at = cell.now;
    }
    return MOBCACHE_OK;
}

void cell_log_answer(void *user, const mobcache_answer *answer)
{
    cell_node *node = user;
    node->values += answer->value != NULL;
    node->refusals += answer->status == MOBCACHE_TOO_LARGE;
    log_line("answer");
    log_number((uint32_t)answer->status);
    log_number(answer->tag);
    log_number(answer->id);
    log_number(answer->stamp);
    log_number(answer->epoch);
    log_number(answer->flags);
    log_bytes(answer->value, answer->value ? (size_t)answer->size : 0);
    log_bytes(answer->hot, answer->hot ? (size_t)answer->hot_size : 0);
}

void cell_reset(const char *session)
{
    while (world.block_count)
        free(world.blocks[--world.block_count]);
    memset(&world, 0, sizeof world);
    memset(&cell, 0, sizeof cell);
    cell.now = START_US;
    cell.id_step = UINT64_C(0x100010001);
    cell.loss_percent = 10;
    cell.is_recorded = true;
    cell.server_config = (mobcache_server_config){.struct_size = sizeof cell.server_config,
                                                  .epoch = 0x12345,
                                                  .clock = read_clock,
                                                  .send = send_down,
                                                  .read = read_item,
                                                  .database = 0x23456,
                                                  .sender = 0x34567,
                                                  .stamp = UINT32_MAX - 20,
                                                  .bits_per_second = 100000,
                                                  .reports = 2,
                                                  .window = 2,
                                                  .max_history = CELL_ITEMS,
                                                  .max_requests = 16,
                                                  .max_replies = 4,
                                                  .max_item_size = 512,
                                                  .mtu = CELL_MTU};
    cell.client_config = (mobcache_client_config){.struct_size = sizeof cell.client_config,
                                                  .cache_items = 12,
                                                  .clock = read_clock,
                                                  .send = send_up,
                                                  .answer = cell_log_answer,
                                                  .database = cell.server_config.database,
                                                  .cache_bytes = 1200,
                                                  .max_item_size = 512,
                                                  .max_pending = 8,
                                                  .max_prefetches = 4,
                                                  .mtu = 64};
    log_line(session);
}

void cell_boot(cell_node *node)
{
    size_t size;
    cell.client_config.user = node;
    cell.client_config.seed++;
    REQUIRE_OK(mobcache_client_size(&cell.client_config, &size, NULL));
    REQUIRE_OK(mobcache_client_init(cell_allocate(size), size, &cell.client_config, &node->client));
    node->wake = (mobcache_wake){.struct_size = sizeof node->wake};
}

void cell_start(void)
{
    if (IS_HOST || !cell.is_recorded) {
        size_t size;
        REQUIRE_OK(mobcache_server_size(&cell.server_config, &size, NULL));
        REQUIRE_OK(
            mobcache_server_init(cell_allocate(size), size, &cell.server_config, &cell.server));
    }
    for (int i = 0; i < CELL_CLIENTS; i++)
        cell_boot(&cell.nodes[i]);
}

void cell_update(uint32_t item)
{
    uint64_t id = cell_id(item);
    world.versions[item]++;
    if (cell.server)
        REQUIRE_OK(mobcache_server_update(cell.server, &id, 1, 0));
    world.server_poll_at = cell.now;
}

void cell_query(cell_node *node, uint32_t item, uint32_t flags)
{
    uint64_t id = cell_id(item);
    mobcache_query_options options = {.struct_size = sizeof options, .flags = flags};
    mobcache_status status = mobcache_client_query(node->client, cell.now, &id, 1, &options);
    REQUIRE(status == MOBCACHE_OK || status == MOBCACHE_BUSY);
    node->wake.poll_at_us = cell.now;
}

static void deliver_frame(void)
{
    for (cell_node *node = cell.nodes; node < cell.nodes + CELL_CLIENTS; node++) {
        if (node->is_asleep || node->wake.listen_at_us > world.on_air_from || is_lost())
            continue;
        REQUIRE_OK(
            mobcache_client_receive(node->client, world.on_air.bytes, world.on_air.size, NULL));
        node->wake.poll_at_us = cell.now;
    }
    world.on_air.size = 0;
}

static uint64_t earlier(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

/* Returns when the node must be polled next. */
static uint64_t poll_node(cell_node *node)
{
    if (node->is_asleep)
        return MOBCACHE_NEVER;
    if (node->wake.poll_at_us <= cell.now) {
        uint64_t listening_from = node->wake.listen_at_us;
        REQUIRE_OK(mobcache_client_poll(node->client, &node->wake));
        log_line("wake");
        log_number(node->wake.poll_at_us);
        log_number(node->wake.listen_at_us);
        if (node->wake.listen_at_us <= cell.now)
            node->wake.listen_at_us = earlier(listening_from, cell.now);
    }
    return node->wake.poll_at_us;
}

void cell_run(uint64_t duration_us)
{
    for (uint64_t end = cell.now + duration_us; cell.now < end;) {
        uint64_t next = end;
        if (world.on_air.size && world.on_air_until <= cell.now)
            deliver_frame();
        for (int i = 0; i < CELL_CLIENTS; i++)
            next = earlier(next, poll_node(&cell.nodes[i]));
        if (world.server_poll_at <= cell.now)
            poll_server();
        next = earlier(next, world.server_poll_at);
        if (world.on_air.size)
            next = earlier(next, world.on_air_until);
        cell.now = next > cell.now ? next : cell.now + 1;
    }
}

void cell_work(uint32_t steps, uint64_t step_us)
{
    for (uint32_t step = 0; step < steps; step++) {
        cell_update(random_below(CELL_ITEMS));
        /* Most queries go round a few items, which gives the predictors something to learn. */
        for (cell_node *node = cell.nodes; node < cell.nodes + CELL_CLIENTS; node++)
            if (!node->is_asleep)
                cell_query(node, random_below(4) ? step % 6 : random_below(CELL_ITEMS),
                           step % 7 ? cell.query_flags : MOBCACHE_QUERY_PRIORITY);
        cell_run(step_us);
    }
}

static mobcache_status log_snapshot(void *user, uint64_t offset, const uint8_t *bytes, size_t size)
{
    (void)user, (void)offset;
    log_line("snapshot");
    log_bytes(bytes, size);
    return MOBCACHE_OK;
}

mobcache_client_stats cell_examine(const cell_node *node)
{
    mobcache_client_stats stats = {.struct_size = sizeof stats};
    REQUIRE_OK(mobcache_client_get_stats(node->client, &stats));
    const uint64_t counts[] = {stats.entries,    stats.queries,      stats.hits,
                               stats.prefetches, stats.requests,     stats.retries,
                               stats.gaps,       stats.flushes,      stats.superseded,
                               stats.frames,     stats.invalidations};
    log_line("statistics");
    for (size_t i = 0; i < sizeof counts / sizeof *counts; i++)
        log_number(counts[i]);
    REQUIRE_OK(mobcache_client_save(node->client, log_snapshot, NULL, NULL));
    REQUIRE_OK(mobcache_client_verify(node->client));
    if (cell.server)
        REQUIRE_OK(mobcache_server_verify(cell.server));
    return stats;
}

/* Makes the number that ends at byte `last` two bytes longer. */
static void send_long_number(const frame_copy *sample, size_t last)
{
    uint8_t frame[CELL_MTU + 2];
    size_t sealed = sample->size - MOBC_CRC_SIZE;
    memcpy(frame, sample->bytes, last + 1);
    frame[last] |= 0x80;
    frame[last + 1] = 0x80;
    frame[last + 2] = 0x04;
    memcpy(frame + last + 3, sample->bytes + last + 1, sealed - last - 1);
    size_t size = mobc_frame_seal(&(mobc_writer){.at = frame + sealed + 2}, frame);

    mobcache_client *client = cell.nodes[0].client;
    if (type_of(frame) < MOBC_FRAME_REQUEST) {
        REQUIRE_OK(mobcache_client_search(client, MOBCACHE_SEARCH_START_OVER));
        log_number((uint32_t)mobcache_client_receive(client, frame, size, NULL));
    } else if (!cell.is_recorded) {
        log_number((uint32_t)mobcache_server_receive(cell.server, frame, size));
    }
}

void cell_send_long_numbers(void)
{
    for (frame_copy *sample = world.samples; sample < world.samples + MAX_FRAME_TYPES; sample++) {
        log_line("long numbers");
        for (size_t i = 1; i + MOBC_CRC_SIZE < sample->size && i < 48; i++)
            if (sample->bytes[i] < 0x80)
                send_long_number(sample, i);
    }
}
