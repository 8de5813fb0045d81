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
 * wrong prediction costs time or energy, never correctness. A time of zero means none. */
#ifndef MOBC_CLIENT_SYNC_H
#define MOBC_CLIENT_SYNC_H

#include "base/clock.h"
#include "client/view.h"
#include "wire/fragment.h"

typedef struct {
    const mobc_clock *clock;
    const mobc_settings *settings;
    /* The cadence is that of the server last heard. Otherwise only its next report is known. */
    bool knows_cadence;
    uint8_t uirs_left; /* before the next IR, counting from `report_at` */
    uint8_t misses;    /* reports listened for in vain, in a row */
    uint32_t source;   /* the last report's sender and epoch, hashed */
    mobc_cadence cadence;
    uint64_t synced_at; /* when the last report was heard; zero once the prediction is lost */
    uint64_t report_at;
    uint64_t awaited_at;   /* the report that the caller was told to wake for */
    uint64_t keepalive_at; /* the last IR but one that will still reach back to the cache */
    uint64_t fragment_at;  /* when a fragment came of a report that has more to come */
} mobc_sync;

static inline void mobc_sync_init(mobc_sync *self, const mobc_clock *clock,
                                  const mobc_settings *settings)
{
    self->clock = clock;
    self->settings = settings;
}

/* These three are guesses until an IR is heard. */
uint64_t mobc_sync_period(const mobc_sync *self);
uint64_t mobc_sync_interval(const mobc_sync *self);
uint64_t mobc_sync_next_ir(const mobc_sync *self);

/* Takes the timing from a report's first fragment. Says whether the period has changed. */
bool mobc_sync_hear(mobc_sync *self, const mobc_heard *heard, const mobc_fragment *fragment);
/* Notes that the cache is now valid through the last report. */
void mobc_sync_note_applied(mobc_sync *self);

static inline void mobc_sync_expect_fragment(mobc_sync *self, uint64_t after)
{
    self->fragment_at = after;
}

/* Moves the prediction past the reports that have gone by, or gives it up. */
void mobc_sync_advance(mobc_sync *self);

/* Adds to a plan: listen from `from` until a frame that starts by `until` has had time to come. */
void mobc_sync_listen(const mobc_sync *self, mobc_plan *plan, uint64_t from, uint64_t until);
/* Does so for the report at `time`, which counts as missed if it does not come. */
void mobc_sync_await(mobc_sync *self, mobc_plan *plan, uint64_t time);

#endif
