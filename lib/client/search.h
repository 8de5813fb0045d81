/* Searching: listening for a whole period, which must contain a report if a server is in range.
 *
 *    receiver |====||====| |====|  |====|    |====|        |====|              |====|
 *             ^ the prediction is lost
 *
 * After each search that finds nothing, the client rests for up to a quarter of the time that it
 * has been trying. So it notices the end of an outage soon for the outage's length, and the number
 * of searches grows only with the logarithm of that length, until the rests reach their limit. */
#ifndef MOBC_CLIENT_SEARCH_H
#define MOBC_CLIENT_SEARCH_H

#include "base/random.h"
#include "client/sync.h"

typedef struct {
    bool was_extended;
    mobc_ticks max_rest;
    /* No search is shorter than the configured period, even if a report has given a shorter one. */
    mobc_ticks shortest;
    mobc_ticks tried;     /* the length of the failed searches and their rests; zero if none */
    mobc_ticks starts_at; /* the search under way, or the next */
    mobc_ticks ends_at;   /* zero until it has started */
} mobc_searcher;

static inline void mobc_search_init(mobc_searcher *self, mobc_ticks max_rest, mobc_ticks shortest)
{
    self->shortest = shortest;
    self->max_rest = max_rest;
}

static inline void mobc_search_rebase(mobc_searcher *self)
{
    mobc_rebase(&self->starts_at);
    mobc_rebase(&self->ends_at);
}

/* Forgets the failed searches, so that the next may start at once. */
static inline void mobc_search_reset(mobc_searcher *self)
{
    self->was_extended = false;
    self->tried = self->starts_at = self->ends_at = 0;
}

/* Searches for at least one period from now, whether or not the client has a prediction. */
void mobc_search_once(mobc_searcher *self, const mobc_sync *sync);

/* Searches on until a report comes, within a limit, because some other frame shows that a server is
 * in range. Unless the client knows that `source`, its period may be far longer than believed. A
 * frame that is not known to be new may be repeated for ever, so such frames count only once until
 * a report comes. */
void mobc_search_extend(mobc_searcher *self, const mobc_sync *sync, uint32_t source, bool is_new);

/* A report of another history has come, so the search under way ends within a period. */
void mobc_search_limit(mobc_searcher *self, const mobc_sync *sync);

/* Ends a search whose time is up. If the client still has no prediction, a rest follows. Returns
 * true if that search may have failed by being shorter than the server's period: the client has
 * never learned that, or has been trying for so long that what it learned may be out of date. */
bool mobc_search_end_if_due(mobc_searcher *self, const mobc_sync *sync, mobc_random *random);

/* Starts the next search of a client that has no prediction, unless it is resting. */
void mobc_search_start_if_due(mobc_searcher *self, const mobc_sync *sync);

/* Adds to a plan the search that is under way, or the start of the next. */
void mobc_search_plan(const mobc_searcher *self, const mobc_sync *sync, mobc_plan *plan);

#endif
