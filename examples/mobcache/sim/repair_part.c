/* The erasure-coded repair of <mobcache/repair.h>, at both ends. */
#include "sim/policy.h"

#include <mobcache/repair.h>

enum {
    MAX_ITEMS_AT_CLIENT = 16,
    MAX_ITEMS_AT_SERVER = 1024
};

static void attach_repair_server(simulation *sim)
{
    mobcache_repair_server_config config = {
        .struct_size = sizeof config,
        .max_items = (uint32_t)least(sim->data.count, MAX_ITEMS_AT_SERVER),
        .upfront_ppm = to_ppm(sim->settings.upfront)};
    SIM_ATTACH(sim, mobcache_repair_server, sim->server, &config);
}

/* There is room for each item that the client may wait for, and for one that it prefetches. */
static void attach_repair(simulation *sim, sim_device *device)
{
    uint64_t awaited = sim->labels ? sim->settings.watch : sim->client_config.max_pending;
    mobcache_repair_config config = {.struct_size = sizeof config,
                                     .max_items =
                                         (uint32_t)least(awaited + 1, MAX_ITEMS_AT_CLIENT)};
    SIM_ATTACH(sim, mobcache_repair, device->client, &config);
}

const sim_policy repair_part = {.attach_server = attach_repair_server,
                                .attach_client = attach_repair};
