/* The reconnection schemes for which the server keeps a table. */
#include "sim/policy.h"

#include <mobcache/reconnect.h>

enum {
    MAX_BITS_IDS = 1 << 26
};

static mobcache_gcore_config grouping(const simulation *sim, uint32_t flags)
{
    return (mobcache_gcore_config){
        .struct_size = sizeof(mobcache_gcore_config),
        .group_count = (uint32_t)((sim->data.count - 1) / sim->settings.group_size + 1),
        .flags = flags,
        .window = (uint32_t)sim->settings.group_window};
}

/* GCORE's table serves simple grouping too. */
static void serve_groups(simulation *sim)
{
    mobcache_gcore_config config = grouping(sim, 0);
    SIM_ATTACH(sim, mobcache_gcore_server, sim->server, &config);
}

static void attach_group(simulation *sim, sim_device *device)
{
    mobcache_gcore_config config = grouping(sim, MOBCACHE_GCORE_SIMPLE);
    SIM_ATTACH(sim, mobcache_gcore, device->client, &config);
}

static void attach_gcore(simulation *sim, sim_device *device)
{
    mobcache_gcore_config config = grouping(sim, 0);
    SIM_ATTACH(sim, mobcache_gcore, device->client, &config);
}

static void serve_bits(simulation *sim)
{
    uint64_t highest = 0;
    for (uint32_t item = 0; item < sim->data.count; item++)
        highest = greatest(highest, database_id(&sim->data, item));
    if (highest >= MAX_BITS_IDS) {
        sim_fail(sim, "--reconnect bits needs dense ids, below %d; this trace has %llu",
                 MAX_BITS_IDS, (unsigned long long)highest);
        return;
    }
    mobcache_bits_config config = {sizeof config, (uint32_t)highest + 1};
    SIM_ATTACH(sim, mobcache_bits_server, sim->server, &config);
}

static void attach_bits(simulation *sim, sim_device *device)
{
    SIM_ATTACH(sim, mobcache_bits, device->client, NULL);
}

const sim_policy group_reconnection = {
    .name = "group", .attach_server = serve_groups, .attach_client = attach_group};
const sim_policy gcore_reconnection = {
    .name = "gcore", .attach_server = serve_groups, .attach_client = attach_gcore};
const sim_policy bits_reconnection = {
    .name = "bits", .attach_server = serve_bits, .attach_client = attach_bits};
