/* Searching: listening for a whole period when the client cannot predict the next report, and
 * resting between searches that find nothing. */
#ifndef MOBC_CLIENT_SEARCH_H
#define MOBC_CLIENT_SEARCH_H

#include "base/random.h"
#include "client/sync.h"

typedef struct {
    uint64_t starts_at; /* the search under way, or the next; zero while there is no need */
    uint32_t failures;
} mobc_search_state;

static inline void mobc_search_stop(mobc_search_state *self)
{
    self->starts_at = 0;
}

void mobc_search_plan(mobc_search_state *self, const mobc_sync *sync, mobc_random *random,
                      bool urgent, mobc_plan *plan);

#endif
