/* What a cache is made of. Outside lib/cache, use slots.h. */
#ifndef MOBC_CACHE_LAYOUT_H
#define MOBC_CACHE_LAYOUT_H

#include <mobcache/cache.h>

#include "base/util.h"

#define MOBC_NO_SLOT UINT32_MAX
/* In `newer`: the slot holds no entry. */
#define MOBC_VACANT (UINT32_MAX - 1)

/* An entry's state is its value's size above four flags: the public three, and SIEVE's. */
#define MOBC_ENTRY_VISITED 8u
#define MOBC_ENTRY_FLAG_BITS 4
#define MOBC_ENTRY_FLAGS 15u

/* A value of up to this size lives in its entry, a larger one in the arena. */
#define MOBC_INLINE_SIZE 4u

typedef struct {
    uint64_t id;
    uint32_t chain; /* the next slot in the hash bucket, or the next vacant one */
    uint32_t state;
    uint32_t older, newer; /* a ring, closed by the entry before slot 0 */
    uint32_t offset;       /* of the value in the arena, or the value itself */
    uint32_t nominal_size;
    uint64_t stamp;
} mobc_entry;

/* What counts against the capacity. */
typedef struct {
    uint32_t items;
    uint32_t bytes;
    uint64_t nominal_bytes;
} mobc_load;

typedef struct {
    uint8_t *bytes;
    uint32_t size;
    uint32_t top;                    /* nothing is stored from here up */
    uint32_t hole_offset, hole_size; /* the latest hole, for a value of just that size */
    uint64_t moved_bytes;
} mobc_arena;

/* What the entry in `slot` is worth. Zero or less is worth nothing. */
typedef float (*mobc_worth_fn)(void *context, uint32_t slot);

/* Turns a caller's worth function into one over slots. */
typedef struct {
    const mobcache_cache *cache;
    mobcache_worth_fn worth;
    void *user;
} mobc_appraiser;

struct mobcache_cache {
    mobc_entry *entries;
    uint32_t *buckets;
    uint32_t bucket_count;
    uint32_t eviction;
    uint32_t slots_used; /* no slot from here up has ever held an entry */
    uint32_t vacant;     /* the first vacant slot below that */
    uint32_t hand;       /* where SIEVE looks next */
    mobc_load load, pinned, limit;
    mobc_arena arena;
    uint64_t hits, misses, evictions;

    /* Eviction by worth goes through a pointer, so that only its users link it. */
    uint32_t (*least_worth)(mobcache_cache *cache, uint32_t keep);
    mobc_worth_fn worth;
    void *worth_context;
    uint32_t sample_slot;
    mobc_appraiser appraiser;
};

/* MOBC_NO_SLOT gives the entry that closes the ring. */
static inline mobc_entry *mobc_entry_at(const mobcache_cache *cache, uint32_t slot)
{
    return cache->entries + (int32_t)slot;
}

static inline uint32_t mobc_entry_size(const mobc_entry *entry)
{
    return entry->state >> MOBC_ENTRY_FLAG_BITS;
}

static inline uint8_t *mobc_entry_value(const mobcache_cache *cache, mobc_entry *entry)
{
    return mobc_entry_size(entry) > MOBC_INLINE_SIZE ? cache->arena.bytes + entry->offset
                                                     : (uint8_t *)&entry->offset;
}

/* Slides the values together, which leaves all free room at the arena's top. */
void mobc_cache_compact(mobcache_cache *cache);

/* Compaction reads the arena as runs that each start with a word: a hole's size with this bit set,
 * or the slot that owns a value. */
#define MOBC_HOLE 0x80000000u

#endif
