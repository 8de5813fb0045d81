/* Synchronisation: predicting when reports come, so that the receiver can be off in between.
 *
 *            |<------- period ------->|
 *    air     [ report ]               [ report ]               [ report ]
 *                     ^ heard_at      ^ mobc_sync_report_at()
 *    receiver ________|          |____________|
 *                                |<-->| the margin: the guard time, and what the clocks may drift
 *
 * Each report says when the next one starts, and an invalidation report (IR) also gives the period
 * and the number of reports in an interval. From those the client predicts any later report. A
 * wrong prediction costs time or energy, never correctness.
 *
 * All times are microseconds on the client's clock. The spans in the struct are kept as the server
 * gave them, and the functions convert them to the client's clock. */
#ifndef MOBC_CLIENT_SYNC_H
#define MOBC_CLIENT_SYNC_H

#include "base/clock.h"
#include "client/link_hooks.h"
#include "wire/fragment.h"
#include "wire/packed.h"

/* Where the client's idea of the period and the counts comes from. */
typedef enum {
    MOBC_CADENCE_GUESSED,  /* No IR has given them, so only the next report can be predicted. */
    MOBC_CADENCE_BORROWED, /* They are those of an earlier server. */
    MOBC_CADENCE_KNOWN     /* They are those of the server that was heard last. */
} mobc_cadence_basis;

typedef struct mobc_sync {
    mobc_clock clock;
    mobc_link_hooks *link; /* This is NULL unless that part is attached. */
    uint32_t guard_us;
    uint32_t drift; /* The clocks' rates may differ by this much, in units of 2^-32. */
    int32_t rate;   /* The client's clock is known to run this much faster, likewise. */

    /* This is the client's one record of the server's cadence. */
    uint32_t source;           /* It names that server: see mobc_source_of. */
    uint32_t slack_us;         /* A frame may still arrive this long after it is due to start. */
    uint64_t period_us;        /* Reports are this far apart. */
    uint16_t grid_points;      /* This is zero if frames may start at any time. */
    uint16_t full_frame_ticks; /* So much of the slack is air time, or zero if that is not known. */
    uint8_t basis;             /* This is a mobc_cadence_basis. */
    uint8_t reports;           /* An interval has so many reports. */
    uint8_t window;            /* An IR lists the updates of so many intervals. */
    bool has_repeats;          /* The server repeats each report at the quarters of its period. */

    bool is_predicting;    /* The client can tell when the next report comes. */
    bool is_confirmed;     /* The last report came when the one before had predicted. */
    bool is_period_missed; /* The report that opened this period was awaited, and did not come. */
    bool ended_silence;    /* Contact came back in this period, after a missed report. */
    uint8_t uirs_left;     /* So many UIRs come before the next IR. */
    uint8_t misses;        /* So many awaited reports in a row did not come. */
    bool awaits_fragment;  /* The last frame left a report unfinished. */
    uint64_t heard_at;     /* The first frame of the last report ended then. */
    uint64_t next_us;      /* The next report that has not gone by starts so long after that. */
    uint64_t awaited_at;   /* The caller was told to wake for this report, or it is never. */
    uint64_t frame_at;     /* The server's last frame of any kind ended then. */
    uint64_t other_at;     /* A report of the server before this one was due then, or never. */
} mobc_sync;

/* `period_ms` is the period to assume until a report is heard, or zero. */
void mobc_sync_init(mobc_sync *self, uint32_t guard_us, uint32_t drift_ppm, uint32_t period_ms);

/* ---- Reading ---- */

static inline uint64_t mobc_sync_now(const mobc_sync *self)
{
    return self->clock.now;
}

/* These convert a span on the server's clock to one on the client's, and back. */
uint64_t mobc_sync_local_span(const mobc_sync *self, uint64_t span_us);
uint64_t mobc_sync_server_span(const mobc_sync *self, uint64_t span_us);

/* These are guesses until an IR is heard. */
uint64_t mobc_sync_period(const mobc_sync *self);
uint64_t mobc_sync_interval(const mobc_sync *self);
uint64_t mobc_sync_report_at(const mobc_sync *self);
uint64_t mobc_sync_next_ir(const mobc_sync *self);

/* Returns the time between the points of the server's grid, or zero if it has no grid. */
uint64_t mobc_sync_grid_step(const mobc_sync *self);
/* Returns how much later than predicted a report at `time` would be, within half a period. */
int64_t mobc_sync_error(const mobc_sync *self, uint64_t time);
/* Returns how far off a predicted time may be. */
uint64_t mobc_sync_margin(const mobc_sync *self, uint64_t time);
/* Returns the time by which a frame that is due to start at `time` should have come. */
uint64_t mobc_sync_arrival_limit(const mobc_sync *self, uint64_t time);

/* On any link a frame takes at most a quarter of a period, so at most a third of the delay from its
 * end to the next report. */
static inline uint64_t mobc_longest_frame_before(uint64_t next_us)
{
    return next_us / 3;
}

/* ---- Events ---- */

static inline void mobc_sync_read_clock(mobc_sync *self, mobcache_clock_fn read, void *user)
{
    mobc_clock_read(&self->clock, read, user);
}

/* Notes a message of any type. */
void mobc_sync_hear_message(mobc_sync *self, const mobc_heard *heard);
/* Takes the timing from a report's first fragment. `packing` is the head of the packed frame that
 * carried it, or all zeros. */
void mobc_sync_hear_report(mobc_sync *self, uint32_t source, uint64_t at,
                           const mobc_fragment *fragment, const mobc_parts *packing);
/* Counts a miss if the awaited report is overdue, and moves the prediction past the reports that
 * have gone by. It stops predicting once the clock may be half a period out. */
void mobc_sync_advance(mobc_sync *self);

static inline void mobc_sync_expect_fragment(mobc_sync *self, bool expects)
{
    self->awaits_fragment = expects;
}

/* The report at `time` will count as missed if it does not come. */
static inline void mobc_sync_await(mobc_sync *self, uint64_t time)
{
    self->awaited_at = time;
}

static inline void mobc_sync_stop_predicting(mobc_sync *self)
{
    self->is_predicting = false;
}

/* ---- For the link part ---- */

static inline void mobc_sync_attach_link(mobc_sync *self, mobc_link_hooks *link)
{
    self->link = link;
}

static inline void mobc_sync_set_rate(mobc_sync *self, int32_t rate)
{
    self->rate = rate;
}

/* Carries over from before a snapshot how well the prediction had done. */
static inline void mobc_sync_resume(mobc_sync *self, uint8_t misses, bool is_confirmed)
{
    self->is_confirmed = is_confirmed;
    self->misses = misses;
}

#endif
