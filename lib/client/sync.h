/* Synchronisation: predicting when reports come, so that the receiver can be off in between.
 *
 *            |<------- period ------->|
 *    air     [ report ]               [ report ]               [ report ]
 *                     ^ synced_at     ^ report_at
 *    receiver ________|          |____________|
 *                                |<-->| the margin: the guard time, and what the clocks may drift
 *
 * Each report says when the next one starts, and an invalidation report (IR) also gives the period
 * and the number of reports in an interval. From those the client predicts any later report. A
 * wrong prediction costs time or energy, never correctness.
 *
 * This part also keeps the clock that all planning uses: see mobc_ticks. */
#ifndef MOBC_CLIENT_SYNC_H
#define MOBC_CLIENT_SYNC_H

#include "client/link_hooks.h"

typedef struct mobc_sync {
    /* The period and the counts are those of the server last heard. Otherwise they are another
     * server's or a guess, and only the next report is known. */
    bool knows_cadence;
    uint8_t reports, window;                /* as in an IR; `window` is zero until one is heard */
    uint8_t uirs_left;                      /* before the next IR, counting from `report_at` */
    uint8_t misses;                         /* reports listened for in vain, in a row */
    uint8_t period_rest_us, report_rest_us; /* the parts of a tick that those two leave out */
    uint32_t source;                        /* the last report's sender and epoch, hashed */
    mobc_ticks now;
    mobc_ticks period;
    mobc_ticks slack; /* how long after its start a frame may still arrive */
    mobc_ticks guard;
    uint32_t drift;        /* how far the clocks' rates may differ, in units of 2^-32 */
    int32_t rate;          /* how much faster this clock is known to run, likewise */
    mobc_link_hooks *link; /* NULL unless that part is attached */

    mobc_ticks synced_at;     /* when the last report was heard; zero once the prediction is lost */
    mobc_ticks earlier_drift; /* what built up before `synced_at`, if a rebase has moved that up */
    mobc_ticks report_at;
    mobc_ticks awaited_at;   /* the report that the caller was told to wake for */
    mobc_ticks keepalive_at; /* the last IR but one that will still reach back to the cache */
    mobc_ticks fragment_at;  /* when a fragment came of a report that has more to come */
    mobc_ticks other_at;     /* a report of the server that was followed before this one */
    uint64_t origin;         /* the client's clock at tick zero */
} mobc_sync;

/* `period_ms` is the period to assume until a report is heard, or zero. */
void mobc_sync_init(mobc_sync *self, uint32_t guard_us, uint32_t drift_ppm, uint32_t period_ms);

/* Moves `now` up to the client's clock. If it returns false, it has got only as far as a rebase:
 * apply mobc_rebase to every time that is kept elsewhere, and call it again. */
bool mobc_sync_set_clock(mobc_sync *self, uint64_t clock);

/* These convert times between the client's clock and ticks. Both keep zero and "never" as they are.
 */
mobc_ticks mobc_sync_to_ticks(const mobc_sync *self, uint64_t time);
uint64_t mobc_sync_to_clock(const mobc_sync *self, mobc_ticks time);

static inline void mobc_sync_attach_link(mobc_sync *self, mobc_link_hooks *link)
{
    self->link = link;
}

static inline void mobc_sync_set_rate(mobc_sync *self, int32_t rate)
{
    self->rate = rate;
}

/* Converts a span on the server's clock to one on the client's. */
static inline mobc_ticks mobc_sync_local_span(const mobc_sync *self, mobc_ticks span)
{
    return span + (mobc_ticks)((uint64_t)((int64_t)(int32_t)span * self->rate) >> 32);
}

/* Returns the most that the clocks may drift apart in `span`. */
static inline mobc_ticks mobc_sync_drift_over(const mobc_sync *self, mobc_ticks span)
{
    return (mobc_ticks)((uint64_t)span * self->drift >> 32);
}

/* These are guesses until an IR is heard. */
mobc_ticks mobc_sync_interval(const mobc_sync *self);
mobc_ticks mobc_sync_next_ir(const mobc_sync *self);

/* Takes the timing from a report's first fragment, which ended at `at`. Says whether the client had
 * no prediction before, or a wrong period. */
bool mobc_sync_hear(mobc_sync *self, mobc_ticks at, const mobc_header *header,
                    const mobc_fragment *fragment);
/* Notes that the cache is now valid through the last report. */
void mobc_sync_note_applied(mobc_sync *self);

static inline void mobc_sync_expect_fragment(mobc_sync *self, mobc_ticks after)
{
    self->fragment_at = after;
}

static inline void mobc_sync_drop(mobc_sync *self)
{
    self->synced_at = 0;
}

/* Carries over the misses from before a snapshot. */
static inline void mobc_sync_set_misses(mobc_sync *self, uint8_t misses)
{
    self->misses = misses;
}

/* Moves the prediction past the reports that have gone by, or gives it up. */
void mobc_sync_advance(mobc_sync *self);

/* Returns the time by which a frame that is due to start at `time` should have come. */
mobc_ticks mobc_sync_arrival_limit(const mobc_sync *self, mobc_ticks time);

/* Adds to a plan: listen from `from` until a frame that starts by `until` has had time to come. */
void mobc_sync_listen_exactly(const mobc_sync *self, mobc_plan *plan, mobc_ticks from,
                              mobc_ticks until);
/* Likewise, but if the server has a grid, both times are rounded up to it and the client listens
 * only at its points. */
void mobc_sync_listen(const mobc_sync *self, mobc_plan *plan, mobc_ticks from, mobc_ticks until);
/* Does so for one frame that starts at `time`. */
void mobc_sync_listen_at(const mobc_sync *self, mobc_plan *plan, mobc_ticks time);

/* Does so for the other server's next report, taking its period to be the same as this one's. */
void mobc_sync_listen_to_other(const mobc_sync *self, mobc_plan *plan);

/* Does so for the report at `time`, which counts as missed if it does not come. */
static inline void mobc_sync_await(mobc_sync *self, mobc_plan *plan, mobc_ticks time)
{
    self->awaited_at = time;
    mobc_sync_listen_exactly(self, plan, time, time);
}

#endif
