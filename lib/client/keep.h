/* How a policy's learning goes into a snapshot and comes back: as a run of numbers.
 *
 * One function serves both ways, so the two cannot disagree:
 *     self->count = mobc_keep32(keeper, self->count);
 * It reaches the snapshot code through a pointer, so a firmware that never saves links only these
 * few calls. Saving runs it twice, first to count, and must change nothing. Restoring may meet any
 * numbers, and those of another config: bound what indexes or divides, and end loops on `spent`.
 * Add new numbers only at the end; those left unread are skipped. */
#ifndef MOBC_CLIENT_KEEP_H
#define MOBC_CLIENT_KEEP_H

#include "base/util.h"

typedef struct mobc_keeper mobc_keeper;

struct mobc_keeper {
    uint64_t (*pass)(mobc_keeper *self, uint64_t number);
    bool restoring;
    bool spent;   /* a number was asked for that the snapshot does not have */
    uint64_t now; /* on the client's clock */
};

/* Saves `number` and returns it; or returns the saved one, and `number` if there is none. */
static inline uint64_t mobc_keep(mobc_keeper *keeper, uint64_t number)
{
    return keeper->pass(keeper, number);
}

uint32_t mobc_keep32(mobc_keeper *keeper, uint32_t number);

/* What comes back is finite and not negative, as what goes in must be. */
float mobc_keep_float(mobc_keeper *keeper, float number);

/* A past time on the client's clock, or zero for none. It is saved as an age, so the time between
 * saving and restoring does not count. */
uint64_t mobc_keep_time(mobc_keeper *keeper, uint64_t time);

#endif
