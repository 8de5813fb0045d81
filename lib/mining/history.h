/* The latest sessions, as a ring buffer of accesses. A session is a run of accesses with no long
 * pause, which the literature on mining calls a transaction. No session holds an id twice. */
#ifndef MOBC_MINING_HISTORY_H
#define MOBC_MINING_HISTORY_H

#include "base/block.h"

typedef struct {
    uint64_t *ids;
    /* Hash chains of positions in `ids`, newest first. An overwritten access is not unlinked: a
     * walk ends where ages stop growing, and a link to a reused position only leads among other
     * ids. */
    uint32_t *heads;
    uint32_t *links;
    uint32_t *lengths; /* a second ring buffer, with each session's number of accesses */
    uint32_t capacity, count, next_position;         /* of `ids` */
    uint32_t max_sessions, sessions, oldest, newest; /* of `lengths` */
} mobc_sessions;

/* Hashes an id to [0, range) without dividing. */
uint32_t mobc_spread_id(uint64_t id, uint32_t range);

static inline uint32_t mobc_ring_next(uint32_t index, uint32_t size)
{
    return index + 1 < size ? index + 1 : 0;
}

/* The position of the oldest access. */
static inline uint32_t mobc_sessions_start(const mobc_sessions *history)
{
    uint32_t position = history->next_position - history->count;
    return history->next_position < history->count ? position + history->capacity : position;
}

/* Follows a chain from `position` for an access to `id` that is older than `age` and no older than
 * `limit`. Returns its age, or 0. The newest access has age 1. */
static inline uint32_t mobc_sessions_find(const mobc_sessions *history, uint64_t id,
                                          uint32_t position, uint32_t age, uint32_t limit)
{
    for (;; position = history->links[position]) {
        uint32_t older = history->next_position - position;
        if (position >= history->next_position)
            older += history->capacity;
        if (older <= age || older > limit)
            return 0;
        if (history->ids[position] == id)
            return older;
        age = older;
    }
}

/* mobc_take for an array of `count` words. */
uint32_t *mobc_take_words(mobc_block *block, uint32_t count);

void mobc_sessions_lay_out(mobc_sessions *history, mobc_block *block, uint32_t sessions,
                           uint32_t accesses);

/* Starts an empty session. */
void mobc_sessions_open(mobc_sessions *history);

/* Adds to the newest session those of `ids` that it lacks. When the ring is full the oldest session
 * goes, or if there is only one, its oldest access. */
void mobc_sessions_add(mobc_sessions *history, const uint64_t *ids, uint32_t count);

#endif
