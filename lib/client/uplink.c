#include "client/uplink.h"

/* This is 2 ms. */
#define UPLINK_FIRST_BACKOFF_TICKS 8u
/* A transport may be busy for a good while because of a duty cycle, so it gets this many intervals
 * before a frame is given up. */
#define UPLINK_WAITS_PER_LOSS 4u
/* So many requests are made before any back-off, since plain loss is the likelier cause. */
#define UPLINK_PROMPT_TRIES 2u
/* The back-off stops doubling at 64 intervals, or at the first value over 36 minutes. It stays at
 * 32 for the first 16 requests, since the last of a crowd would wait on a link that is idle by
 * then. */
#define UPLINK_MAX_DOUBLINGS 6u
#define UPLINK_TRIES_BEFORE_LAST_DOUBLING 16u
#define UPLINK_LONG_WAIT_TICKS (UINT32_C(1) << 23)

static uint32_t bit_of_id(uint64_t id)
{
    return (uint32_t)1 << ((uint32_t)id * 0x9e3779b1u >> 27);
}

void mobc_uplink_note_timeout(mobc_uplink *self, const mobc_want *want)
{
    if (want->asked >= (want->flags & MOBC_WANT_CANCELLED ? UPLINK_PROMPT_TRIES : 1)) {
        self->failed_ids |= bit_of_id(want->id);
        self->failed_asked = want->asked;
        self->failed_ask_at = want->ask_at;
    }
}

void mobc_uplink_resume_backoff(const mobc_uplink *self, const mobc_sync *sync, mobc_want *want)
{
    /* One request is no failure yet, but is still at the server until it is due to be repeated.
     * Only a query with priority does not wait for it. */
    bool has_failed = self->failed_asked >= UPLINK_PROMPT_TRIES;
    if (self->failed_ids & bit_of_id(want->id) && (has_failed || sync->now < self->failed_ask_at)) {
        bool waits = has_failed || !(want->flags & MOBC_WANT_PRIORITY);
        mobc_want_set_backoff(want, self->failed_asked, waits ? self->failed_ask_at : 0);
    }
}

bool mobc_uplink_note_busy(mobc_uplink *self, const mobc_sync *sync, mobc_random *random)
{
    mobc_ticks interval = mobc_sync_interval(sync);
    self->backoff =
        mobc_min32(mobc_default(2 * self->backoff, UPLINK_FIRST_BACKOFF_TICKS), interval);
    self->free_at = sync->now + self->backoff - mobc_random_below(random, self->backoff / 2);
    return self->backoff == interval && ++self->long_waits % UPLINK_WAITS_PER_LOSS == 0;
}

mobc_ticks mobc_retry_time(const mobc_sync *sync, mobc_random *random, uint32_t asked,
                           bool priority)
{
    /* Asking again late in the round loses no time, since the server would hold the request for the
     * IR after it anyway. */
    mobc_ticks start = priority ? sync->now : mobc_max32(sync->now, mobc_sync_next_ir(sync));
    mobc_ticks round = priority ? sync->period : mobc_sync_interval(sync);
    mobc_ticks spread = round / 4;
    if (asked > UPLINK_PROMPT_TRIES) {
        spread = mobc_sync_interval(sync);
        uint32_t most = UPLINK_MAX_DOUBLINGS - (asked <= UPLINK_TRIES_BEFORE_LAST_DOUBLING);
        uint32_t doublings = mobc_min32(asked - UPLINK_PROMPT_TRIES - 1, most);
        for (; doublings && spread < UPLINK_LONG_WAIT_TICKS; doublings--)
            spread *= 2;
    }
    return start + round / 2 + round / 8 + 1 + mobc_random_below(random, spread);
}
