/* Takes the phases of each period in turn. A period runs from one report to the next:
 *
 *   | report | extras             | schedule | item | item | idle air                 | report
 *   |        | verdicts, and then |          |             | verdicts and priority    |
 *   |        | policies' frames   |          |             | items, both unannounced  |
 *       |                         ^    |     ^      ^                                 ^
 *       |                         |    +-----+------+ when each item starts           |
 *       +-------------------------+---------------------------------------------------+
 *         The report's first fragment says when the schedule and the next report start.
 *
 * A period with no extras and no items has no schedule. If one schedule cannot list all the items,
 * or ends with a long one, another follows the last that it lists. No frame overlaps the next
 * report: an item that does not fit goes on in the next period. If a period had no room for any
 * item that was due, the next one has no extras, and is made longer if its report leaves too little
 * room. On a grid, the period after one with no room for its extras is made longer likewise.
 *
 * A link that packs messages puts small items and verdicts right after the report's first fragment,
 * in the same frame. If that leaves nothing to announce, the period has no schedule. */
#ifndef MOBC_SERVER_PERIOD_H
#define MOBC_SERVER_PERIOD_H

#include "server/parts.h"

typedef enum {
    MOBC_PHASE_REPORT,
    MOBC_PHASE_EXTRAS,
    MOBC_PHASE_SCHEDULE,
    MOBC_PHASE_ITEMS
} mobc_phase;

/* A zeroed struct is the start of the first period. */
typedef struct {
    mobc_phase phase;
    bool has_schedule;
    bool is_for_items; /* This period has no extras, because the last one starved the items. */
    bool extras_are_starved; /* The last period that had extras on a grid has sent none of them. */
} mobc_period;

/* Sends all that is due, and returns when there will be more to do. */
uint64_t mobc_period_run(mobc_period *period, mobc_server_parts *parts);

#endif
