#include "parts/link/rate.h"

/* An error of one tick may come of rounding alone. */
#define RATE_ROUNDING_US 256u
/* The margin is this many times the largest recent error. */
#define RATE_SAFETY_FACTOR 4u
/* The uncertainty falls to a quarter with each of the first few samples, whose errors are those of
 * the starting guess. After that it falls by an eighth, so that it remembers the worst. */
#define RATE_FIRST_SAMPLES 4u
/* Each missed report in a row widens the margin, up to so many. */
#define RATE_MISSES_COUNTED 4u
/* A suspect error corrects the rate by only this part of itself. */
#define RATE_SUSPECT_DIVISOR 64u
/* No rate is believed that is more than an eighth off. */
#define RATE_MAX (UINT32_C(1) << 29)

/* Returns part / whole, or the largest fraction if that is 1 or more. */
static uint32_t fraction_of(uint64_t part, uint64_t whole)
{
    for (; whole > UINT32_MAX; whole /= 2)
        part /= 2;
    return part < whole ? (uint32_t)((part << 32) / whole) : UINT32_MAX;
}

static uint32_t magnitude_of(int32_t number)
{
    return number < 0 ? 0 - (uint32_t)number : (uint32_t)number;
}

void mobc_rate_set_if_credible(mobc_sync *sync, int32_t rate)
{
    if (magnitude_of(rate) <= RATE_MAX)
        mobc_sync_set_rate(sync, rate);
}

uint32_t mobc_rate_worst_error(const mobc_sync *sync)
{
    /* A span that was shortened by a fraction r must grow by r / (1 - r) to be true again. */
    return mobc_min32(sync->drift, UINT32_MAX - 2 * RATE_MAX) + magnitude_of(sync->rate) / 4 * 5;
}

uint32_t mobc_rate_error_over(const mobc_rate_estimate *self, const mobc_sync *sync,
                              uint64_t span_us)
{
    if (!self->samples)
        return mobc_rate_worst_error(sync);
    /* A rate wanders with time, so it is less certain over a span longer than the sample's. */
    uint64_t growth = mobc_max((span_us + self->span_us / 2) / self->span_us, 1);
    /* One miss is most likely a lost frame. Several in a row are most likely the clock. */
    uint32_t misses = mobc_min32(sync->misses, RATE_MISSES_COUNTED);
    uint64_t widened = self->uncertainty * (mobc_min(growth, UINT16_MAX) << misses * misses);
    return (uint32_t)mobc_min(widened, mobc_rate_worst_error(sync));
}

void mobc_rate_sample(mobc_rate_estimate *self, mobc_sync *sync, uint64_t at, uint64_t next_us,
                      bool had_to_search)
{
    /* After too long there is no telling how many periods have passed. The margin then goes back to
     * its widest, so that the next report is heard and gives a sample. */
    uint64_t span = at - mobc_min(sync->heard_at, at);
    if (span < RATE_ROUNDING_US ||
        mobc_scale(span, mobc_rate_error_over(self, sync, span)) > mobc_sync_period(sync) / 2) {
        self->samples = 0;
        return;
    }
    int64_t error = mobc_sync_error(sync, at + mobc_sync_local_span(sync, next_us));
    uint64_t size = (uint64_t)(error < 0 ? -error : error);
    uint64_t beyond_rounding = size - mobc_min(size, RATE_ROUNDING_US);

    /* An error that the config's bound cannot explain is likely the link's delay, which varies both
     * ways, unless the client had to search. Small steps average out that delay. An error within
     * the rounding gets half a step for the same reason. */
    uint32_t step = mobc_min32(fraction_of(size, span), RATE_MAX);
    if (!had_to_search && step > sync->drift)
        step /= RATE_SUSPECT_DIVISOR;
    else if (!beyond_rounding)
        step /= 2;
    mobc_rate_set_if_credible(sync, sync->rate + (error < 0 ? -(int32_t)step : (int32_t)step));

    uint32_t latest = fraction_of(beyond_rounding * RATE_SAFETY_FACTOR + RATE_ROUNDING_US, span);
    uint32_t worst = mobc_rate_worst_error(sync);
    uint32_t before = self->samples ? self->uncertainty : worst;
    bool is_early = self->samples < RATE_FIRST_SAMPLES;
    self->uncertainty =
        mobc_min32(mobc_max32(latest, is_early ? before / 4 : before - before / 8), worst);
    self->samples += is_early;
    self->span_us = span;
}
