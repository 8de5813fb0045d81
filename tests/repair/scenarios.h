/* The runs that both the benchmark and the tests make. Each starts a new cell. */
#ifndef TESTS_REPAIR_SCENARIOS_H
#define TESTS_REPAIR_SCENARIOS_H

#include "repair/cell.h"

typedef struct {
    uint32_t size, mtu, clients;
    uint32_t loss_percent;
    uint32_t change_s; /* the time between the item's changes, or zero */
    bool repairs;
} scenario;

typedef struct {
    bool is_answered;  /* at every client, within an hour */
    uint64_t bytes;    /* of item and repair frames, until the server has sent its last */
    double seconds;    /* until the last answer */
    double listened_s; /* by a client in that time, on average */
    double requests;   /* likewise */
} scenario_result;

/* Has every client query the item at once. */
scenario_result scenario_run(const scenario *setup, uint64_t seed);
/* Returns the bytes of one broadcast of the item without repair. */
uint64_t scenario_plain_bytes(const scenario *setup);

#endif
