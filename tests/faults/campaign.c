#include "faults/world.h"

#include <string.h>

enum {
    STORM_SLOTS = 400,
    /* Once faults stop, a device with an open query must get some answer within this many slots. A
     * slot may carry as little as one fragment, behind every other device's queue. */
    PATIENCE_SLOTS = 4000,
    /* Before its first IR a client paces its retries by a guess. */
    PATIENCE_US = 200000000,
    PROBES = 8
};

world_state world;

/* Each fault is absent from many worlds, so that it does not always mask the others. */
static void draw_odds(fault_odds *odds)
{
    odds->loss = PICK(0, 0, 50, 10, 3);
    odds->fade = PICK(0, 0, 200, 40);
    odds->duplicate = PICK(0, 0, 30, 4);
    odds->jitter = PICK(0, 0, 20, 2);
    odds->long_delay = PICK(0, 0, 50, 5);
    odds->corrupt = PICK(0, 100, 12);
    odds->overhear = PICK(0, 0, 30, 3);
    odds->busy = PICK(0, 0, 50, 5);
    odds->failed_read = PICK(0, 0, 10);
    odds->update_beside_report = PICK(0, 16, 3);
    odds->timeout = PICK(0, 20, 4);
    odds->cancel = PICK(0, 100, 12);
    odds->invalidate = PICK(0, 100, 12);
    odds->query_from_callback = PICK(0, 10, 2);
}

static void draw_world(void)
{
    world.database = PICK(0, 7, UINT32_MAX - 1);
    world.first_sender = PICK(0, 100, UINT32_MAX - MAX_SENDERS);
    world.period_us = PICK(20000, 250000, 4000000);
    world.latency_us = PICK(0, 0, 100, world.period_us / 50);
    world.usual_size = PICK(0, 4, 8, 8, 8, 8, 30, 30, 150);
    world.max_item_size = world.usual_size + PICK(1, 8, MAX_VALUE);
    world.query_gap_us = world.period_us / 8 * PICK(1, 1, 2, 4, 8, 64);
    world.update_gap_us = world.period_us / 8 * PICK(1, 4, 16, 16, 64, 400);
    world.mishap_gap_us = world.period_us * PICK(1, 4, 16);
    world.priority_odds = PICK(0, 8, 1);
    world.resize_odds = PICK(0, 30, 4);
    world.stamp_bits = PICK(0, 0, 3, 40);
    world.mishaps = (uint32_t)roll();
    world.knows_stamps = one_in(2);
    world.reads_ahead = world.knows_stamps && one_in(2);
    draw_odds(&world.odds);
    database_create();
    policies_draw();
    flash_erase();
    world.update_at = after_about(world.update_gap_us);
    world.mishap_at = after_about(world.mishap_gap_us);
}

static void populate_world(void)
{
    world.cell_count = PICK(1, 1, 2, MAX_CELLS);
    world.device_count = between(1, MAX_DEVICES);
    for (uint32_t i = 0; i < world.cell_count; i++) {
        cell *each = &world.cells[i];
        each->foreign = i == MAX_CELLS - 1 && one_in(2);
        clock_start(&each->clock);
        cell_start(each, 0);
    }
    for (device *each = world.devices; each < world.devices + world.device_count; each++) {
        each->cell = &world.cells[world.cell_count > 1 && one_in(3)];
        each->query_at = after_about(world.query_gap_us);
        clock_start(&each->clock);
        device_boot(each);
    }
}

static uint64_t device_due(const device *self)
{
    uint64_t due = earlier(self->poll_at, earlier(self->query_at, self->drain_at));
    return due > self->asleep_until ? due : self->asleep_until;
}

static void run_device(device *self)
{
    if (self->query_at <= world.now) {
        self->query_at = after_about(world.query_gap_us);
        self->follow_ups = 4;
        device_act(self);
    }
    if (self->drain_at <= world.now)
        device_drain(self);
    device_poll(self);
}

/* Moves on to the next time at which anything is due, and does it. */
static void step(void)
{
    uint64_t next = earlier(air_next_landing(), earlier(world.update_at, world.mishap_at));
    for (uint32_t i = 0; i < world.cell_count; i++)
        next = earlier(next, world.cells[i].poll_at);
    for (uint32_t i = 0; i < world.device_count; i++)
        next = earlier(next, device_due(&world.devices[i]));
    if (next > world.now) {
        world.now = next;
        world.spins = 0;
    } else if (++world.spins > MAX_SPINS) {
        fail("stuck: a handle keeps asking to be polled at once");
    }

    while (air_next_landing() <= world.now)
        air_land();
    if (world.update_at <= world.now) {
        world.update_at = after_about(world.update_gap_us);
        database_update();
    }
    if (world.mishap_at <= world.now) {
        world.mishap_at = after_about(world.mishap_gap_us);
        mishap_strike();
    }
    for (uint32_t i = 0; i < world.cell_count; i++)
        if (world.cells[i].poll_at <= world.now)
            cell_poll(&world.cells[i]);
    for (uint32_t i = 0; i < world.device_count; i++)
        if (device_due(&world.devices[i]) <= world.now)
            run_device(&world.devices[i]);
}

/* Updates go on: they are no fault. */
static void stop_faults(void)
{
    NARRATE("faults stop\n");
    world.odds = (fault_odds){0};
    world.mishap_at = MOBCACHE_NEVER;
    for (cell *each = world.cells; each < world.cells + world.cell_count; each++) {
        each->stalled_until = 0;
        each->poll_at = world.now;
        clock_set_drift(&each->clock, 40);
    }
    for (device *each = world.devices; each < world.devices + world.device_count; each++) {
        if (each->cell->foreign)
            each->cell = world.cells;
        each->query_at = MOBCACHE_NEVER;
        each->asleep_until = 0;
        each->queues = false;
        clock_set_drift(&each->clock, 40);
        device_drain(each);
    }
}

static void await_answers(void)
{
    uint64_t patience = (uint64_t)world.period_us * PATIENCE_SLOTS + PATIENCE_US;
    for (uint32_t i = 0; i < world.device_count; i++)
        world.devices[i].answered_at = world.now;
    for (device *each = world.devices; each < world.devices + world.device_count; each++) {
        while (each->judge.open_count) {
            if (world.now - each->answered_at > patience) {
                NARRATE("device %d still waits for item %llu\n", device_number(each),
                        (unsigned long long)each->judge.open[0].id);
                fail("lost: a query is still open long after the faults stopped");
            }
            step();
        }
    }
}

/* With no updates, an item that is asked for again and again must come to be a hit. */
static void await_hits(void)
{
    uint64_t id = truth_id(0);
    world.update_at = MOBCACHE_NEVER;
    const true_version *version = truth_at(id, truth.head);
    if (!version->exists || version->nominal_size > world.usual_size)
        return;
    for (device *each = world.devices; each < world.devices + world.device_count; each++) {
        /* In a tiny cache, what is predicted may always push out what was asked for. */
        const mobcache_client_config *config = &each->config;
        bool tiny = config->cache_items <= 3 || config->cache_bytes || config->cache_nominal_bytes;
        if (each->predicts && tiny)
            continue;
        uint32_t probes = 0;
        do {
            if (probes++ == PROBES)
                fail("lost: the cache gives no hits after the faults stopped");
            device_ask(each, &id, 1, 0);
            device_poll(each);
            await_answers();
        } while (each->last_answer.flags & MOBCACHE_ANSWER_MISS);
    }
}

static void clear_world(void)
{
    for (uint32_t i = 0; i < world.device_count; i++)
        device_shut_down(&world.devices[i]);
    for (uint32_t i = 0; i < world.cell_count; i++) {
        REQUIRE(mobcache_server_verify(world.cells[i].server) == MOBCACHE_OK);
        memory_free(&world.cells[i].memory);
    }
    air_clear();
}

void campaign_run(uint64_t seed, bool narrate, campaign_tally *tally)
{
    memset(&world, 0, sizeof world);
    world.seed = seed;
    world.narrate = narrate;
    world.tally = tally;
    dice = mix(seed);
    draw_world();
    populate_world();
    while (world.now < (uint64_t)world.period_us * STORM_SLOTS)
        step();
    stop_faults();
    await_answers();
    await_hits();
    clear_world();
    TALLY(seeds);
}
