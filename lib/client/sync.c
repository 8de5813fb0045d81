#include "client/sync.h"

#include "base/clock.h"

/* The server's default cadence stands in until an IR gives the true one. */
#define SYNC_GUESSED_PERIOD_MS 4000u
#define SYNC_GUESSED_REPORTS 5u
/* After so many misses in a row the client searches. A search costs as much as hundreds of reports,
 * so plain loss must seldom start one: at 20% loss, 1 report in 3,000 does. */
#define SYNC_MAX_MISSES 5u
/* Where a period is over 1024 frames long, a search costs still more. Then 1 in 78,000 does. */
#define SYNC_MAX_MISSES_OF_RARE_REPORTS 7u
/* 2^32 / 10^6 and a few percent more, for the rounding of the times that a report gives. */
#define SYNC_DRIFT_PER_PPM 4400u

void mobc_sync_init(mobc_sync *self, uint32_t guard_us, uint32_t drift_ppm, uint32_t period_ms)
{
    self->origin = MOBC_CLOCK_ORIGIN - mobc_ticks_to_us(MOBC_REBASE_TICKS);
    self->guard = ((guard_us - 1) >> MOBC_TICK_SHIFT) + 1;
    self->drift = mobc_min32(drift_ppm, UINT32_MAX / SYNC_DRIFT_PER_PPM) * SYNC_DRIFT_PER_PPM;
    self->period = (mobc_ticks)((uint64_t)mobc_default(period_ms, SYNC_GUESSED_PERIOD_MS) * 1000 >>
                                MOBC_TICK_SHIFT);
    self->reports = period_ms ? 1 : SYNC_GUESSED_REPORTS;
}

bool mobc_sync_set_clock(mobc_sync *self, uint64_t clock)
{
    self->now = mobc_sync_to_ticks(self, clock);
    if (self->now < 2 * MOBC_REBASE_TICKS)
        return true;
    self->now = 2 * MOBC_REBASE_TICKS;
    mobc_sync_advance(self);
    self->origin += mobc_ticks_to_us(MOBC_REBASE_TICKS);
    if (self->synced_at > MOBC_REBASE_TICKS)
        self->synced_at -= MOBC_REBASE_TICKS;
    else
        self->earlier_drift += mobc_sync_drift_over(self, MOBC_REBASE_TICKS);
    mobc_rebase(&self->report_at);
    mobc_rebase(&self->awaited_at);
    mobc_rebase(&self->keepalive_at);
    mobc_rebase(&self->other_at);
    self->fragment_at = 0;
    return false;
}

mobc_ticks mobc_sync_to_ticks(const mobc_sync *self, uint64_t time)
{
    if (time < self->origin)
        return 0;
    return (mobc_ticks)mobc_min((time - self->origin) >> MOBC_TICK_SHIFT, MOBC_NEVER_TICKS);
}

uint64_t mobc_sync_to_clock(const mobc_sync *self, mobc_ticks time)
{
    if (time == MOBC_NEVER_TICKS)
        return MOBCACHE_NEVER;
    return time ? self->origin + mobc_ticks_to_us(time) : 0;
}

static MOBC_OUTLINE mobc_ticks span_of_periods(const mobc_sync *self, uint32_t count)
{
    return count * self->period + (count * self->period_rest_us >> MOBC_TICK_SHIFT);
}

mobc_ticks mobc_sync_interval(const mobc_sync *self)
{
    return span_of_periods(self, self->reports);
}

mobc_ticks mobc_sync_next_ir(const mobc_sync *self)
{
    if (!self->synced_at)
        return self->now + mobc_sync_interval(self);
    return self->report_at + span_of_periods(self, self->uirs_left);
}

/* Returns how far off a predicted time may be. */
static mobc_ticks timing_margin(const mobc_sync *self, mobc_ticks time)
{
    if (!self->synced_at || time < self->synced_at)
        return self->guard;
    mobc_ticks span = time - self->synced_at;
    return self->guard + self->earlier_drift +
           (self->link ? self->link->drift_within(self, span) : mobc_sync_drift_over(self, span));
}

/* Three ticks cover the rounding of the report's arrival, of the delay that it gave and of the
 * clock. */
mobc_ticks mobc_sync_arrival_limit(const mobc_sync *self, mobc_ticks time)
{
    return time + timing_margin(self, time) + self->slack + 3;
}

bool mobc_sync_hear(mobc_sync *self, mobc_ticks at, const mobc_header *header,
                    const mobc_fragment *fragment)
{
    const mobc_timing *timing = &fragment->timing;
    const mobc_cadence *cadence = &fragment->cadence;
    mobc_ticks believed_period = self->synced_at ? self->period : 0;
    uint32_t source = mobc_source_of(header);
    if (source != self->source) {
        self->source = source;
        self->knows_cadence = false;
        self->other_at = self->report_at;
    }
    if (cadence->period_us) {
        self->knows_cadence = true;
        self->period = (mobc_ticks)(cadence->period_us >> MOBC_TICK_SHIFT);
        self->period_rest_us = (uint8_t)cadence->period_us;
        self->reports = (uint8_t)cadence->reports;
        self->window = (uint8_t)cadence->window;
        self->slack = mobc_min32(cadence->slack_ticks, self->period);
    } else if (!self->knows_cadence) {
        /* On any link, a frame takes at most a quarter of a period. */
        self->slack = timing->next_ticks / 3;
        if (self->period < timing->next_ticks) {
            self->period = timing->next_ticks;
            self->reports = 1;
            self->window = 0;
        }
    }
    self->synced_at = at;
    self->report_at = at + timing->next_ticks;
    self->uirs_left = (uint8_t)mobc_min32(timing->uirs_left, self->reports - 1u);
    self->earlier_drift = self->awaited_at = 0;
    self->misses = self->report_rest_us = 0;
    /* A small change is only the clock's rate being learned. */
    return self->period - believed_period + believed_period / 8 > believed_period / 4;
}

void mobc_sync_note_applied(mobc_sync *self)
{
    /* One IR is held in reserve, in case the one that the client wakes for is lost. */
    self->keepalive_at = mobc_sync_next_ir(self);
    for (uint32_t irs = 2; irs < self->window && self->keepalive_at < self->now + MOBC_MAX_TICKS;
         irs++)
        self->keepalive_at += mobc_sync_interval(self);
}

void mobc_sync_advance(mobc_sync *self)
{
    /* A predicted time may be two ticks early, so a report that is due just now has not gone. */
    mobc_ticks now = self->now - 2;
    if (self->awaited_at && self->now < mobc_sync_arrival_limit(self, self->awaited_at)) {
        /* The awaited report may yet come, but those that were slept through have gone. */
        now = mobc_min32(now, self->awaited_at);
    } else if (self->awaited_at) {
        self->awaited_at = 0;
        self->misses++;
    }
    uint32_t max_misses =
        self->period / 1024 > self->slack ? SYNC_MAX_MISSES_OF_RARE_REPORTS : SYNC_MAX_MISSES;
    if (now > self->report_at && (!self->window || self->misses >= max_misses ||
                                  timing_margin(self, now) > self->period / 2))
        self->synced_at = 0;

    /* The margin grows with each period, so the test above bounds this loop. */
    while (self->synced_at && now > self->report_at) {
        uint32_t rest_us = (uint32_t)self->report_rest_us + self->period_rest_us;
        self->report_at += self->period + (rest_us >> MOBC_TICK_SHIFT);
        self->report_rest_us = (uint8_t)rest_us;
        self->uirs_left = (uint8_t)((self->uirs_left ? self->uirs_left : self->reports) - 1);
    }
}

void mobc_sync_listen_exactly(const mobc_sync *self, mobc_plan *plan, mobc_ticks from,
                              mobc_ticks until)
{
    until = mobc_sync_arrival_limit(self, until);
    if (until > self->now) {
        plan->listen_at = mobc_min32(plan->listen_at, from - timing_margin(self, from));
        plan->poll_at = mobc_min32(plan->poll_at, until);
    }
}

void mobc_sync_listen(const mobc_sync *self, mobc_plan *plan, mobc_ticks from, mobc_ticks until)
{
    if (self->link)
        self->link->listen_between(self, plan, from, until);
    else
        mobc_sync_listen_exactly(self, plan, from, until);
}

void mobc_sync_listen_at(const mobc_sync *self, mobc_plan *plan, mobc_ticks time)
{
    mobc_sync_listen(self, plan, time, time);
}

void mobc_sync_listen_to_other(const mobc_sync *self, mobc_plan *plan)
{
    mobc_ticks time = self->other_at, over = self->now - self->slack;
    if (time && time < over)
        time = over + self->period - (over - time) % self->period;
    mobc_sync_listen_exactly(self, plan, time, time);
}
