/* Wu, Yu and Chen's workload. A client queries only the items that it starts with, many at a time,
 * so every miss comes from an invalidation. A random tenth of the items takes 90% of the updates.
 */
#include "sim/engine.h"

#include <string.h>

enum {
    MIN_QUERY_ITEMS = 10,
    MIN_UPDATE_ITEMS = 3,
    MAX_UPDATE_ITEMS = 7,
    TENTHS = 10
};

typedef struct {
    uint32_t *by_heat; /* all items, the often updated tenth first */
    uint32_t *cached;  /* cache_items for each client */
} wu_tables;

static void defaults(sim_settings *settings)
{
    settings->clients = 1;
    settings->items = 100000;
    settings->item_size = 256;
    settings->cache_items = 5000;
    settings->query_interval = 10;
    settings->update_interval = 100;
    settings->disconnect = 0.2;
    settings->reports = 1;
    settings->duration = 1000000;
    settings->warm_up = 4000;
}

static const char *resolve(sim_settings *settings)
{
    if (!settings->cache_items)
        settings->cache_items = greatest(settings->cache_bytes / settings->item_size, 1);
    if (settings->items < TENTHS || settings->items < settings->cache_items)
        return "the wu workload needs at least 10 --items, and no fewer than --cache-items";
    return NULL;
}

static void *start(simulation *sim)
{
    const sim_settings *settings = &sim->settings;
    uint32_t count = sim->data.count, cached = (uint32_t)settings->cache_items;
    wu_tables *tables = sim_allocate(sim, 1, sizeof *tables);
    if (!tables || !sim_fits_memory(sim, cached * sizeof(uint32_t)))
        return NULL;
    tables->by_heat = sim_allocate(sim, count, sizeof(uint32_t));
    tables->cached = sim_allocate(sim, (size_t)settings->clients, cached * sizeof(uint32_t));
    if (sim->failed)
        return NULL;
    for (uint32_t item = 0; item < count; item++)
        tables->by_heat[item] = item;
    random_stream random = random_open(settings->seed, STREAM_SUBSETS, 0);
    for (size_t client = 0; client < settings->clients; client++) {
        shuffle_front(tables->by_heat, count, cached, &random);
        memcpy(tables->cached + client * cached, tables->by_heat, cached * sizeof(uint32_t));
    }
    shuffle_front(tables->by_heat, count, count / TENTHS, &random);
    return tables;
}

static const uint32_t *cached_items(const simulation *sim, const void *tables, uint32_t client)
{
    return ((const wu_tables *)tables)->cached + client * sim->settings.cache_items;
}

static void draw_query(simulation *sim, const void *tables, uint32_t client, random_stream *random,
                       client_action *query)
{
    const uint32_t *cached = cached_items(sim, tables, client);
    query->count = MIN_QUERY_ITEMS + random_below(random, MAX_QUERY_ITEMS - MIN_QUERY_ITEMS + 1);
    for (uint32_t i = 0; i < query->count; i++)
        query->items[i] = cached[random_below(random, (uint32_t)sim->settings.cache_items)];
}

static void draw_update(simulation *sim, const void *tables, random_stream *random)
{
    const uint32_t *by_heat = ((const wu_tables *)tables)->by_heat;
    uint32_t hot = sim->data.count / TENTHS;
    uint32_t count =
        MIN_UPDATE_ITEMS + random_below(random, MAX_UPDATE_ITEMS - MIN_UPDATE_ITEMS + 1);
    for (uint32_t i = 0; i < count; i++) {
        uint32_t place = random_chance(random, 0.9)
                             ? random_below(random, hot)
                             : hot + random_below(random, sim->data.count - hot);
        station_update(sim, by_heat[place], false);
    }
}

const paper_workload wu_workload = {
    .name = "wu",
    .defaults = defaults,
    .resolve = resolve,
    .start = start,
    .draw_query = draw_query,
    .draw_update = draw_update,
    .preload = cached_items,
    .sleeps_by_interval = true,
    .max_open = 16,
    .max_items = MAX_QUERY_ITEMS,
};
