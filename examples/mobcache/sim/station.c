#include "sim/capture.h"
#include "sim/engine.h"

#include <stdlib.h>

enum {
    UPLINK_BACKLOG_US = 1000000, /* past this, the uplink says that it is busy */
    MAX_QUEUED_ITEMS = 65536
};

static uint64_t server_clock(void *user)
{
    return ((simulation *)user)->now_us;
}

static void transmit(simulation *sim, capture_direction direction, const uint8_t *bytes,
                     size_t size, size_t air_size)
{
    bool down = direction == CAPTURE_DOWN;
    const link_frame *frame =
        link_send(down ? &sim->downlink : &sim->uplink, sim->now_us, bytes, size, air_size);
    if (!frame) {
        sim_fail(sim, "out of memory");
        return;
    }
    sim_schedule(sim, frame->end_us, down ? EVENT_DOWNLINK : EVENT_UPLINK, 0);
    if (sim->context.capture)
        capture_frame(sim->context.capture, sim->now_us, direction, bytes, size);
}

static mobcache_status broadcast(void *user, const uint8_t *frame, size_t size, size_t air_size)
{
    simulation *sim = user;
    transmit(sim, CAPTURE_DOWN, frame, size, air_size);
    sim->results->downlink_bytes += (double)air_size;
    return MOBCACHE_OK;
}

mobcache_status station_uplink(simulation *sim, const uint8_t *frame, size_t size, size_t air_size)
{
    if (sim->uplink.free_at_us > sim->now_us + UPLINK_BACKLOG_US)
        return MOBCACHE_BUSY;
    transmit(sim, CAPTURE_UP, frame, size, air_size);
    sim->results->uplink_requests++;
    sim->results->uplink_bytes += (double)air_size;
    return MOBCACHE_OK;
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
    sim->downlink.bits_per_second = settings->downlink_rate;
    sim->uplink.bits_per_second = settings->uplink_rate;
    sim->server_receiver.luck = random_open(settings->seed, STREAM_UPLINK, 0);
    sim->server_config = (mobcache_server_config){
        .struct_size = sizeof sim->server_config,
        .epoch = 1,
        .bits_per_second = settings->downlink_rate,
        .interval_us = (uint32_t)microseconds(settings->interval),
        .reports = (uint32_t)settings->reports,
        .window = (uint32_t)settings->window,
        .max_history = (uint32_t)settings->history,
        .max_requests = (uint32_t)least(sim->data.count, MAX_QUEUED_ITEMS),
        .max_item_size = settings->full_values ? sim->largest_item : DATABASE_MIN_SIZE,
        .mtu = (uint32_t)settings->mtu,
        .clock = server_clock,
        .send = broadcast,
        .read = read_item,
        .user = sim};
}

void station_start(simulation *sim)
{
    size_t size = 0;
    const char *field = NULL;
    mobcache_status status = mobcache_server_size(&sim->server_config, &size, &field);
    void *block = sim_block(sim, "the server", status, field, size);
    if (block)
        sim_check(sim, "the server",
                  mobcache_server_init(block, size, &sim->server_config, &sim->server));
    sim_schedule(sim, 0, EVENT_SERVER, 0);
}

void station_poll(simulation *sim)
{
    uint64_t at_us = MOBCACHE_NEVER;
    if (!sim->server || !sim_check(sim, "the server", mobcache_server_poll(sim->server, &at_us)))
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

void station_end_downlink_frame(simulation *sim)
{
    link_frame *frame = link_take(&sim->downlink);
    /* Backwards, since a device that stops listening gives its place to the last. */
    for (uint32_t i = sim->listener_count; i-- > 0;)
        if (sim->listeners[i]->listening_since_us <= frame->start_us)
            device_hear(sim->listeners[i], frame);
    free(frame);
}

static void deliver_request(void *user, const link_frame *frame)
{
    mobcache_server_receive(((simulation *)user)->server, frame->bytes, frame->size);
}

void station_end_uplink_frame(simulation *sim)
{
    link_frame *frame = link_take(&sim->uplink);
    link_receive(&sim->server_receiver, &sim->settings.faults, frame, deliver_request, sim);
    free(frame);
    station_poll(sim);
}
