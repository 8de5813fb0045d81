/* Compares what a trace asks for with what the downlink can carry. These are quick estimates, made
 * before a run. */
#ifndef SIM_LOAD_H
#define SIM_LOAD_H

#include "sim/sim.h"

enum {
    /* A query may wait this many intervals, plus this many times the items' air time. */
    LOAD_PATIENCE_INTERVALS = 2000,
    LOAD_PATIENCE_BROADCASTS = 50
};

typedef struct {
    uint32_t count;      /* of distinct items */
    uint32_t item, size; /* the largest of them */
} load_items;

typedef enum {
    LIMIT_OF_LIBRARY,
    LIMIT_OF_USER, /* --max-item-size */
    LIMIT_OF_LINK
} load_limit;

typedef struct {
    uint32_t size_limit; /* the largest item that the run will send */
    load_limit limited_by;
    load_items too_large; /* those over the limit, which the figures below leave out */
    load_items carried;
    double largest_air_s;   /* the time on the air that the largest carried item needs */
    double repeats_air_s;   /* that lost fragments of long items add, over the whole trace */
    double bits_per_second; /* the offered load; zero for a trace without times */
    double mean_wait_s;     /* of a miss, for the items that are queued before it */
} load_estimate;

/* The size that a replay gives an item that has this record, or zero if it does not decide that. */
uint32_t load_recorded_size(const sim_settings *settings, const trace_record *record);

/* The size of an item that no record decides. */
uint32_t load_default_size(const sim_settings *settings);

/* Takes linear time. False if memory runs out. */
bool load_estimate_trace(const sim_settings *settings, const access_trace *trace,
                         load_estimate *estimate);

#endif
