/* The settings that most tests here are repeated with. */
#ifndef RECOVERY_VARIANTS_H
#define RECOVERY_VARIANTS_H

#include "recovery/network.h"

/* Each listening mode, with each of three schedules, each with four seeds. */
enum {
    VARIANTS = 3 * 3 * 4
};

/* Resets the network to a variant. The first twelve have the default schedule. */
static inline void net_reset_to_variant(uint32_t variant)
{
    static const struct {
        uint32_t interval_s, reports;
    } schedules[] = {{20, 5}, {2, 2}, {120, 1}};
    net_reset(variant + 1);
    net.client_config.listen = variant % 3;
    net.server_config.interval_us = schedules[variant / 12].interval_s * (uint32_t)SECOND;
    net.server_config.reports = schedules[variant / 12].reports;
}

/* Starts cell 0 and, at a random time, device 0, which then has item 7 cached. */
static inline net_device *net_start_pair(void)
{
    net_start_cell(0);
    net_run(net_random(net_interval()));
    net_device *device = net_start_device(0);
    device->clock_ppm = (int32_t)net_random(161) - 80;
    net_get(device, 7, 30 * net_interval());
    net_run(2 * net_interval() + net_random(net_interval()));
    return device;
}

#endif
