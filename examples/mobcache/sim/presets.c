/* The values of --link, which doc/radios.md describes. */
#include "sim/sim.h"
#include "sim/units.h"

/* Currents are in amperes. The guard is how early firmware would wake the radio, in seconds. */
typedef struct {
    double receiving, sending, asleep, guard;
} radio_chip;

static const radio_chip sx1262 = {4.2e-3, 45e-3, 0.6e-6, 2e-3};
static const radio_chip nrf52840 = {4.6e-3, 4.8e-3, 1.5e-6, 0.5e-3};
static const radio_chip esp32_c3 = {84e-3, 335e-3, 130e-6, 0.5e-3};

static const double crystal_error_ppm = 20;

/* A field that is zero leaves the workload's default as it is. */
typedef struct {
    const char *name;
    const radio_chip *chip;
    uint64_t bits_per_second, mtu, overhead;
    uint32_t spreading_factor;
    bool collides; /* the others sense the carrier, or give each sender a slot */
    double duty_cycle, uplink_duty_cycle, slot;
    double interval;
    uint64_t reports, window;
} link_preset;

/* The overheads are LoRaWAN's header and check; 802.15.4's 6 bytes of preamble and length, and 11
 * of header and check; Bluetooth's 10 of framing and 6 of advertising headers; and ESP-NOW's 43 of
 * headers after a preamble of 192 microseconds. Class B's ping slots are in Europe's 10% band. */
/* clang-format off */
static const link_preset presets[] = {
    {.name = "plain"},
    {.name = "lora-sf9", .chip = &sx1262, .bits_per_second = 1760, .mtu = 115, .overhead = 13,
     .spreading_factor = 9, .collides = true, .duty_cycle = 0.01,
     .interval = 300, .reports = 1},
    {.name = "lora-sf12", .chip = &sx1262, .bits_per_second = 250, .mtu = 51, .overhead = 13,
     .spreading_factor = 12, .collides = true, .duty_cycle = 0.01,
     .interval = 1800, .reports = 1, .window = 3},
    {.name = "lorawan-b", .chip = &sx1262, .bits_per_second = 1760, .mtu = 115, .overhead = 13,
     .spreading_factor = 9, .collides = true, .duty_cycle = 0.1, .uplink_duty_cycle = 0.01,
     .slot = 4, .interval = 128, .reports = 1},
    {.name = "802.15.4", .chip = &nrf52840, .bits_per_second = 250000, .mtu = 110, .overhead = 17},
    {.name = "ble-pawr", .chip = &nrf52840, .bits_per_second = 1000000, .mtu = 247, .overhead = 16,
     .slot = 0.0125},
    {.name = "esp-now", .chip = &esp32_c3, .bits_per_second = 1000000, .mtu = 250, .overhead = 67},
    {.name = NULL},
};
/* clang-format on */

const char *sim_link_name(size_t index)
{
    return presets[index].name;
}

void sim_apply_link(sim_settings *settings, uint64_t link)
{
    const link_preset *preset = &presets[link];
    settings->link = link;
    if (!preset->chip)
        return;
    settings->downlink_rate = settings->uplink_rate = preset->bits_per_second;
    settings->mtu = preset->mtu;
    settings->frame_overhead = preset->overhead;
    settings->collisions = preset->collides;
    settings->slot = preset->slot;
    settings->clock_error = crystal_error_ppm;
    settings->guard = preset->chip->guard;
    settings->rx_power = SIM_VOLTS * preset->chip->receiving;
    settings->tx_power = SIM_VOLTS * preset->chip->sending;
    settings->sleep_power = SIM_VOLTS * preset->chip->asleep;
    if (preset->duty_cycle > 0)
        settings->duty_cycle = preset->duty_cycle;
    if (preset->uplink_duty_cycle > 0)
        settings->uplink_duty_cycle = preset->uplink_duty_cycle;
    if (preset->window)
        settings->window = preset->window;
    if (preset->interval > 0) {
        settings->interval = preset->interval;
        settings->reports = preset->reports;
    }
}

air_rules sim_downlink_rules(const sim_settings *settings)
{
    return (air_rules){.bits_per_second = settings->downlink_rate,
                       .overhead_bytes = settings->frame_overhead,
                       .spreading_factor = presets[settings->link].spreading_factor,
                       .duty_cycle = settings->duty_cycle,
                       .slot_us = microseconds(settings->slot)};
}

air_rules sim_uplink_rules(const sim_settings *settings)
{
    air_rules rules = sim_downlink_rules(settings);
    rules.bits_per_second = settings->uplink_rate;
    rules.duty_cycle = settings->uplink_duty_cycle;
    rules.slot_us = 0;
    return rules;
}

bool sim_link_is_plain(const sim_settings *settings)
{
    return settings->link == 0 && settings->frame_overhead == 0 && settings->slot == 0 &&
           settings->duty_cycle == 1 && settings->uplink_duty_cycle == 1;
}

double sim_downlink_capacity(const sim_settings *settings)
{
    air_rules rules = sim_downlink_rules(settings);
    return air_capacity(&rules, settings->mtu);
}
