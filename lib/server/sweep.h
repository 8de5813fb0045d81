/* A fleet server's small items. They wait in one set, and go out compactly in sweeps of ascending
 * ids, so that three numbers tell every client whether its item comes in this period.
 *
 *   | wait for the next sweep | sent in this period | still to go | later periods | next sweep |
 *   0                       first                  next      period_end         end        count
 *
 * An item that turns out not to be small is handed to the scheduler. */
#ifndef MOBC_SERVER_SWEEP_H
#define MOBC_SERVER_SWEEP_H

#include "server/schedule.h"

typedef struct {
    mobc_downlink *link;
    mobc_scheduler *scheduler;
    uint64_t *rows; /* The items' ids and sizes, in order of id. */
    uint32_t capacity, count;
    uint32_t first, next, period_end, end; /* Rows, as in the diagram. */
    uint32_t next_repeated;                /* The row that the next repeat starts with. */
    uint32_t idle_periods;                 /* The periods in a row that sent no waiting value. */
    uint64_t sent, merged;
} mobc_sweep;

/* Returns NULL while the block only measures. */
mobc_sweep *mobc_sweep_lay_out(mobc_block *block, const mobcache_server_config *config,
                               mobc_downlink *link, mobc_scheduler *scheduler);

static inline uint32_t mobc_sweep_waiting(const mobc_sweep *sweep)
{
    return sweep->count - (sweep->next - sweep->first);
}

/* Takes the small items that are due into the set. Call it before each report is built. */
void mobc_sweep_collect(mobc_sweep *sweep);
/* The bytes that the report's first frame must keep free for a backlog message. */
uint32_t mobc_sweep_reserve(const mobc_sweep *sweep);

/* Adds values to the report's frame, if `may_send` says that the frame lists all their changes.
 * If values remain, it plans up to `most_frames` further frames and announces them. */
void mobc_sweep_begin_period(mobc_sweep *sweep, bool may_send, uint32_t most_frames);

static inline bool mobc_sweep_is_sending(const mobc_sweep *sweep)
{
    return sweep->next < sweep->period_end;
}

/* Tries to send more of this period's values, and returns when to go on. */
uint64_t mobc_sweep_send(mobc_sweep *sweep);

/* The bytes of a frame that the next repeat's values would take. */
uint32_t mobc_sweep_repeat_size(const mobc_sweep *sweep);
/* Adds as many of those values as fit to the frame that is being packed. */
void mobc_sweep_repeat(mobc_sweep *sweep);

bool mobc_sweep_verify(const mobc_sweep *sweep);

#endif
