#include "client/search.h"

/* Out of range, the client searches so many times on end, and then rests for longer and longer: at
 * most so many searches' time, or fewer while a query waits. */
#define SEARCH_EAGER 3u
#define SEARCH_MAX_REST 30u
#define SEARCH_MAX_URGENT_REST 4u

void mobc_search_plan(mobc_search_state *self, const mobc_sync *sync, mobc_random *random,
                      bool urgent, mobc_plan *plan)
{
    uint64_t now = sync->clock->now;
    uint64_t length = sync->cadence.period_us ? sync->cadence.period_us : mobc_sync_interval(sync);
    uint32_t max_rest = urgent ? SEARCH_MAX_URGENT_REST : SEARCH_MAX_REST;
    if (now > self->starts_at + 2 * length || self->starts_at > now + max_rest * length) {
        /* The client has just lost the schedule or woken from a sleep, or a query has come. */
        self->starts_at = now;
        self->failures = 0;
    } else if (now > self->starts_at + length) {
        uint32_t rest = mobc_min32(++self->failures / SEARCH_EAGER * 2, max_rest);
        self->starts_at = now + (mobc_random_below(random, rest * 16) * length >> 4);
    }
    mobc_lower_to(&plan->listen_at, self->starts_at);
    mobc_lower_to(&plan->poll_at, self->starts_at + length + length / 4);
}
