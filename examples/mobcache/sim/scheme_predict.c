/* The schemes of <mobcache/predict.h>. Each is also a value of --predict, to add to another. */
#include "sim/policy.h"

#include <mobcache/predict.h>

/* So that max_prefetches does not cut a miss-prefetch set short before half the cache does. */
static void configure_cmip(simulation *sim)
{
    sim->client_config.max_prefetches = (uint32_t)least(sim->client_config.cache_items, 128);
}

static void attach_cmip(simulation *sim, sim_device *device)
{
    const sim_settings *settings = &sim->settings;
    mobcache_miner_config history = {.struct_size = sizeof history,
                                     .max_items = (uint32_t)settings->rule_items,
                                     .gap_us = microseconds(settings->session_gap)};
    mobcache_cmip_config config = {.struct_size = sizeof config,
                                   .min_support_ppm = to_ppm(settings->minsup),
                                   .min_confidence_ppm = to_ppm(settings->minconf)};
    size_t size = 0;
    const char *field = NULL;
    mobcache_status status = mobcache_miner_size(&history, &size, &field);
    void *block = sim_block(sim, "a miner", status, field, size);
    if (block &&
        sim_check(sim, "a miner", mobcache_miner_init(block, size, &history, &config.miner)))
        SIM_ATTACH(sim, mobcache_cmip, device->client, &config);
}

static void attach_follow(simulation *sim, sim_device *device)
{
    mobcache_follow_config config = {.struct_size = sizeof config,
                                     .max_items = (uint32_t)sim->settings.rule_items,
                                     .min_confidence_ppm = to_ppm(sim->settings.minconf),
                                     .min_count = (uint32_t)sim->settings.min_count};
    SIM_ATTACH(sim, mobcache_follow, device->client, &config);
}

static void attach_shared_server(simulation *sim)
{
    mobcache_shared_server_config config = {.struct_size = sizeof config,
                                            .max_items = (uint32_t)sim->settings.rule_items,
                                            .min_confidence_ppm = to_ppm(sim->settings.minconf),
                                            .min_count = (uint32_t)sim->settings.min_count};
    SIM_ATTACH(sim, mobcache_shared_server, sim->server, &config);
}

static void attach_shared(simulation *sim, sim_device *device)
{
    mobcache_shared_config config = {.struct_size = sizeof config,
                                     .flags = MOBCACHE_SHARED_SEND_HINTS};
    SIM_ATTACH(sim, mobcache_shared, device->client, &config);
}

const sim_policy cmip_scheme = {
    .name = "cmip",
    .summary = "uir, and prefetch by the rules mined from each client's sessions",
    .configure = configure_cmip,
    .attach_client = attach_cmip,
};

const sim_policy follow_scheme = {
    .name = "follow",
    .summary = "uir, and a miss also asks for what has followed it before",
    .attach_client = attach_follow,
};

const sim_policy shared_scheme = {
    .name = "shared",
    .summary = "uir, and the server adds what has followed a miss at any client",
    .attach_server = attach_shared_server,
    .attach_client = attach_shared,
};
