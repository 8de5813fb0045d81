#include "label.h"

#include "plain_aes.h"

#include <string.h>

_Static_assert(REQUEST_SIZE >= MOBCACHE_ABSOLUTE_MIN_MTU + MOBCACHE_SEAL_UPLINK_GROWTH,
               "REQUEST_SIZE in settings.h must be at least 64");

static const uint64_t ids[] = ITEM_IDS;
#define ITEM_COUNT (sizeof ids / sizeof *ids)

static mobcache_nano nano[MOBCACHE_NANO_LENGTH(ITEM_COUNT, VALUE_SIZE)];
static mobcache_seal *seal;

static const char *begin_seal(uint64_t counter)
{
    static uint8_t memory[MOBCACHE_SEAL_SIZE_BOUND];
    const uint8_t device_key[MOBCACHE_SEAL_KEY_SIZE] = DEVICE_KEY;
    const uint8_t downlink_key[MOBCACHE_SEAL_KEY_SIZE] = DOWNLINK_KEY;
    const uint8_t no_key[MOBCACHE_SEAL_KEY_SIZE] = {0};
    if (memcmp(device_key, no_key, sizeof no_key) == 0)
        return "DEVICE_KEY";
    if (memcmp(downlink_key, no_key, sizeof no_key) == 0)
        return "DOWNLINK_KEY";
    mobcache_seal_config config = {.struct_size = sizeof config,
                                   .device = DEVICE_ID,
                                   .aes = plain_aes,
                                   .downlink_key = downlink_key,
                                   .device_key = device_key,
                                   .counter = counter};
    return mobcache_seal_init(memory, sizeof memory, &config, &seal) ? "DEVICE_ID" : NULL;
}

SEPARATE const char *label_begin(uint32_t drift_ppm, uint64_t counter)
{
    /* The guard covers the steps of millis(), and the time that the radio takes to wake. */
    mobcache_nano_config config = {.struct_size = sizeof config,
                                   .period_ms = PERIOD_MS,
                                   .device = DEVICE_ID,
                                   .max_item_size = VALUE_SIZE,
                                   .guard_us = 20000,
                                   .drift_ppm = drift_ppm,
                                   .send_gap_s = SEND_GAP_S,
                                   .heartbeat_s = HEARTBEAT_S};
    const char *field;
    if (mobcache_nano_init(nano, sizeof nano, &config, &field) != MOBCACHE_OK)
        return field;
    if (mobcache_nano_watch(nano, ids, ITEM_COUNT) != MOBCACHE_OK)
        return "ITEM_IDS";
    return begin_seal(counter);
}

SEPARATE uint64_t label_counter(void)
{
    mobcache_seal_stats stats = {.struct_size = sizeof stats};
    mobcache_seal_get_stats(seal, &stats);
    return stats.counter;
}

SEPARATE uint64_t label_clock(uint32_t milliseconds)
{
    static uint64_t total_ms;
    total_ms += (uint32_t)(milliseconds - (uint32_t)total_ms);
    return total_ms * 1000;
}

SEPARATE void label_receive(uint64_t now_us, uint8_t *frame, size_t size)
{
    if (mobcache_seal_open(seal, frame, &size) != MOBCACHE_OK)
        return;
    mobcache_nano_receive(nano, now_us, frame, size);
    mobcache_answer answer = {.struct_size = sizeof answer};
    while (mobcache_nano_read(nano, &answer) == MOBCACHE_OK)
        show_value(&answer);
    mobcache_nano_shown(nano, NULL, 0);
}

SEPARATE void label_poll(uint64_t now_us, uint8_t request[REQUEST_SIZE], mobcache_nano_step *step)
{
    static bool is_warning;
    step->struct_size = sizeof *step;
    mobcache_nano_poll(nano, now_us, request, REQUEST_SIZE - MOBCACHE_SEAL_UPLINK_GROWTH, step);
    if (is_warning != (step->unconfirmed_s >= WARN_AFTER_S)) {
        is_warning = !is_warning;
        show_warning(is_warning);
    }
    if (step->send_size) {
        size_t size = (size_t)step->send_size;
        bool is_sealed = !mobcache_seal_wrap(seal, request, size, request, REQUEST_SIZE);
        step->send_size = is_sealed ? step->send_size + MOBCACHE_SEAL_UPLINK_GROWTH : 0;
    }
}
