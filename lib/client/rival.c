#include "client/rival.h"

/* The least waits, in the longer of the client's and the rival's intervals. The client must also
 * hear more reports than that, so that a sleep cannot pass for the wait. */
#define RIVAL_LOWER_INTERVALS 10u
#define RIVAL_UNORDERED_INTERVALS 2u
/* Another rival takes this one's place after so many reports with none from this one. Several cells
 * may be in range, and each change starts the wait again, so plain loss must seldom cause one. */
#define RIVAL_MAX_STRANGERS 32u

static void expect_rival_report(mobc_rival *self, const mobc_sync *sync, mobc_ticks delay)
{
    /* On any link, a frame takes at most a quarter of a period. */
    mobc_ticks due_at = sync->now + delay;
    self->listen_until = due_at + delay / 3;
    self->listen_from = due_at - mobc_sync_drift_over(sync, delay);
}

/* Says whether the rival was first heard at least `count` times `span` ago. */
static MOBC_OUTLINE bool has_waited(const mobc_rival *self, const mobc_clock *clock, uint32_t count,
                                    mobc_ticks span)
{
    return (clock->now - self->since) >> MOBC_TICK_SHIFT >= (uint64_t)count * span;
}

bool mobc_rival_hear(mobc_rival *self, const mobc_sync *sync, const mobc_header *header,
                     const mobc_fragment *fragment, const mobc_clock *clock, bool is_lower)
{
    uint32_t source = mobc_source_of(header), sequence = (uint32_t)header->sequence;
    bool is_new = source != self->source;
    bool is_awaited = self->since && sync->now < self->listen_from;
    if (!is_new || !is_awaited)
        expect_rival_report(self, sync, fragment->timing.next_ticks);
    /* A server that keeps restarting is followed without that delay, since its wait is short. */
    if (is_new ? self->source && (is_lower || is_awaited) && ++self->strangers < RIVAL_MAX_STRANGERS
               : sequence - self->last_sequence - 1 > UINT32_MAX / 2)
        return false;
    self->strangers = 0;
    self->source = source;
    self->last_sequence = sequence;

    /* Only an IR gives the period. A live server sends at least a message in each. */
    if (is_new || fragment->cadence.period_us) {
        self->period = (mobc_ticks)(fragment->cadence.period_us >> MOBC_TICK_SHIFT);
        self->periods = (uint8_t)fragment->cadence.reports;
    }
    if (is_new || (self->period &&
                   has_waited(self, clock, sequence - self->first_sequence, 2 * self->period))) {
        self->since = clock->now;
        self->first_sequence = sequence;
        self->reports = 0;
        return false;
    }
    mobc_ticks interval = mobc_max32(mobc_sync_interval(sync), self->period * self->periods);
    uint32_t intervals = is_lower ? RIVAL_LOWER_INTERVALS : RIVAL_UNORDERED_INTERVALS;
    return ++self->reports >= intervals && self->period &&
           has_waited(self, clock, intervals, interval) &&
           has_waited(self, clock, is_lower ? self->wait_s : 0, MOBC_TICKS_PER_S);
}
