#include "client/search.h"

/* A client that has never heard a server does not know the period. Its first search lasts 134 s,
 * which covers most. */
#define SEARCH_FIRST_TICKS (UINT32_C(1) << 19)
/* This is 72 minutes. */
#define SEARCH_EXTENSION_TICKS (UINT32_C(1) << 24)

/* Returns the end of a search that starts now, and lasts a period or `least` if that is longer. */
static mobc_ticks end_of_search(const mobc_sync *sync, mobc_ticks least)
{
    /* The last frame must have time to arrive, and the clock may run fast. */
    mobc_ticks length = mobc_max32(sync->period, least);
    return sync->now + length + length / 16 + sync->slack;
}

static void search_for(mobc_searcher *self, const mobc_sync *sync, mobc_ticks least)
{
    /* A rest that is cut short counts only as far as it went. */
    if (self->starts_at > sync->now)
        self->tried -= self->starts_at - sync->now;
    self->starts_at = sync->now;
    self->ends_at = mobc_max32(self->ends_at, end_of_search(sync, least));
}

void mobc_search_once(mobc_searcher *self, const mobc_sync *sync)
{
    search_for(self, sync, sync->synced_at ? 0 : self->shortest);
}

void mobc_search_extend(mobc_searcher *self, const mobc_sync *sync, uint32_t source, bool is_new)
{
    bool knows_period = source == sync->source && sync->knows_cadence;
    if (is_new || !self->was_extended)
        search_for(self, sync, knows_period ? 0 : SEARCH_EXTENSION_TICKS);
    self->was_extended = true;
}

void mobc_search_limit(mobc_searcher *self, const mobc_sync *sync)
{
    self->was_extended = false;
    self->ends_at = mobc_min32(self->ends_at, end_of_search(sync, 0));
}

bool mobc_search_end_if_due(mobc_searcher *self, const mobc_sync *sync, mobc_random *random)
{
    if (!self->ends_at || self->ends_at > sync->now)
        return false;
    if (!sync->synced_at) {
        /* Only the planned time counts, so a long sleep does not make the next rest long. */
        self->tried += self->ends_at - self->starts_at;
        mobc_ticks rest = mobc_min32(self->tried / 4, self->max_rest);
        rest -= mobc_random_below(random, rest / 4);
        self->tried = mobc_min32(self->tried + rest, 4 * self->max_rest);
        self->starts_at = self->ends_at + rest;
    }
    self->ends_at = 0;
    return self->tried > (sync->window ? self->max_rest / 4 : 0);
}

void mobc_search_start_if_due(mobc_searcher *self, const mobc_sync *sync)
{
    if (!self->ends_at && self->starts_at <= sync->now) {
        bool is_first = !sync->source && !self->tried;
        search_for(self, sync, is_first ? SEARCH_FIRST_TICKS : self->shortest);
    }
}

void mobc_search_plan(const mobc_searcher *self, const mobc_sync *sync, mobc_plan *plan)
{
    mobc_ticks next = mobc_default(self->ends_at, self->starts_at);
    if (next > sync->now) {
        plan->listen_at = mobc_min32(plan->listen_at, self->starts_at);
        plan->poll_at = mobc_min32(plan->poll_at, next);
    }
}
