#include "sim/events.h"

#include <stdlib.h>

static unsigned bit_length(uint64_t bits)
{
#ifdef __GNUC__
    return bits ? 64 - (unsigned)__builtin_clzll(bits) : 0;
#else
    unsigned length = 0;
    for (; bits; bits >>= 1)
        length++;
    return length;
#endif
}

static bool grow(event_bucket *bucket)
{
    size_t capacity = bucket->capacity * 2 + 16;
    event *events = realloc(bucket->events, capacity * sizeof *events);
    if (!events)
        return false;
    bucket->events = events;
    bucket->capacity = capacity;
    return true;
}

void events_push(event_queue *queue, event added)
{
    unsigned index = bit_length(added.at_us ^ queue->now_us);
    event_bucket *bucket = &queue->buckets[index];
    if (bucket->count == bucket->capacity && !grow(bucket)) {
        queue->out_of_memory = true;
        return;
    }
    bucket->events[bucket->count++] = added;
    if (index)
        queue->occupied |= UINT64_C(1) << (index - 1);
}

/* Moves on to the earliest time, which spreads its bucket over the lower ones. */
static void advance(event_queue *queue)
{
    uint64_t lowest = queue->occupied & (0 - queue->occupied);
    event_bucket *bucket = &queue->buckets[bit_length(lowest)];
    queue->occupied ^= lowest;
    queue->buckets[0].count = queue->taken = 0;
    queue->now_us = UINT64_MAX;
    for (size_t i = 0; i < bucket->count; i++)
        if (bucket->events[i].at_us < queue->now_us)
            queue->now_us = bucket->events[i].at_us;
    for (size_t i = 0; i < bucket->count; i++)
        events_push(queue, bucket->events[i]);
    bucket->count = 0;
}

bool events_pop(event_queue *queue, event *next)
{
    if (queue->taken == queue->buckets[0].count) {
        if (!queue->occupied)
            return false;
        advance(queue);
    }
    if (queue->out_of_memory)
        return false;
    *next = queue->buckets[0].events[queue->taken++];
    return true;
}

void events_free(event_queue *queue)
{
    for (size_t i = 0; i < sizeof queue->buckets / sizeof *queue->buckets; i++)
        free(queue->buckets[i].events);
}
