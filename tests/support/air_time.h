/* The air times of two radios, each as a mobcache_air_time_fn. */
#ifndef TESTS_AIR_TIME_H
#define TESTS_AIR_TIME_H

#include <stddef.h>
#include <stdint.h>

/* Semtech's formula at spreading factor 9 and 125 kHz, with LoRaWAN's 13 bytes. */
static inline uint32_t lora_air_us(void *user, size_t size)
{
    (void)user;
    uint32_t blocks = (8 * ((uint32_t)size + 13) + 8 + 35) / 36;
    return (49 + 4 * (8 + 5 * blocks)) * 1024;
}

/* IEEE 802.15.4 sends 250,000 bits a second, and adds 17 bytes to a frame. */
static inline uint32_t ieee_air_us(void *user, size_t size)
{
    (void)user;
    return ((uint32_t)size + 17) * 32;
}

#endif
