/* Cao's workload. The first 100 items take a third of the updates; each client favours 20 of them.
 */
#include "sim/engine.h"

enum {
    POPULAR_ITEMS = 100,
    FAVOURITE_ITEMS = 20
};

static const double favourite_share = 0.75, other_popular_share = 0.10;

/* The popular items in a client's own order, favourites first. */
typedef uint8_t ranking[POPULAR_ITEMS];

static void defaults(sim_settings *settings)
{
    settings->item_size = 10000;
    settings->update_interval = 10;
}

static const char *resolve(sim_settings *settings)
{
    return settings->items > POPULAR_ITEMS ? NULL : "the cao workload needs over 100 --items";
}

static void *start(simulation *sim)
{
    ranking *rankings = sim_allocate(sim, (size_t)sim->settings.clients, sizeof *rankings);
    for (uint32_t client = 0; rankings && client < sim->settings.clients; client++) {
        random_stream random = random_open(sim->settings.seed, STREAM_SUBSETS, client);
        uint32_t items[POPULAR_ITEMS];
        for (uint32_t i = 0; i < POPULAR_ITEMS; i++)
            items[i] = i;
        shuffle_front(items, POPULAR_ITEMS, FAVOURITE_ITEMS, &random);
        for (uint32_t i = 0; i < POPULAR_ITEMS; i++)
            rankings[client][i] = (uint8_t)items[i];
    }
    return rankings;
}

static uint32_t draw_cold_item(const simulation *sim, random_stream *random)
{
    return POPULAR_ITEMS + random_below(random, sim->data.count - POPULAR_ITEMS);
}

static void draw_query(simulation *sim, const void *tables, uint32_t client, random_stream *random,
                       client_action *query)
{
    const uint8_t *ranked = (const uint8_t *)tables + client * sizeof(ranking);
    double kind = random_unit(random);
    query->count = 1;
    if (kind < favourite_share)
        query->items[0] = ranked[random_below(random, FAVOURITE_ITEMS)];
    else if (kind < favourite_share + other_popular_share)
        query->items[0] =
            ranked[FAVOURITE_ITEMS + random_below(random, POPULAR_ITEMS - FAVOURITE_ITEMS)];
    else
        query->items[0] = draw_cold_item(sim, random);
}

static void draw_update(simulation *sim, const void *tables, random_stream *random)
{
    (void)tables;
    bool popular = random_chance(random, 1.0 / 3);
    station_update(sim, popular ? random_below(random, POPULAR_ITEMS) : draw_cold_item(sim, random),
                   false);
}

const paper_workload cao_workload = {
    .name = "cao",
    .defaults = defaults,
    .resolve = resolve,
    .start = start,
    .draw_query = draw_query,
    .draw_update = draw_update,
    .max_open = 8,
    .max_items = 1,
};
