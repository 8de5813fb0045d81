/* Tells the library what the link is like, as a gateway and its firmware would. */
#include "sim/policy.h"

#include <mobcache/link.h>

static uint32_t lora_air_time(void *user, size_t size)
{
    return (uint32_t)least(air_frame_us(user, size), UINT32_MAX);
}

static mobcache_link describe(air_rules *rules)
{
    mobcache_link link = {.struct_size = sizeof link, .slot_us = (uint32_t)rules->slot_us};
    if (rules->duty_cycle < 1)
        link.duty_cycle_ppm = (uint32_t)floor(rules->duty_cycle * MOBCACHE_PPM + 1e-6);
    if (rules->spreading_factor) {
        link.air_time = lora_air_time;
        link.user = rules;
    } else {
        link.bits_per_second = rules->bits_per_second;
        link.overhead_bytes = (uint32_t)rules->overhead_bytes;
    }
    return link;
}

static void describe_downlink(simulation *sim)
{
    if (sim_link_is_plain(&sim->settings))
        return;
    mobcache_link *link = sim_allocate(sim, 1, sizeof *link);
    if (link)
        *link = describe(&sim->downlink.rules);
    sim->server_config.link = link;
}

static void attach_link(simulation *sim, sim_device *device)
{
    mobcache_link uplink = describe(&sim->uplink_rules);
    mobcache_link_config config = {.struct_size = sizeof config, .uplink = &uplink};
    SIM_ATTACH(sim, mobcache_link, device->client, &config);
}

const sim_policy link_part = {.configure = describe_downlink, .attach_client = attach_link};
