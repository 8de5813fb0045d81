#include "sim/workload.h"

#include "sim/database.h"
#include "sim/units.h"

static const paper_workload *const workloads[] = {&cao_workload, &yin_workload, &wu_workload,
                                                  &labels_workload, NULL};

const paper_workload *paper_workload_at(size_t index)
{
    return workloads[index];
}

const char *sim_workload_name(size_t index)
{
    return workloads[index] ? workloads[index]->name : NULL;
}

bool sim_has_labels(const sim_settings *settings)
{
    return workloads[settings->workload] == &labels_workload;
}

static void trace_defaults(sim_settings *settings, const access_trace *trace)
{
    settings->clients = trace->clients.count;
    settings->items = trace->items.count;
    settings->duration = settings->warm_up = settings->drain = settings->query_interval = 0;
    settings->update_interval = trace->has_writes ? 0 : 100;
    settings->idle_off = 600;
}

sim_settings sim_defaults(uint64_t workload, const access_trace *trace)
{
    sim_settings settings = {
        .workload = workload,
        .seed = 1,
        .clients = 100,
        .items = 2000,
        .duration = 50000,
        .warm_up = SIM_DERIVED,
        .drain = SIM_DERIVED,
        .query_interval = 100,
        .disconnect_time = 200,
        .cache_items = 100,
        .np = 50,
        .delta = 20,
        .group_size = 200,
        .group_window = 60,
        .beta = 2,
        .guard = 100e-6, /* a simulated radio wakes on time, so it needs next to none */
        .session_gap = 1000,
        .hot_items = 100,
        .hot_size = 8,
        .hot_interval = 0.01,
        .interval = 20,
        .reports = 5,
        .window = 10,
        .history = 4096,
        .mtu = 1200,
        .downlink_rate = 100000,
        .uplink_rate = 14400,
        .duty_cycle = 1,
        .uplink_duty_cycle = SIM_DERIVED,
        .cycle = SIM_DERIVED,
        .rx_power = 0.2,
        .tx_power = 0.5,
    };
    if (trace)
        trace_defaults(&settings, trace);
    else
        workloads[workload]->defaults(&settings);
    return settings;
}

static const char *check_links(const sim_settings *settings)
{
    if (settings->faults.loss == 1)
        return "with --loss 1 no frame arrives, so the run could never end";
    if (settings->faults.corrupt == 1)
        return "with --corrupt 1 no frame arrives whole, so the run could never end";
    if (sim_exceeds_dwell_time(settings))
        return "a full frame would last longer than this --link allows; lower --mtu";
    if (settings->outage_time > 0 && settings->duration > 0 &&
        settings->outage_at >= settings->duration)
        return "--outage-at counts from the end of the warm-up, and must be less than --duration";
    if (settings->status > 0 && settings->scheme != sim_scheme_index("watch"))
        return "--status needs --workload labels and --scheme watch";
    if (settings->client == SIM_CLIENT_NANO && settings->scheme != sim_scheme_index("watch"))
        return "--client nano needs --workload labels and --scheme watch";
    if (settings->status > 0 && settings->no_uplink)
        return "with --no-uplink, labels cannot send a --status";
    if (settings->no_uplink && settings->cycle == 0)
        return "with --no-uplink, clients get their items only from a --cycle above 0";
    return NULL;
}

/* Clients with no uplink live on what the server publishes. */
static void resolve_publishing(sim_settings *settings)
{
    if (settings->cycle == SIM_DERIVED)
        settings->cycle = settings->no_uplink ? 0.5 : 0;
    if (settings->cycle > 0 || settings->repeats > 0)
        settings->publish = true;
}

static const char *check_length(const sim_settings *settings, const access_trace *trace)
{
    double length_s = settings->warm_up + settings->storm + settings->duration;
    if (trace && length_s == 0)
        length_s = seconds(trace->records[trace->count - 1].time_us);
    if (length_s > SIM_MAX_SECONDS)
        return trace ? "the trace spans over 1e9 seconds; check its times and --time-unit"
                     : "the warm-up and the duration add up to over 1e9 seconds";
    if (settings->update_interval > 0 && length_s / settings->update_interval > SIM_MAX_UPDATES)
        return "the run would make over 2e8 updates; raise --update-interval or lower --duration";
    return NULL;
}

/* A small cell can wait for its last answer. A large one may be overloaded, and working off its
 * backlog would take many times longer than the run that was asked for. */
static double default_drain(const sim_settings *settings)
{
    static const double client_seconds = 2e6, slow_link_intervals = 200, hour_s = 3600;
    static const double longest_fades = 20; /* times the mean */
    if (settings->storm > 0)
        return SIM_MAX_SECONDS;
    double drain = fmax(settings->duration, floor(client_seconds / (double)settings->clients));
    if (sim_has_labels(settings) || !sim_link_is_plain(settings) || settings->interval > hour_s)
        drain = fmax(drain, slow_link_intervals * settings->interval);
    return fmin(drain + settings->outage_time + longest_fades * settings->faults.fade,
                SIM_MAX_SECONDS);
}

/* An erasure code is computed over real bytes. A value that is only nominally large would fit a
 * nano client where a real one does not, and a fleet server would never send it compactly. */
static bool needs_full_values(const sim_settings *settings)
{
    bool may_be_compact = settings->fleet && settings->item_size < settings->mtu;
    return settings->repair || (settings->item_size > DATABASE_MIN_SIZE &&
                                (settings->client == SIM_CLIENT_NANO || may_be_compact));
}

const char *sim_resolve(sim_settings *settings, const access_trace *trace)
{
    if (trace && trace->reads == 0)
        return "the trace has no reads, so there is nothing to ask";
    if (settings->battery > 0 && !trace)
        settings->duration = 0;
    if (settings->battery > 0 && settings->rx_power == 0 && settings->wake_energy == 0)
        return "with --rx-power 0 a battery might never go flat";
    if (settings->no_updates)
        settings->update_interval = 0;
    if (settings->crowd == 0)
        settings->crowd = settings->storm > 0 || settings->outage_time > 0 ? settings->clients : 1;
    if (settings->uplink_duty_cycle == SIM_DERIVED)
        settings->uplink_duty_cycle = settings->duty_cycle;
    resolve_publishing(settings);
    settings->repair |= settings->upfront > 0;
    if (sim_scheme_watches(settings->scheme) && !sim_has_labels(settings))
        return "the schemes watch and poll need --workload labels";
    const char *fault = trace ? NULL : workloads[settings->workload]->resolve(settings);
    settings->full_values |= needs_full_values(settings);
    if (settings->warm_up == SIM_DERIVED)
        settings->warm_up = settings->duration;
    if (settings->drain == SIM_DERIVED)
        settings->drain = default_drain(settings);
    if (!fault)
        fault = check_links(settings);
    return fault ? fault : check_length(settings, trace);
}
