#include "sim/policy.h"

enum {
    MAX_QUEUED_ITEMS = 65536
};

static uint64_t server_clock(void *user)
{
    return ((simulation *)user)->now_us;
}

static mobcache_status read_item(void *user, uint64_t id, uint8_t *buffer, size_t capacity,
                                 mobcache_item *facts)
{
    simulation *sim = user;
    uint32_t item = database_find(&sim->data, id);
    if (item == DATABASE_NO_ITEM)
        return MOBCACHE_NOT_FOUND;
    facts->changed_at = sim->data.items[item].changed_at;
    if (!database_exists(&sim->data, item))
        return MOBCACHE_NOT_FOUND;
    if (sim->data.items[item].size > sim->size_limit) {
        /* The library's own limit makes it send the refusal. */
        sim->data.items[item].refused = true;
        facts->nominal_size = MOBCACHE_MAX_ITEM + 1;
        facts->size = DATABASE_MIN_SIZE;
        return MOBCACHE_OK;
    }
    facts->nominal_size = sim->data.items[item].size;
    facts->size = sim->settings.full_values ? facts->nominal_size : DATABASE_MIN_SIZE;
    if (facts->size <= capacity)
        database_read(&sim->data, item, buffer, facts->size);
    return MOBCACHE_OK;
}

void station_configure(simulation *sim)
{
    const sim_settings *settings = &sim->settings;
    uint64_t interval_us = microseconds(settings->interval);
    sim->server_config = (mobcache_server_config){
        .struct_size = sizeof sim->server_config,
        .epoch = 1,
        .bits_per_second = settings->downlink_rate,
        .interval_us = interval_us <= UINT32_MAX ? (uint32_t)interval_us : 0,
        .long_interval_us = interval_us <= UINT32_MAX ? 0 : interval_us,
        .reports = (uint32_t)settings->reports,
        .window = (uint32_t)settings->window,
        .max_history = (uint32_t)settings->history,
        .max_requests = (uint32_t)least(sim->data.count, MAX_QUEUED_ITEMS),
        .max_item_size = settings->full_values ? sim->largest_item : DATABASE_MIN_SIZE,
        .mtu = (uint32_t)settings->mtu,
        .clock = server_clock,
        .send = channel_broadcast,
        .read = read_item,
        .user = sim};
}

void station_start(simulation *sim)
{
    /* After an outage it has the database and its stamps, but none of its own history. */
    sim->server_config.sender += sim->silent;
    sim->server_config.stamp = sim->data.updates;
    size_t size = 0;
    const char *field = NULL;
    mobcache_status status = mobcache_server_size(&sim->server_config, &size, &field);
    void *block = sim_block(sim, "the server", status, field, size);
    if (block)
        sim_check(sim, "the server",
                  mobcache_server_init(block, size, &sim->server_config, &sim->server));
    for (size_t i = 0; i < sim->policy_count && !sim->failed; i++)
        if (sim->policies[i]->attach_server)
            sim->policies[i]->attach_server(sim);
    sim->server_timer_us = sim->now_us;
    sim_schedule(sim, sim->now_us, EVENT_SERVER, 0);
}

void station_poll(simulation *sim)
{
    uint64_t at_us = MOBCACHE_NEVER;
    if (!sim->server || sim->silent ||
        !sim_check(sim, "the server", mobcache_server_poll(sim->server, &at_us)))
        return;
    at_us = greatest(at_us, sim->now_us + 1);
    if (at_us != sim->server_timer_us)
        sim_schedule(sim, at_us, EVENT_SERVER, 0);
    sim->server_timer_us = at_us;
}

void station_update(simulation *sim, uint32_t item, bool deletes)
{
    uint64_t id = database_id(&sim->data, item);
    if ((double)sim->data.updates >= SIM_MAX_UPDATES)
        sim_fail(sim, "the run passed the limit of %.0f updates; raise --update-interval",
                 SIM_MAX_UPDATES);
    else if (!database_change(&sim->data, item, sim->now_us, deletes))
        sim_fail(sim, "out of memory");
    else if (sim->server)
        sim_check(sim, "an update", mobcache_server_update(sim->server, &id, 1, sim->data.updates));
    sim->results->updates++;
}
