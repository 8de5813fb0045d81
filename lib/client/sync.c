#include "client/sync.h"

/* The server's default cadence stands in until an IR gives the true one. */
#define SYNC_GUESSED_PERIOD_US 4000000u
#define SYNC_GUESSED_REPORTS 5u
/* After so many misses in a row the client searches. A search costs as much as hundreds of reports,
 * so plain loss must seldom start one: at 20% loss, 1 report in 3,000 does. */
#define SYNC_MAX_MISSES 5u

uint64_t mobc_sync_period(const mobc_sync *self)
{
    return self->cadence.period_us ? self->cadence.period_us : SYNC_GUESSED_PERIOD_US;
}

uint64_t mobc_sync_interval(const mobc_sync *self)
{
    return mobc_sync_period(self) * mobc_default(self->cadence.reports, SYNC_GUESSED_REPORTS);
}

uint64_t mobc_sync_next_ir(const mobc_sync *self)
{
    if (!self->synced_at)
        return self->clock->now + mobc_sync_interval(self);
    return self->report_at + self->uirs_left * mobc_sync_period(self);
}

/* Returns how far off a predicted time may be. */
static uint64_t timing_margin(const mobc_sync *self, uint64_t time)
{
    uint64_t elapsed = self->synced_at && time > self->synced_at ? time - self->synced_at : 0;
    /* 1100 / 2^30 is a little over a millionth. */
    return self->settings->guard_us + ((elapsed >> 10) * self->settings->drift_ppm * 1100 >> 20);
}

/* Returns the time by which a frame that is due to start at `time` should have come. */
static MOBC_OUTLINE uint64_t arrival_limit(const mobc_sync *self, uint64_t time)
{
    return time + timing_margin(self, time) + mobc_ticks_to_us(self->cadence.slack_ticks + 1);
}

bool mobc_sync_hear(mobc_sync *self, const mobc_heard *heard, const mobc_fragment *fragment)
{
    const mobc_timing *timing = &fragment->timing;
    const mobc_header *header = &heard->frame.header;
    uint32_t source = header->sender + header->epoch * 0x9e3779b1u;
    self->knows_cadence &= source == self->source;
    self->source = source;
    /* On any link, a frame takes at most a quarter of a period. */
    if (!self->knows_cadence)
        self->cadence.slack_ticks = timing->next_ticks / 3;
    self->synced_at = heard->at;
    self->report_at = heard->at + mobc_ticks_to_us(timing->next_ticks);
    self->uirs_left = (uint8_t)timing->uirs_left;
    self->awaited_at = 0;
    self->misses = 0;
    if (header->type != MOBC_FRAME_IR)
        return false;

    bool retimed = self->cadence.period_us != fragment->cadence.period_us;
    self->cadence = fragment->cadence;
    self->knows_cadence = true;
    return retimed;
}

void mobc_sync_note_applied(mobc_sync *self)
{
    /* One IR is held in reserve, in case the one that the client wakes for is lost. */
    uint32_t spare_irs = self->cadence.window > 2 ? self->cadence.window - 2 : 0;
    self->keepalive_at = mobc_sync_next_ir(self) + spare_irs * mobc_sync_interval(self);
}

void mobc_sync_advance(mobc_sync *self)
{
    uint64_t now = self->clock->now;
    if (self->awaited_at && now < arrival_limit(self, self->awaited_at)) {
        /* The awaited report may yet come, but those that were slept through have gone. */
        mobc_lower_to(&now, self->awaited_at);
    } else if (self->awaited_at) {
        self->awaited_at = 0;
        self->misses++;
    }
    if (!self->synced_at || now <= self->report_at)
        return;

    uint32_t period = self->cadence.period_us, reports = self->cadence.reports;
    uint64_t late = now - self->report_at;
    if (!period || late > UINT32_MAX || self->misses >= SYNC_MAX_MISSES ||
        timing_margin(self, now) > period / 2) {
        self->synced_at = 0;
        return;
    }
    uint32_t passed = ((uint32_t)late - 1) / period + 1;
    self->report_at += (uint64_t)passed * period;
    self->uirs_left = (uint8_t)((self->uirs_left + reports - passed % reports) % reports);
}

void mobc_sync_listen(const mobc_sync *self, mobc_plan *plan, uint64_t from, uint64_t until)
{
    until = arrival_limit(self, until);
    if (until <= self->clock->now)
        return;
    mobc_lower_to(&plan->listen_at, from - timing_margin(self, from));
    mobc_lower_to(&plan->poll_at, until);
}

void mobc_sync_await(mobc_sync *self, mobc_plan *plan, uint64_t time)
{
    self->awaited_at = time;
    mobc_sync_listen(self, plan, time, time);
}
