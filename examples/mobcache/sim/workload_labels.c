/* Shelf labels. Each client keeps a few items current, and any item is as likely to be watched, or
 * to change, as any other. Under a scheme without watches, a client queries them all periodically.
 */
#include "sim/labels.h"

static void defaults(sim_settings *settings)
{
    settings->scheme = sim_scheme_index("watch");
    settings->items = 100;
    settings->item_size = 8;
    settings->watch = 3;
    settings->cache_items = 0;
    settings->update_interval = 1000;
    settings->query_interval = SIM_DERIVED;
    settings->reports = 1;
    settings->duration = 86400;
}

static const char *resolve(sim_settings *settings)
{
    if (settings->query_interval == SIM_DERIVED)
        settings->query_interval = settings->interval;
    if (!settings->cache_items)
        settings->cache_items = settings->watch;
    if (settings->watch > settings->items)
        return "--watch must be no more than --items";
    if (!sim_scheme_watches(settings->scheme))
        return settings->watch > MAX_QUERY_ITEMS ? "only watch and poll take a --watch over 30"
                                                 : NULL;
    if (settings->cache_items < settings->watch)
        return "--cache-items must be no less than --watch";
    if (settings->cache_bytes && settings->cache_bytes < settings->watch * settings->item_size)
        return "--cache-bytes must hold --watch items of --item-size";
    return settings->idle_off > 0 ? "--idle-off does not go with watch or poll" : NULL;
}

static void *start(simulation *sim)
{
    const sim_settings *settings = &sim->settings;
    uint32_t count = sim->data.count, watched = (uint32_t)settings->watch;
    if (!sim_fits_memory(sim, watched * sizeof(label_item)))
        return NULL;
    uint32_t *items = sim_allocate(sim, count, sizeof *items);
    sim->labels = sim_allocate(sim, (size_t)settings->clients, watched * sizeof(label_item));
    if (sim->failed)
        return NULL;
    for (uint32_t item = 0; item < count; item++)
        items[item] = item;
    random_stream random = random_open(settings->seed, STREAM_SUBSETS, 0);
    for (uint32_t client = 0; client < settings->clients; client++) {
        shuffle_front(items, count, watched, &random);
        for (uint32_t i = 0; i < watched; i++)
            labels_of(sim, client)[i].item = items[i];
    }
    return sim->labels;
}

static void draw_query(simulation *sim, const void *tables, uint32_t client, random_stream *random,
                       client_action *query)
{
    (void)tables;
    (void)random;
    query->count = (uint32_t)sim->settings.watch;
    for (uint32_t i = 0; i < query->count; i++)
        query->items[i] = labels_of(sim, client)[i].item;
}

/* Changes stop with the duration, so that every label can catch up. */
static void draw_update(simulation *sim, const void *tables, random_stream *random)
{
    (void)tables;
    if (sim->now_us < sim->end_us)
        station_update(sim, random_below(random, sim->data.count), false);
}

const paper_workload labels_workload = {
    .name = "labels",
    .defaults = defaults,
    .resolve = resolve,
    .start = start,
    .draw_query = draw_query,
    .draw_update = draw_update,
    .sleeps_by_interval = true,
    .is_periodic = true,
    .max_open = 2,
    .max_items = MAX_QUERY_ITEMS,
};
