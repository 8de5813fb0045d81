#include "sim/engine.h"

/* The warm-up is free, and a battery gives no more than it holds. */
static void spend(sim_device *device, double joules)
{
    const simulation *sim = device->sim;
    if (sim->now_us < sim->measure_from_us)
        return;
    device->spent_j += joules;
    if (radio_battery_flat(device))
        device->spent_j = sim->settings.battery;
}

bool radio_battery_flat(const sim_device *device)
{
    return device->sim->settings.battery > 0 && device->spent_j >= device->sim->settings.battery;
}

void radio_meter(sim_device *device)
{
    const simulation *sim = device->sim;
    uint64_t from_us = greatest(device->metered_us, sim->measure_from_us);
    device->metered_us = sim->now_us;
    if (sim->now_us <= from_us)
        return;
    double length_s = seconds(sim->now_us - from_us);
    if (device->listening)
        sim->costs->rx_on_s += length_s;
    spend(device,
          length_s * (device->listening ? sim->settings.rx_power : sim->settings.sleep_power));
}

static void wake_up(sim_device *device)
{
    device->sim->costs->wakeups++;
    spend(device, device->sim->settings.wake_energy);
}

void radio_switch(sim_device *device, bool listening)
{
    simulation *sim = device->sim;
    if (listening == device->listening)
        return;
    radio_meter(device);
    device->listening = listening;
    if (listening) {
        device->listening_since_us = sim->now_us;
        device->place = sim->listener_count++;
        sim->listeners[device->place] = device;
        wake_up(device);
    } else {
        sim_device *last = sim->listeners[--sim->listener_count];
        last->place = device->place;
        sim->listeners[last->place] = last;
    }
}

void radio_transmit(sim_device *device, size_t bytes)
{
    const sim_settings *settings = &device->sim->settings;
    double air_s = air_frame_s(&device->sim->uplink_rules, bytes);
    spend(device, settings->tx_power * air_s + settings->uplink_energy);
}

void radio_listen_once(sim_device *device, double length_s)
{
    wake_up(device);
    device->sim->costs->rx_on_s += length_s;
    spend(device, device->sim->settings.rx_power * length_s);
}

void radio_read_gauge(sim_device *device)
{
    const simulation *sim = device->sim;
    const sim_settings *settings = &sim->settings;
    if (settings->battery == 0 || !device->client || sim->now_us < device->gauge_at_us)
        return;
    /* The warm-up is free, and a target life counts from the first reading. */
    if (sim->now_us < sim->measure_from_us)
        return;
    device->gauge_at_us = sim->now_us + microseconds(settings->interval);
    double charge = 1 - device->spent_j / settings->battery;
    charge += settings->gauge_noise * (2 * random_unit(&device->gauge_noise) - 1);
    if (settings->gauge_step > 0)
        charge = round(charge / settings->gauge_step) * settings->gauge_step;
    charge = fmin(fmax(charge, 0), 1);
    mobcache_client_set_battery(device->client, (uint32_t)lround(charge * MOBCACHE_PPM));
}
