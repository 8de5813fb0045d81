/* The caller's clock, made safe to do sums with: it never goes back, and starts far from both ends
 * of its range. */
#ifndef MOBC_CLOCK_H
#define MOBC_CLOCK_H

#include "base/util.h"

/* What it reads at first. */
#define MOBC_CLOCK_ORIGIN ((uint64_t)1 << 48)

typedef struct {
    uint64_t now; /* ours, as of the last reading */
    uint64_t raw; /* the caller's, at that reading */
} mobc_clock;

void mobc_clock_read(mobc_clock *clock, mobcache_clock_fn read, void *user);

/* One of our times on the caller's clock. The past becomes now. */
uint64_t mobc_clock_to_caller(const mobc_clock *clock, uint64_t time);

/* Saturates at MOBCACHE_NEVER. */
static inline uint64_t mobc_after(uint64_t time, uint64_t delay)
{
    return time + delay < time ? MOBCACHE_NEVER : time + delay;
}

#endif
