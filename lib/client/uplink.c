#include "client/uplink.h"

#define UPLINK_FIRST_BACKOFF_US 2048u
#define UPLINK_MAX_BACKOFF_US 1000000u
#define UPLINK_MAX_IDLE_ROUNDS 4u

void mobc_uplink_note_sent(mobc_uplink *self)
{
    self->backoff_us = 0;
}

void mobc_uplink_note_busy(mobc_uplink *self, const mobc_sync *sync, mobc_random *random)
{
    uint32_t backoff = mobc_default(self->backoff_us, UPLINK_FIRST_BACKOFF_US);
    self->free_at = sync->clock->now + backoff / 2 + mobc_random_below(random, backoff);
    self->backoff_us = mobc_min32(2 * backoff, UPLINK_MAX_BACKOFF_US);
}

void mobc_uplink_plan(const mobc_uplink *self, mobc_plan *plan, uint64_t time)
{
    mobc_lower_to(&plan->poll_at, mobc_max(time, self->free_at));
}

uint64_t mobc_retry_time(const mobc_sync *sync, mobc_random *random, uint32_t asked, bool priority)
{
    /* An item is due in the round after the next IR. Asking again late in that round loses no time,
     * since the server would hold the request for the IR after anyway. */
    uint64_t start = mobc_max(sync->clock->now, priority ? 0 : mobc_sync_next_ir(sync));
    uint64_t round = priority ? mobc_sync_period(sync) : mobc_sync_interval(sync);
    uint64_t idle_rounds =
        mobc_random_below(random, mobc_min32(asked / 3, UPLINK_MAX_IDLE_ROUNDS) + 1);
    uint64_t into_round = round / 2 + round / 8 + mobc_random_below(random, round / 4);
    return start + idle_rounds * round + into_round;
}
