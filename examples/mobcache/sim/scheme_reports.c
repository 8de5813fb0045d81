/* The schemes that need nothing attached. */
#include "sim/policy.h"

static void configure_noprefetch(simulation *sim)
{
    sim->client_config.flags |= MOBCACHE_CLIENT_NO_PREFETCH;
}

static void configure_ts(simulation *sim)
{
    configure_noprefetch(sim);
    sim->server_config.reports = 1;
}

const sim_policy ts_scheme = {
    .name = "ts",
    .summary = "one report an interval, and no prefetch",
    .configure = configure_ts,
};

const sim_policy noprefetch_scheme = {
    .name = "noprefetch",
    .summary = "uir without prefetch",
    .configure = configure_noprefetch,
};

const sim_policy uir_scheme = {
    .name = "uir",
    .summary = "short reports between the full ones, and prefetch of every invalid entry",
};
