/* The reconnection schemes that every server supports. */
#include "sim/policy.h"

#include <mobcache/reconnect.h>

static void attach_check(simulation *sim, sim_device *device)
{
    SIM_ATTACH(sim, mobcache_check, device->client, NULL);
}

static void attach_catchup(simulation *sim, sim_device *device)
{
    mobcache_catchup_config config = {.struct_size = sizeof config,
                                      .crowd = (uint32_t)sim->settings.crowd};
    SIM_ATTACH(sim, mobcache_catchup, device->client, &config);
}

const sim_policy drop_reconnection = {.name = "drop"};
const sim_policy check_reconnection = {.name = "check", .attach_client = attach_check};
const sim_policy catchup_reconnection = {.name = "catchup", .attach_client = attach_catchup};
