/* The queue of future events: a radix heap, whose cost per event does not grow with its length. */
#ifndef SIM_EVENTS_H
#define SIM_EVENTS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    uint64_t at_us;
    uint32_t kind;
    uint32_t target;
} event;

typedef struct {
    event *events;
    size_t count, capacity;
} event_bucket;

/* Starts zeroed. Bucket 0 holds the events that are due now, and bucket b those whose time first
 * differs from now in bit b - 1. */
typedef struct {
    uint64_t now_us;
    uint64_t occupied; /* a bit for each bucket but the first */
    size_t taken;      /* from bucket 0 */
    bool out_of_memory;
    event_bucket buckets[65];
} event_queue;

/* The event must not be earlier than the last one popped. */
void events_push(event_queue *queue, event added);

/* Takes the earliest event; ties go in the order pushed. False if none is left or one was lost. */
bool events_pop(event_queue *queue, event *next);

void events_free(event_queue *queue);

#endif
