/* A policy of the user's own, which the run's context supplies. */
#include "sim/policy.h"

static void attach_custom(simulation *sim, sim_device *device)
{
    const sim_custom_policy *policy = &sim->context.custom;
    size_t size = 0;
    mobcache_status status = policy->size(device->client, &size);
    void *block = sim_block(sim, "policy_size", status, NULL, size);
    if (block)
        sim_check(sim, "policy_attach", policy->attach(device->client, block, size));
}

const sim_policy custom_scheme = {
    .name = "custom",
    .summary = "uir, and the policy of your own that --policy names",
    .attach_client = attach_custom,
};
