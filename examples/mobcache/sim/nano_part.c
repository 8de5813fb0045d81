#include "sim/nano_part.h"

#include "sim/labels.h"
#include "sim/policy.h"

enum {
    LARGEST_VALUE = 255,
    LARGEST_REQUEST = 64
};

/* The off-time is that of the largest frame, with its seal if it has one. */
static uint32_t send_gap_s(const simulation *sim)
{
    const air_rules *rules = &sim->uplink_rules;
    if (rules->duty_cycle <= 0 || rules->duty_cycle >= 1)
        return 0;
    uint64_t seal_bytes = sim->settings.mtu - sim->client_config.mtu;
    uint64_t bytes = least(sim->client_config.mtu, LARGEST_REQUEST) + seal_bytes;
    double gap_s = seconds(air_with_off_time_us(rules, air_frame_us(rules, bytes)));
    return (uint32_t)ceil(gap_s * (1 + sim->settings.clock_error / MOBCACHE_PPM));
}

void nano_start(sim_device *device, const mobcache_client_config *full)
{
    simulation *sim = device->sim;
    const sim_settings *settings = &sim->settings;
    mobcache_nano_config config = {.struct_size = sizeof config,
                                   .period_ms = full->period_ms,
                                   .device = device->index,
                                   .max_item_size =
                                       (uint32_t)least(full->max_item_size, LARGEST_VALUE),
                                   .flags = settings->no_uplink ? MOBCACHE_NANO_NO_UPLINK : 0,
                                   .guard_us = full->guard_us,
                                   .drift_ppm = full->drift_ppm,
                                   .send_gap_s = send_gap_s(sim),
                                   .heartbeat_s = (uint32_t)ceil(settings->status)};
    size_t count = (size_t)settings->watch;
    size_t size = MOBCACHE_NANO_LENGTH(count, config.max_item_size) * sizeof(mobcache_nano);
    uint64_t *ids = sim_allocate(sim, count, sizeof *ids);
    device->nano = sim_allocate(sim, 1, size);
    if (sim->failed)
        return;
    const char *field = NULL;
    if (mobcache_nano_init(device->nano, size, &config, &field) != MOBCACHE_OK) {
        sim_fail(sim, "a nano client cannot take this %s", field);
        return;
    }
    for (size_t i = 0; i < count; i++)
        ids[i] = database_id(&sim->data, labels_of(sim, device->index)[i].item);
    sim_check(sim, "a nano client's items", mobcache_nano_watch(device->nano, ids, count));
}

void nano_poll(sim_device *device, mobcache_wake *wake)
{
    simulation *sim = device->sim;
    uint8_t frame[LARGEST_REQUEST];
    size_t capacity = (size_t)least(sim->client_config.mtu, sizeof frame);
    mobcache_nano_step step = {.struct_size = sizeof step};
    uint64_t now_us = sim->client_config.clock(device);
    sim_check(sim, "a nano client",
              mobcache_nano_poll(device->nano, now_us, frame, capacity, &step));
    if (step.send_size)
        sim->client_config.send(device, frame, step.send_size, step.send_size);
    wake->poll_at_us = step.poll_at_us;
    wake->listen_at_us = step.listen_at_us;
}

void nano_receive(sim_device *device, const uint8_t *frame, size_t size)
{
    /* As the full client's label does, it reports its battery's voltage in two bytes. */
    static const uint8_t voltage[2];
    mobcache_nano_receive(device->nano, device->sim->client_config.clock(device), frame, size);
    mobcache_answer answer = {.struct_size = sizeof answer};
    while (mobcache_nano_read(device->nano, &answer) == MOBCACHE_OK)
        watch_show_value(device, &answer);
    mobcache_nano_shown(device->nano, voltage, sizeof voltage);
}
