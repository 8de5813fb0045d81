/* The uplink's timing: when the client may send, and when it asks again.
 *
 * A round is the time in which a request should be served: the interval after the next IR or, with
 * priority, one period. A request that goes unanswered may have collided with others, so retries
 * use binary exponential back-off. After the third, the client waits a random time of up to 1 more
 * interval, then 2, 4 and so on. */
#ifndef MOBC_CLIENT_UPLINK_H
#define MOBC_CLIENT_UPLINK_H

#include "base/random.h"
#include "client/sync.h"
#include "client/wants.h"

typedef struct {
    /* The client has heard what the server offered after its last IR. If it has not, an item that
     * did not come is no sign that the request was lost. */
    bool knows_offers;
    uint8_t long_waits; /* of an interval each, for a busy transport */
    /* A query that timed out leaves its back-off here, for the next query of the same item.
     * Otherwise a crowd of callers with timeouts would never back off. */
    uint8_t failed_asked;
    uint32_t served_by;  /* the source that last sent an item that was wanted */
    uint32_t failed_ids; /* a bit for each hash of an id */
    mobc_ticks failed_ask_at;
    mobc_ticks free_at; /* nothing is sent before this */
    mobc_ticks backoff; /* the last wait for a busy transport; zero after a success */
} mobc_uplink;

static inline void mobc_uplink_rebase(mobc_uplink *self)
{
    mobc_rebase(&self->failed_ask_at);
    mobc_rebase(&self->free_at);
}

/* A cell may be too full ever to send the schedules that it announces. If two in a row do not come,
 * the second counts as heard, so that the client still backs off. */
static inline void mobc_uplink_note_ir(mobc_uplink *self, bool has_schedule)
{
    self->knows_offers = !(has_schedule & self->knows_offers);
}

static inline void mobc_uplink_note_schedule(mobc_uplink *self)
{
    self->knows_offers = true;
}

/* Notes that requests are getting through, or that they may now. */
static inline void mobc_uplink_note_success(mobc_uplink *self)
{
    self->failed_ids = 0;
}

static inline void mobc_uplink_note_served(mobc_uplink *self, uint32_t source)
{
    self->served_by = source;
}

void mobc_uplink_note_timeout(mobc_uplink *self, const mobc_want *want);
/* Has a new query take over the back-off that an earlier one for its item has left. */
void mobc_uplink_resume_backoff(const mobc_uplink *self, const mobc_sync *sync, mobc_want *want);

static inline void mobc_uplink_note_sent(mobc_uplink *self)
{
    self->backoff = 0;
}

static inline void mobc_uplink_wait_until(mobc_uplink *self, mobc_ticks time)
{
    self->free_at = time;
}

/* Waits longer each time that the transport is busy, up to an interval. Returns true now and then
 * while that goes on, when the frame should count as lost. */
bool mobc_uplink_note_busy(mobc_uplink *self, const mobc_sync *sync, mobc_random *random);

/* Returns when to ask again for an item that has just been asked for, for the `asked`th time. */
mobc_ticks mobc_retry_time(const mobc_sync *sync, mobc_random *random, uint32_t asked,
                           bool priority);

#endif
