#include "link/timing.h"

#include "wire/packed.h"

/* An error of so many ticks may come of rounding alone. */
#define TIMING_ROUNDING_TICKS 2u
/* The margin is this many times the largest recent error. */
#define TIMING_SAFETY_FACTOR 4u
/* The uncertainty falls to a quarter with each of the first few samples, whose errors are those of
 * the starting guess. After that it falls by an eighth, so that it remembers the worst. */
#define TIMING_FIRST_SAMPLES 4u
#define TIMING_MISSES_COUNTED 4u
/* No rate is believed that is more than an eighth off. */
#define TIMING_MAX_RATE (1u << 29)

uint32_t mobc_fraction(uint32_t part, uint32_t whole)
{
    if (part >= whole)
        return UINT32_MAX;
    /* This is long division, since a 64-bit one would link a large helper on a 32-bit core. */
    uint32_t fraction = 0;
    for (uint32_t bit = 0; bit < 32; bit++) {
        part <<= 1;
        fraction <<= 1;
        if (part >= whole) {
            part -= whole;
            fraction++;
        }
    }
    return fraction;
}

static uint32_t magnitude_of(int32_t number)
{
    return number < 0 ? 0 - (uint32_t)number : (uint32_t)number;
}

/* The most that the rate can be wrong by, given the bound in the client's config. */
static uint32_t worst_uncertainty(const mobc_sync *sync)
{
    return mobc_min32(sync->drift, UINT32_MAX - TIMING_MAX_RATE) + magnitude_of(sync->rate);
}

mobc_ticks mobc_timing_drift(const mobc_link_timing *self, const mobc_sync *sync, mobc_ticks span)
{
    const mobc_server_timing *server = &self->server;
    uint32_t uncertainty = worst_uncertainty(sync);
    if (server->samples) {
        /* A rate wanders with time, so it is less certain over a span longer than the sample's. */
        uint32_t growth = mobc_default((span + server->span / 2) / server->span, 1);
        /* One miss is most likely a lost frame. Several in a row are most likely the clock. */
        uint32_t misses = mobc_min32(sync->misses, TIMING_MISSES_COUNTED);
        uint64_t widened =
            (uint64_t)server->uncertainty * (mobc_min32(growth, UINT16_MAX) << misses * misses);
        uncertainty = (uint32_t)mobc_min(widened, uncertainty);
    }
    return mobc_share(span, uncertainty);
}

static void set_bounded_rate(mobc_sync *sync, int32_t rate)
{
    int32_t bound = (int32_t)mobc_min32(sync->drift, TIMING_MAX_RATE);
    mobc_sync_set_rate(sync, rate > bound ? bound : rate < -bound ? -bound : rate);
}

static uint64_t local_period_us(const mobc_server_timing *server, const mobc_sync *sync)
{
    /* The offset keeps the product positive, so that the shift is well defined. */
    uint64_t scaled = (uint64_t)server->period * ((uint32_t)sync->rate + TIMING_MAX_RATE);
    uint64_t unscaled = (uint64_t)server->period * (((uint64_t)1 << 32) - TIMING_MAX_RATE);
    return ((scaled + unscaled) >> (32 - MOBC_TICK_SHIFT)) + server->period_rest_us;
}

/* Corrects the rate by a report that ended `span` after the last, and gives `next` as its delay. */
static void take_sample(mobc_link_timing *self, mobc_sync *sync, mobc_ticks span, mobc_ticks next)
{
    mobc_server_timing *server = &self->server;
    uint64_t period_us = local_period_us(server, sync);
    mobc_ticks period = (mobc_ticks)(period_us >> MOBC_TICK_SHIFT);
    /* After too long there is no telling how many periods have passed. */
    if (!span || mobc_timing_drift(self, sync, span) > period / 2)
        return;
    mobc_ticks apart =
        span + mobc_sync_local_span(sync, next) - mobc_sync_local_span(sync, server->next);
    uint32_t periods = (apart + period / 2) / period;
    int32_t error = (int32_t)(apart - (uint32_t)(periods * period_us >> MOBC_TICK_SHIFT));
    uint32_t size = magnitude_of(error), beyond = size - mobc_min32(size, TIMING_ROUNDING_TICKS);

    int32_t step = (int32_t)mobc_min32(mobc_fraction(size, span), TIMING_MAX_RATE);
    /* Half steps average the rounding away. */
    step = beyond ? step : step / 2;
    set_bounded_rate(sync, sync->rate + (error < 0 ? -step : step));

    uint32_t before = server->samples ? server->uncertainty : worst_uncertainty(sync);
    uint32_t now = mobc_fraction(
        mobc_min32(beyond, span / TIMING_SAFETY_FACTOR) * TIMING_SAFETY_FACTOR + 1, span);
    bool is_early = server->samples < TIMING_FIRST_SAMPLES;
    server->uncertainty = mobc_min32(mobc_max32(now, is_early ? before / 4 : before - before / 8),
                                     worst_uncertainty(sync));
    server->samples += is_early;
    server->span = span;
}

/* Every report is given the cadence, so that the period follows the rate between IRs too. */
static void convert_report(const mobc_server_timing *server, const mobc_sync *sync,
                           mobc_fragment *fragment)
{
    mobc_timing *timing = &fragment->timing;
    timing->uirs_left = server->uirs_left;
    timing->next_ticks = mobc_sync_local_span(sync, server->next);
    timing->schedule_ticks = mobc_sync_local_span(sync, timing->schedule_ticks);
    fragment->cadence = (mobc_cadence){.period_us = local_period_us(server, sync),
                                       .reports = server->reports,
                                       .window = server->window,
                                       .slack_ticks = mobc_sync_local_span(sync, server->slack)};
}

void mobc_timing_hear(mobc_link_timing *self, mobc_sync *sync, const mobc_heard *heard,
                      uint32_t grid_points, mobc_fragment *fragment)
{
    mobc_server_timing *server = &self->server;
    const mobc_header *header = &heard->frame.header;
    const mobc_cadence *cadence = &fragment->cadence;
    if (header->sender != server->sender || header->epoch != server->epoch) {
        *self = (mobc_link_timing){.server = {.sender = header->sender, .epoch = header->epoch}};
    }
    if (cadence->period_us) {
        server->period = (uint32_t)(cadence->period_us >> MOBC_TICK_SHIFT);
        server->period_rest_us = (uint8_t)cadence->period_us;
        server->reports = cadence->reports;
        server->window = cadence->window;
        server->slack = cadence->slack_ticks;
    }
    uint64_t span = (heard->at - self->heard_at) >> MOBC_TICK_SHIFT;
    if (server->period && span < MOBC_REBASE_TICKS)
        take_sample(self, sync, (mobc_ticks)span, fragment->timing.next_ticks);
    self->heard_at = heard->at;
    server->grid_points = grid_points;
    server->next = fragment->timing.next_ticks;
    server->uirs_left = fragment->timing.uirs_left;
    convert_report(server, sync, fragment);
}

static bool saved_timing_is_sound(const mobc_server_timing *server)
{
    return (server->reports | server->window | server->period_rest_us) <= UINT8_MAX &&
           server->reports && server->period >= MOBC_MIN_PERIOD_US >> MOBC_TICK_SHIFT &&
           server->period < MOBC_MAX_TICKS / server->reports &&
           (server->next | server->slack) <= MOBC_MAX_TICKS &&
           server->grid_points <= MOBC_MAX_GRID_POINTS && (server->span || !server->samples);
}

void mobc_timing_restore(mobc_link_timing *self, mobc_sync *sync, const mobc_link_timing *saved,
                         int32_t rate)
{
    const mobc_server_timing *server = &saved->server;
    set_bounded_rate(sync, rate);
    mobc_ticks at = mobc_sync_to_ticks(sync, saved->heard_at);
    if (!at || !saved_timing_is_sound(server))
        return;
    *self = *saved;
    mobc_fragment fragment;
    fragment.timing.schedule_ticks = 0;
    convert_report(server, sync, &fragment);
    mobc_sync_hear(sync, at, &(mobc_header){.sender = server->sender, .epoch = server->epoch},
                   &fragment);
}
