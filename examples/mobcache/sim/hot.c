/* --hot and --rebroadcast. Every item has a part that changes on a schedule of its own. */
#include "sim/policy.h"

#include <mobcache/hot.h>

/* As in Cao's workload. */
static const double hot_items_share_of_updates = 1.0 / 3;

static uint32_t draw_changed_item(simulation *sim)
{
    random_stream *random = &sim->hot_updates;
    uint32_t hot = (uint32_t)least(sim->settings.hot_items, sim->data.count);
    if (random_chance(random, hot_items_share_of_updates) || hot == sim->data.count)
        return random_below(random, hot);
    return hot + random_below(random, sim->data.count - hot);
}

static void schedule_hot_update(simulation *sim)
{
    double wait_s = random_exponential(&sim->hot_updates, sim->settings.hot_interval);
    sim_schedule(sim, sim->now_us + microseconds(wait_s), EVENT_HOT_UPDATE, 0);
}

static void refuse_hot_interval(simulation *sim)
{
    sim_fail(sim, "the run would make over %.0f hot updates; raise --hot-interval",
             SIM_MAX_UPDATES);
}

void hot_update(simulation *sim)
{
    uint32_t item = draw_changed_item(sim);
    if (!sim->hot_parts.count) {
        station_update(sim, item, !database_exists(&sim->data, item));
        station_poll(sim);
    } else if ((double)sim->hot_parts.updates >= SIM_MAX_UPDATES) {
        refuse_hot_interval(sim);
    } else if (!database_change(&sim->hot_parts, item, sim->now_us, false)) {
        sim_fail(sim, "out of memory");
    }
    schedule_hot_update(sim);
}

bool hot_part_is_right(const simulation *sim, uint32_t item, const mobcache_answer *answer,
                       uint64_t since_us)
{
    return !sim->hot_parts.count ||
           (answer->hot_size == sim->settings.hot_size &&
            database_held(&sim->hot_parts, item, answer->hot, answer->hot_size, since_us));
}

static void start_hot_updates(simulation *sim)
{
    const sim_settings *settings = &sim->settings;
    const access_trace *trace = sim->context.trace;
    double length_s = settings->warm_up + settings->duration;
    if (trace && length_s == 0)
        length_s = seconds(trace->records[trace->count - 1].time_us);
    if (settings->no_updates)
        return;
    if (length_s / settings->hot_interval > SIM_MAX_UPDATES)
        refuse_hot_interval(sim);
    sim->hot_updates = random_open(settings->seed, STREAM_UPDATES, 1);
    schedule_hot_update(sim);
}

static void split_items(simulation *sim)
{
    if (!database_open(&sim->hot_parts, sim->data.count, NULL))
        sim_fail(sim, "out of memory");
    sim->query_options.flags |= MOBCACHE_QUERY_JOIN;
    start_hot_updates(sim);
}

static uint32_t first_item_from(const database *data, uint64_t id)
{
    if (!data->ids)
        return id < data->count ? (uint32_t)id : DATABASE_NO_ITEM;
    uint32_t low = 0, high = data->count;
    while (low < high) {
        uint32_t middle = low + (high - low) / 2;
        if (data->keys[middle].id < id)
            low = middle + 1;
        else
            high = middle;
    }
    return low < data->count ? data->keys[low].item : DATABASE_NO_ITEM;
}

static mobcache_status next_hot_part(void *user, uint64_t first_id, uint8_t *buffer,
                                     size_t capacity, mobcache_component *part)
{
    const simulation *sim = user;
    uint32_t item = first_item_from(&sim->data, first_id);
    if (item == DATABASE_NO_ITEM)
        return MOBCACHE_NOT_FOUND;
    part->id = database_id(&sim->data, item);
    part->size = (uint32_t)sim->settings.hot_size;
    part->flags = item < sim->repeated_items ? MOBCACHE_COMPONENT_REPEAT : 0;
    if (part->size <= capacity)
        database_read(&sim->hot_parts, item, buffer, part->size);
    return MOBCACHE_OK;
}

static void attach_hot_server(simulation *sim)
{
    mobcache_hot_server_config config = {.struct_size = sizeof config,
                                         .max_size = (uint32_t)sim->settings.hot_size,
                                         .next = next_hot_part,
                                         .user = sim};
    SIM_ATTACH(sim, mobcache_hot_server, sim->server, &config);
}

static void attach_ideal(simulation *sim)
{
    sim->repeated_items = (uint32_t)sim->settings.hot_items;
    attach_hot_server(sim);
}

static void attach_counters(simulation *sim)
{
    mobcache_counters_config config = {
        .struct_size = sizeof config,
        .flags = sim->settings.rebroadcast ? MOBCACHE_COUNTERS_REBROADCAST : 0};
    SIM_ATTACH(sim, mobcache_counters, sim->server, &config);
}

static void attach_counted(simulation *sim)
{
    if (!sim->settings.rebroadcast)
        attach_counters(sim);
    attach_hot_server(sim);
}

static void attach_joiner(simulation *sim, sim_device *device)
{
    mobcache_hot_config config = {.struct_size = sizeof config,
                                  .max_size = (uint32_t)sim->settings.hot_size};
    SIM_ATTACH(sim, mobcache_hot, device->client, &config);
}

const sim_policy pure_hot = {.name = "pure", .configure = start_hot_updates};
const sim_policy hybrid_hot = {.name = "hybrid",
                               .configure = split_items,
                               .attach_server = attach_hot_server,
                               .attach_client = attach_joiner};
const sim_policy ideal_hot = {.name = "ideal",
                              .configure = split_items,
                              .attach_server = attach_ideal,
                              .attach_client = attach_joiner};
const sim_policy counted_hot = {.name = "counted",
                                .configure = split_items,
                                .attach_server = attach_counted,
                                .attach_client = attach_joiner};
const sim_policy rebroadcasting = {.attach_server = attach_counters};
