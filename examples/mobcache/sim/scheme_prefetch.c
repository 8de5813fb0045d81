/* The schemes of <mobcache/prefetch.h>, and eviction by value. */
#include "sim/policy.h"

#include <mobcache/prefetch.h>

const char *sim_goal_name(size_t index)
{
    static const char *const names[] = {
        [MOBCACHE_GOAL_DELAY] = "delay", [MOBCACHE_GOAL_STRETCH] = "stretch", NULL};
    return names[index];
}

static void attach_par(simulation *sim, sim_device *device)
{
    mobcache_par_config config = {.struct_size = sizeof config,
                                  .beta_ppm = (uint32_t)lround(sim->settings.beta * MOBCACHE_PPM),
                                  .delta = (uint32_t)sim->settings.delta};
    SIM_ATTACH(sim, mobcache_par, device->client, &config);
}

static bool uses_policy(const simulation *sim, const sim_policy *policy)
{
    for (size_t i = 0; i < sim->policy_count; i++)
        if (sim->policies[i] == policy)
            return true;
    return false;
}

static void attach_vp_as(simulation *sim, sim_device *device, uint32_t marking, uint32_t goal)
{
    mobcache_vp_config config = {.struct_size = sizeof config,
                                 .marks = (uint32_t)greatest(sim->settings.np, 1),
                                 .goal = goal,
                                 .marking = marking};
    if (uses_policy(sim, &value_eviction))
        config.flags = MOBCACHE_VP_EVICT;
    if (marking == MOBCACHE_VP_MARK_FOR_LIFE)
        config.target_life_s = (uint32_t)lround(sim->settings.target_life);
    SIM_ATTACH(sim, mobcache_vp, device->client, &config);
    device->has_values = true;
}

static void configure_marks(simulation *sim)
{
    if (sim->settings.np == 0)
        sim->client_config.flags |= MOBCACHE_CLIENT_NO_PREFETCH;
}

static void attach_vp(simulation *sim, sim_device *device)
{
    attach_vp_as(sim, device, MOBCACHE_VP_MARK_FIXED, (uint32_t)sim->settings.goal);
}

static void attach_simp(simulation *sim, sim_device *device)
{
    attach_vp_as(sim, device, MOBCACHE_VP_MARK_FIXED, MOBCACHE_GOAL_HITS);
}

static void configure_avp_t(simulation *sim)
{
    if (sim->settings.battery == 0 || sim->settings.target_life == 0)
        sim_fail(sim, "avp-t needs --battery and --target-life");
}

static void attach_avp_t(simulation *sim, sim_device *device)
{
    attach_vp_as(sim, device, MOBCACHE_VP_MARK_FOR_LIFE, (uint32_t)sim->settings.goal);
}

static void attach_avp_p(simulation *sim, sim_device *device)
{
    attach_vp_as(sim, device, MOBCACHE_VP_MARK_BY_CHARGE, (uint32_t)sim->settings.goal);
}

/* At least 1, since 0 would mean the library's default. */
static uint32_t as_cost(double amount)
{
    return (uint32_t)fmin(fmax(amount, 1), UINT32_MAX);
}

static void attach_auto(simulation *sim, sim_device *device)
{
    const sim_settings *settings = &sim->settings;
    double overhead_j = settings->tx_power * air_frame_s(&sim->uplink_rules, 0);
    mobcache_auto_config config = {
        .struct_size = sizeof config,
        .goal = (uint32_t)settings->goal,
        .downlink_bits_per_second = as_cost((double)settings->downlink_rate),
        .uplink_bits_per_second = as_cost((double)settings->uplink_rate),
        .rx_uw = as_cost(settings->rx_power * 1e6),
        .tx_uw = as_cost(settings->tx_power * 1e6),
        .wake_uj = as_cost(settings->wake_energy * 1e6),
        .uplink_uj = as_cost((settings->uplink_energy + overhead_j) * 1e6)};
    SIM_ATTACH(sim, mobcache_auto, device->client, &config);
    mobcache_auto_set_loss(device->client, (uint32_t)lround(settings->faults.loss * MOBCACHE_PPM));
    device->has_values = true;
}

static void attach_value_eviction(simulation *sim, sim_device *device)
{
    if (!device->has_values)
        attach_vp_as(sim, device, MOBCACHE_VP_MARK_NEVER, (uint32_t)sim->settings.goal);
}

const sim_policy par_scheme = {
    .name = "par",
    .summary = "uir, less the entries prefetched over --beta times for each access",
    .attach_client = attach_par,
};

const sim_policy vp_scheme = {
    .name = "vp",
    .summary = "prefetch of the --np entries of greatest value",
    .configure = configure_marks,
    .attach_client = attach_vp,
};

const sim_policy simp_scheme = {
    .name = "simp",
    .summary = "prefetch of the --np entries accessed most often",
    .configure = configure_marks,
    .attach_client = attach_simp,
};

const sim_policy avp_t_scheme = {
    .name = "avp-t",
    .summary = "vp, with as many entries as let --battery last --target-life",
    .configure = configure_avp_t,
    .attach_client = attach_avp_t,
};

const sim_policy avp_p_scheme = {
    .name = "avp-p",
    .summary = "vp, with fewer entries as --battery runs down",
    .configure = configure_marks,
    .attach_client = attach_avp_p,
};

const sim_policy auto_scheme = {
    .name = "auto",
    .summary = "prefetch, eviction and listening, all chosen from the radio's costs",
    .attach_client = attach_auto,
};

const sim_policy value_eviction = {.name = "value", .attach_client = attach_value_eviction};
