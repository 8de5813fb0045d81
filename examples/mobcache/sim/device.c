#include "sim/labels.h"
#include "sim/nano_part.h"
#include "sim/policy.h"
#include "trace/escape.h"
#include "trace/quantity.h"

#include <stdlib.h>

/* Firmware allows for more than the worst that a data sheet gives. */
static const double drift_allowance = 1.5;

static uint64_t device_clock(void *user)
{
    sim_device *device = user;
    if (device->read_at_us != device->sim->now_us) {
        device->read_at_us = device->sim->now_us;
        device->reading_us = local_clock_read(&device->clock, device->read_at_us);
    }
    return device->reading_us;
}

static int compare_sizes(const void *a, const void *b)
{
    uint32_t left = *(const uint32_t *)a, right = *(const uint32_t *)b;
    return (left > right) - (left < right);
}

/* How many of the smallest items fit --cache-bytes. */
static uint32_t most_items_that_fit(simulation *sim)
{
    uint32_t *sizes = sim_allocate(sim, sim->data.count, sizeof *sizes);
    if (!sizes)
        return 1;
    for (uint32_t item = 0; item < sim->data.count; item++)
        sizes[item] = sim->data.items[item].size;
    qsort(sizes, sim->data.count, sizeof *sizes, compare_sizes);
    uint32_t count = 1;
    for (uint64_t sum = sizes[0]; count < sim->data.count; count++) {
        sum += sizes[count];
        if (sum > sim->settings.cache_bytes)
            break;
    }
    return count;
}

void device_configure(simulation *sim)
{
    const sim_settings *settings = &sim->settings;
    uint64_t items = settings->cache_items ? settings->cache_items : most_items_that_fit(sim);
    sim->client_config = (mobcache_client_config){
        .struct_size = sizeof sim->client_config,
        .cache_items = (uint32_t)least(items, sim->data.count),
        .cache_nominal_bytes = settings->cache_bytes,
        .max_item_size = sim->server_config.max_item_size,
        .max_pending = sim->source.max_open * sim->source.max_items,
        .mtu = (uint32_t)settings->mtu,
        .listen = (uint32_t)settings->listen,
        .guard_us = (uint32_t)microseconds(settings->guard),
        .drift_ppm = (uint32_t)fmax(ceil(drift_allowance * settings->clock_error), 1),
        .clock = device_clock,
        .send = channel_request,
        .answer = queries_answer};
    sim->query_options =
        (mobcache_query_options){.struct_size = sizeof sim->query_options,
                                 .flags = settings->priority ? MOBCACHE_QUERY_PRIORITY : 0};
}

static void make_client(simulation *sim, sim_device *device)
{
    random_stream jitter = random_open(sim->settings.seed, STREAM_JITTER, device->index);
    mobcache_client_config config = sim->client_config;
    config.seed = random_next(&jitter);
    config.user = device;
    config.period_ms = (uint32_t)ceil(1000 * sim->settings.interval / sim->server_config.reports);
    if (sim->settings.no_uplink)
        config.flags |= MOBCACHE_CLIENT_NO_UPLINK;
    random_stream crystal = random_open(sim->settings.seed, STREAM_CLOCK, device->index);
    device->clock = local_clock_draw(sim->settings.clock_error, &crystal);
    if (sim->settings.client == SIM_CLIENT_NANO) {
        nano_start(device, &config);
        return;
    }
    size_t size = 0;
    const char *field = NULL;
    mobcache_status status = mobcache_client_size(&config, &size, &field);
    void *block = sim_block(sim, "a client", status, field, size);
    if (block)
        sim_check(sim, "a client", mobcache_client_init(block, size, &config, &device->client));
}

void device_start(simulation *sim, sim_device *device)
{
    device->sim = sim;
    device->index = (uint32_t)(device - sim->devices);
    device->power = sim->context.trace ? DEVICE_OFF : DEVICE_ON;
    device->sleep_until_us = MOBCACHE_NEVER;
    device->receiver.luck = random_open(sim->settings.seed, STREAM_DOWNLINK, device->index);
    device->path = link_path_open(&sim->settings.faults,
                                  random_open(sim->settings.seed, STREAM_FADES, device->index));
    device->gauge_noise = random_open(sim->settings.seed, STREAM_GAUGE, device->index);
    device->queries = sim_allocate(sim, sim->source.max_open, sizeof *device->queries);
    if (sim->server)
        make_client(sim, device);
    /* A nano client takes no policies, but its device still needs a seal. */
    for (size_t i = 0; i < sim->policy_count && !sim->failed; i++)
        if (sim->policies[i]->attach_client && (!device->nano || sim->policies[i] == &seal_part))
            sim->policies[i]->attach_client(sim, device);
    sim_schedule(sim, 0, EVENT_DEVICE, device->index);
}

static void power_on(sim_device *device)
{
    device->power = DEVICE_ON;
    device->sleep_until_us = MOBCACHE_NEVER;
    device->idle_since_us = device->sim->now_us;
}

static void power_off(sim_device *device, uint64_t until_us)
{
    device->power = DEVICE_OFF;
    device->sleep_until_us = until_us;
    radio_switch(device, false);
    link_forget(&device->receiver);
}

static void finish(sim_device *device)
{
    if (device->finished)
        return;
    device->finished = true;
    device->sim->unfinished--;
    labels_sum_up(device);
}

void device_abandon(sim_device *device)
{
    simulation *sim = device->sim;
    if (!device->has_next)
        sim->source.next_action(sim, device->index, &device->next);
    while (device->next.kind != ACTION_END) {
        if (device->next.kind == ACTION_QUERY)
            queries_count(sim, &device->next);
        sim->source.next_action(sim, device->index, &device->next);
    }
    finish(device);
}

static void go_flat(sim_device *device)
{
    simulation *sim = device->sim;
    power_off(device, MOBCACHE_NEVER);
    device->power = DEVICE_FLAT;
    sim->results->battery_life_s += seconds(sim->now_us - sim->measure_from_us);
    finish(device);
}

/* The client was still waiting for answers when the sleep was to end. */
static bool is_missed_sleep(const simulation *sim, const client_action *action)
{
    return action->kind == ACTION_SLEEP && !action->length_us && action->until_us <= sim->now_us;
}

/* Takes the user's actions that are due. Returns when the next is, or never if it waits for an
 * answer. */
static uint64_t act(sim_device *device)
{
    simulation *sim = device->sim;
    const client_action *next = &device->next;
    while (device->open < sim->source.max_open && !sim->failed) {
        if (device->sleep_until_us <= sim->now_us)
            power_on(device);
        if (device->sleep_until_us != MOBCACHE_NEVER)
            return device->sleep_until_us;
        if (!device->has_next)
            sim->source.next_action(sim, device->index, &device->next);
        device->has_next = true;
        if (next->at_us > sim->now_us)
            return next->at_us;
        if (is_missed_sleep(sim, next)) {
            device->has_next = false;
            continue;
        }
        if (next->kind != ACTION_QUERY && device->open)
            return next->until_us > sim->now_us ? next->until_us : MOBCACHE_NEVER;
        if (next->kind == ACTION_END) {
            if (!labels_behind(device))
                finish(device);
            break;
        }
        device->has_next = false;
        if (next->kind == ACTION_SLEEP) {
            power_off(device, greatest(next->until_us, sim->now_us + next->length_us));
        } else {
            power_on(device);
            queries_ask(device, next);
        }
    }
    return MOBCACHE_NEVER;
}

static bool is_receiving(const sim_device *device)
{
    const link_frame *frame = device->sim->downlink.first;
    return device->listening && frame && device->listening_since_us <= frame->start_us &&
           frame->start_us < device->sim->now_us;
}

/* Returns when the client next needs a poll. Sets `*listen_at_us` to when the receiver must come
 * on, or to MOBCACHE_NEVER if the receiver is already on. */
static uint64_t poll_client(sim_device *device, uint64_t *listen_at_us)
{
    simulation *sim = device->sim;
    mobcache_wake wake = {.struct_size = sizeof wake};
    radio_read_gauge(device);
    if (sim->scheme->poll)
        sim->scheme->poll(device, &wake);
    else if (device->nano)
        nano_poll(device, &wake);
    else
        sim_check(sim, "a client", mobcache_client_poll(device->client, &wake));
    radio_switch(device, wake.listen_at_us <= device_clock(device) || is_receiving(device));
    *listen_at_us = device->listening ? MOBCACHE_NEVER
                                      : local_clock_true_time(&device->clock, wake.listen_at_us);
    return local_clock_true_time(&device->clock, wake.poll_at_us);
}

static void fail_unanswered(sim_device *device)
{
    simulation *sim = device->sim;
    char name[80], asked[128] = "";
    if (sim->context.trace) { /* a trace's client fetches no action while a query is open */
        uint32_t item = device->next.items[0];
        snprintf(asked, sizeof asked, " for %s (%s)",
                 escape_into(name, sizeof name, name_text(&sim->context.trace->items, item)),
                 quantity_bytes(sim->data.items[item].size).text);
    }
    sim_fail(sim,
             "the run cannot end: a query%s had no answer in %.0f simulated seconds; the links are "
             "too faulty or too slow; lower --loss or --item-size, or raise --downlink-rate",
             asked, seconds(sim->patience_us));
}

static void check_patience(sim_device *device)
{
    simulation *sim = device->sim;
    if (sim->now_us < device->check_at_us)
        return;
    device->check_at_us = sim->now_us + sim->patience_us / 8;
    const open_query *query = device->queries;
    for (uint32_t left = device->open; left; query++) {
        left -= query->remaining != 0;
        if (query->remaining && sim->now_us - query->asked_us > sim->patience_us)
            fail_unanswered(device);
    }
}

/* Returns when the device next has work, and sets `listen_at_us` as poll_client does. */
static uint64_t run_due(sim_device *device, uint64_t *listen_at_us)
{
    simulation *sim = device->sim;
    uint64_t action_us, client_us;
    uint32_t open;
    do { /* an answer from the poll may allow the next action */
        action_us = act(device);
        if (device->power != DEVICE_ON)
            return action_us;
        open = device->open;
        device->has_news = false;
        client_us = poll_client(device, listen_at_us);
    } while (device->open < open || (device->has_news && sim->now_us >= sim->end_us));

    if (device->open) {
        check_patience(device);
    } else if (sim->idle_off_us) {
        uint64_t off_us = device->idle_since_us + sim->idle_off_us;
        if (off_us <= sim->now_us) {
            power_off(device, MOBCACHE_NEVER);
            return action_us;
        }
        client_us = least(client_us, off_us);
    }
    return least(action_us, client_us);
}

static void set_timer(sim_device *device, uint64_t at_us)
{
    at_us = greatest(at_us, device->sim->now_us + 1);
    if (at_us != device->timer_us)
        sim_schedule(device->sim, at_us, EVENT_DEVICE, device->index);
    device->timer_us = at_us;
}

void device_step(sim_device *device)
{
    simulation *sim = device->sim;
    if (device->power == DEVICE_FLAT)
        return;
    sim->steps++;
    radio_meter(device);
    uint64_t listen_at_us = MOBCACHE_NEVER;
    if (!radio_battery_flat(device))
        device->step_at_us = run_due(device, &listen_at_us);
    if (radio_battery_flat(device)) {
        go_flat(device);
        return;
    }
    set_timer(device, device->power == DEVICE_ON ? least(device->step_at_us, listen_at_us)
                                                 : device->step_at_us);
}

/* Like firmware, a device switches its receiver on without polling the client. With many clients
 * that saves much time, since each visit to a client's memory misses the processor's caches. With
 * --battery, every event takes a full step, since the battery may have gone flat. */
void device_wake(sim_device *device)
{
    const simulation *sim = device->sim;
    if (sim->now_us >= device->step_at_us || sim->settings.battery > 0) {
        device_step(device);
        return;
    }
    radio_switch(device, true);
    set_timer(device, device->step_at_us);
}

static void deliver_frame(void *user, const link_frame *frame)
{
    sim_device *device = user;
    size_t size;
    const uint8_t *bytes = seal_open_frame(device->sim, device, frame, &size);
    if (!bytes)
        return;
    queries_note_frame(device, frame);
    if (device->nano)
        nano_receive(device, bytes, size);
    else
        mobcache_client_receive(device->client, bytes, size, NULL);
}

void device_hear(sim_device *device, link_frame *frame)
{
    simulation *sim = device->sim;
    sim->costs->rx_bytes += (double)frame->air_size;
    if (!channel_is_faded(device))
        link_receive(&device->receiver, &sim->settings.faults, frame, deliver_frame, device);
    device_step(device);
}
