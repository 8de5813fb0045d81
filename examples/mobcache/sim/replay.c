/* A trace as a workload. Each client asks its reads in order, one at a time. */
#include "sim/engine.h"
#include "sim/load.h"

#define NO_RECORD UINT32_MAX

typedef struct {
    uint32_t next_read;
    bool may_sleep; /* it has asked since it last slept */
    random_stream sleeps;
} reader;

typedef struct {
    const access_trace *trace;
    size_t count;        /* of the records within --duration */
    size_t written;      /* the writes before this record are made */
    uint32_t *following; /* by record: the same client's next read */
    reader *readers;
    random_stream updates;
    bool updating;
} replay;

static void write_next(simulation *sim, replay *state)
{
    const trace_record *record = &state->trace->records[state->written++];
    if (record->operation == TRACE_READ)
        return;
    uint32_t size = load_recorded_size(&sim->settings, record);
    if (size)
        sim->data.items[record->item].size = size;
    station_update(sim, record->item, record->operation == TRACE_DELETE);
}

static uint64_t replay_writes(simulation *sim)
{
    replay *state = sim->source.state;
    while (state->trace->has_times && state->written < state->count) {
        const trace_record *record = &state->trace->records[state->written];
        if (record->operation != TRACE_READ && record->time_us > sim->now_us)
            return record->time_us;
        write_next(sim, state);
    }
    return MOBCACHE_NEVER;
}

static uint64_t invent_writes(simulation *sim)
{
    replay *state = sim->source.state;
    if (state->updating)
        station_update(sim, random_below(&state->updates, sim->data.count), false);
    state->updating = true;
    return sim->now_us +
           microseconds(random_exponential(&state->updates, sim->settings.update_interval));
}

static void next_action(simulation *sim, uint32_t client, client_action *action)
{
    replay *state = sim->source.state;
    reader *user = &state->readers[client];
    if (user->next_read == NO_RECORD) {
        *action = (client_action){.kind = ACTION_END};
        return;
    }
    if (user->may_sleep && random_chance(&user->sleeps, sim->settings.disconnect)) {
        double length_s = random_exponential(&user->sleeps, sim->settings.disconnect_time);
        *action = (client_action){.kind = ACTION_SLEEP, .length_us = microseconds(length_s)};
        user->may_sleep = false;
        return;
    }
    /* Without times, only their order places the writes among the reads. */
    if (!state->trace->has_times && !sim->settings.no_updates)
        while (state->written < user->next_read)
            write_next(sim, state);
    const trace_record *record = &state->trace->records[user->next_read];
    *action = (client_action){.at_us = record->time_us, .count = 1, .items = {record->item}};
    user->next_read = state->following[user->next_read];
    user->may_sleep = true;
}

/* Goes backwards, which links each read to the next and leaves each item its first size. */
static void index_records(simulation *sim, replay *state)
{
    uint32_t default_size = load_default_size(&sim->settings);
    sim->largest_item = (uint32_t)least(default_size, sim->size_limit);
    for (uint32_t item = 0; item < sim->data.count; item++)
        sim->data.items[item].size = default_size;
    for (uint32_t client = 0; client < state->trace->clients.count; client++)
        state->readers[client] =
            (reader){.next_read = NO_RECORD,
                     .sleeps = random_open(sim->settings.seed, STREAM_SLEEPS, client)};
    for (size_t i = state->count; i-- > 0;) {
        const trace_record *record = &state->trace->records[i];
        uint32_t size = load_recorded_size(&sim->settings, record);
        if (size)
            sim->data.items[record->item].size = size;
        if (size <= sim->size_limit)
            sim->largest_item = (uint32_t)greatest(sim->largest_item, size);
        if (record->operation == TRACE_READ) {
            state->following[i] = state->readers[record->client].next_read;
            state->readers[record->client].next_read = (uint32_t)i;
        }
    }
}

/* A baseline that is only a model sends items of any size. */
static void limit_sizes(simulation *sim)
{
    load_estimate load;
    if (!sim_scheme_uses_library(sim->settings.scheme))
        return;
    if (!load_estimate_trace(&sim->settings, sim->context.trace, &load)) {
        sim_fail(sim, "out of memory");
        return;
    }
    sim->size_limit = load.size_limit;
    sim->repeats_air_s = load.repeats_air_s;
}

void replay_start(simulation *sim)
{
    const access_trace *trace = sim->context.trace;
    replay *state = sim_allocate(sim, 1, sizeof *state);
    uint32_t *following = sim_allocate(sim, trace->count, sizeof *following);
    reader *readers = sim_allocate(sim, trace->clients.count, sizeof *readers);
    if (sim->failed || !database_open(&sim->data, trace->items.count, trace->item_ids)) {
        sim_fail(sim, "out of memory");
        return;
    }
    *state = (replay){.trace = trace,
                      .following = following,
                      .readers = readers,
                      .updates = random_open(sim->settings.seed, STREAM_UPDATES, 0)};
    while (state->count < trace->count && trace->records[state->count].time_us < sim->end_us)
        state->count++;
    limit_sizes(sim);
    index_records(sim, state);
    sim->source = (workload_source){state, 1, 1, next_action,
                                    trace->has_writes ? replay_writes : invent_writes};
}
