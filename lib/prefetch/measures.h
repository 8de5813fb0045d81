/* What the prefetch policies all measure: time, the battery and the queries behind an arrival. */
#ifndef MOBC_MEASURES_H
#define MOBC_MEASURES_H

#include "client/policy.h"

/* Statistics count time in beats of 65 ms: 32 bits of them wrap after eight years, and become a
 * float in one instruction. */
#define MOBC_BEAT_SHIFT 16
#define MOBC_BEAT_S 0.065536f
#define MOBC_RECHARGE_PPM 150000u

static inline uint32_t mobc_beats(uint64_t time_us)
{
    return (uint32_t)(time_us >> MOBC_BEAT_SHIFT);
}

float mobc_seconds_since(const mobcache_client *client, uint32_t beat);

/* A wait of over an hour counts as that. */
static inline float mobc_seconds_of(uint64_t wait_us)
{
    return (float)(uint32_t)mobc_min(wait_us, UINT32_MAX) * 1e-6f;
}

/* As mobc_keep_time. */
static inline uint32_t mobc_keep_beat(mobc_keeper *keeper, uint32_t beat)
{
    uint32_t now = mobc_beats(keeper->now);
    return now - mobc_keep32(keeper, now - beat);
}

static inline float mobc_share(uint32_t ppm)
{
    return (float)ppm / (float)MOBCACHE_PPM;
}

float mobc_clamp(float value, float low, float high);

/* What a hit waits for its report, in seconds. */
float mobc_validation_s(const mobcache_client *client);

/* Updates a second, from an item's update code. */
static inline float mobc_update_rate(uint32_t code)
{
    return code ? 1000 / ((float)(8 + code % 8) * (float)(1u << code / 8)) : 0;
}

/* Follows a gauge down but not up, so that noise cannot switch a policy back and forth. True for a
 * rise that only a recharge explains. */
static inline bool mobc_follow_gauge(uint32_t *level_ppm, uint32_t reading_ppm)
{
    bool recharged = reading_ppm > *level_ppm + MOBC_RECHARGE_PPM;
    if (recharged || reading_ppm < *level_ppm)
        *level_ppm = reading_ppm;
    return recharged;
}

/* Whether `want` is a query for the item. One that finds no entry is counted when the item comes.
 */
static inline bool mobc_is_query_for(const mobc_want *want, uint64_t id)
{
    return want->id == id && !(want->flags & MOBC_WANT_PREFETCH);
}

#endif
