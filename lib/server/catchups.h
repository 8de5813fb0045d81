/* Catch-up requests: the stamps that reconnecting clients want the next report to reach back to. */
#ifndef MOBC_SERVER_CATCHUPS_H
#define MOBC_SERVER_CATCHUPS_H

#include "server/history.h"

#define MOBC_MAX_CATCHUPS 16

typedef struct {
    uint64_t since[MOBC_MAX_CATCHUPS];
    /* A client would rather check its cache than hear of more items than its budget. */
    uint32_t budget[MOBC_MAX_CATCHUPS];
    uint32_t count;
} mobc_catchups;

/* Notes a request. When the table is full, it keeps those that reach furthest back. */
void mobc_catchups_add(mobc_catchups *catchups, uint64_t since, uint32_t budget);
void mobc_catchups_clear(mobc_catchups *catchups);

/* Lowers a report's `usual` floor to the oldest stamp that was asked for, that the history reaches,
 * and that adds no more items than the request's budget or `most_items`. */
uint64_t mobc_catchups_floor(const mobc_catchups *catchups, const mobc_update_history *history,
                             uint64_t usual, uint64_t most_items);
/* Whether a report with this floor leaves a request unsatisfied. */
bool mobc_catchups_any_below(const mobc_catchups *catchups, uint64_t floor);

#endif
