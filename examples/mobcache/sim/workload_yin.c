/* Yin and Cao's workload. Queries follow a Zipf law, items grow with their rank, and the first
 * fifth takes four fifths of the updates. */
#include "sim/engine.h"

#include <mobcache/prefetch.h>

enum {
    SMALLEST_ITEM = 500,
    LARGEST_ITEM = 10000,
    FIFTHS = 5
};

static void defaults(sim_settings *settings)
{
    settings->update_interval = 100;
    settings->zipf = 0.9;
    settings->goal = MOBCACHE_GOAL_STRETCH;
    settings->cache_items = 0;
    settings->downlink_rate = 144000;
}

static const char *resolve(sim_settings *settings)
{
    uint64_t mean = settings->item_size ? settings->item_size : (SMALLEST_ITEM + LARGEST_ITEM) / 2;
    if (!settings->cache_items && !settings->cache_bytes)
        settings->cache_bytes = settings->items * mean / FIFTHS;
    return settings->items >= FIFTHS ? NULL : "the yin workload needs at least 5 --items";
}

/* The table is the running sum of the ranks' weights. */
static void *start(simulation *sim)
{
    uint32_t count = sim->data.count;
    double *sums = sim_allocate(sim, count, sizeof *sums);
    double sum = 0;
    for (uint32_t rank = 0; sums && rank < count; rank++) {
        sum += pow(rank + 1, -sim->settings.zipf);
        sums[rank] = sum;
        if (!sim->settings.item_size)
            sim->data.items[rank].size =
                SMALLEST_ITEM +
                (uint32_t)((uint64_t)rank * (LARGEST_ITEM - SMALLEST_ITEM) / (count - 1));
    }
    return sums;
}

/* Queries and updates both move on by one item every --drift intervals. */
static uint32_t drifted(const simulation *sim, uint32_t rank, uint64_t at_us)
{
    uint64_t period_us = sim->settings.drift * microseconds(sim->settings.interval);
    return (uint32_t)((rank + (period_us ? at_us / period_us : 0)) % sim->data.count);
}

static void draw_query(simulation *sim, const void *tables, uint32_t client, random_stream *random,
                       client_action *query)
{
    (void)client;
    const double *sums = tables;
    uint32_t low = 0, high = sim->data.count - 1;
    double point = random_unit(random) * sums[high];
    while (low < high) {
        uint32_t middle = low + (high - low) / 2;
        if (sums[middle] > point)
            high = middle;
        else
            low = middle + 1;
    }
    query->count = 1;
    query->items[0] = drifted(sim, low, query->at_us);
}

static void draw_update(simulation *sim, const void *tables, random_stream *random)
{
    (void)tables;
    uint32_t busy = sim->data.count / FIFTHS;
    uint32_t rank = random_chance(random, 0.8)
                        ? random_below(random, busy)
                        : busy + random_below(random, sim->data.count - busy);
    station_update(sim, drifted(sim, rank, sim->now_us), false);
}

const paper_workload yin_workload = {
    .name = "yin",
    .defaults = defaults,
    .resolve = resolve,
    .start = start,
    .draw_query = draw_query,
    .draw_update = draw_update,
    .max_open = 8,
    .max_items = 1,
};
