/* One frame of a report: bounds and runs in turn. A bound says that every item last updated after
 * it has been listed by now, and is the stamp of the run that follows. */
#ifndef MOBC_FRAGMENT_H
#define MOBC_FRAGMENT_H

#include "wire/frame.h"
#include "wire/run.h"

/* A client does not spend uplink on stating its size limit if no value is larger than this. */
#define MOBC_SMALL_ITEM_SIZE 1024u
#define MOBC_MIN_PERIOD_US 1000u
/* No interval, and no delay that a report gives, is longer than this: about 38 hours. */
#define MOBC_MAX_TICKS (((uint32_t)1 << 29) - 1)

/* An IR gives its period in microseconds. No period is shorter than MOBC_MIN_PERIOD_US, so a
 * smaller number counts seconds instead. Only a fleet server writes seconds. */
static inline uint64_t mobc_period_of_field(uint64_t field)
{
    return field < MOBC_MIN_PERIOD_US ? field * MOBC_US_PER_S : field;
}

/* What a report's first fragment says of the broadcast. Ticks count from that frame's end. */
typedef struct {
    uint32_t next_ticks;     /* to the next report */
    uint32_t schedule_ticks; /* to the schedule, if there is one */
    uint32_t uirs_left;      /* before the next IR */
    bool has_schedule;
    bool refused;         /* a catch-up request was heard, and this report does not satisfy it */
    bool has_large_items; /* the server may send values over MOBC_SMALL_ITEM_SIZE */
} mobc_timing;

/* What an IR's first fragment adds. */
typedef struct {
    uint64_t period_us; /* from one report to the next; zero if the sender keeps no schedule */
    uint32_t reports;
    uint32_t window;
    uint32_t slack_ticks; /* how long after its start a frame may still arrive */
} mobc_cadence;

typedef struct {
    mobc_timing timing;
    bool is_ir;
    bool last;
    uint32_t index;
    uint32_t items;
    uint64_t reach; /* its lowest bound, or MOBCACHE_NEVER; on the last fragment, the floor */
    mobc_cadence cadence;
    mobc_reader layers;
} mobc_fragment;

/* Checks the whole body. */
bool mobc_fragment_open(mobc_fragment *fragment, const mobc_frame *frame);

/* Returns the next bound and reads the run under it, which is empty after a closing bound. */
uint64_t mobc_fragment_next(mobc_reader *layers, mobc_run *run, uint64_t stamp);

#endif
