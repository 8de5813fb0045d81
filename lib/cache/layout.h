/* What a cache is made of: the handle, the entries, the hash buckets and the arena of values, in
 * that order. Outside lib/cache, use entries.h.
 *
 * Each entry in use is on two lists: the chain of its hash bucket, and the ring, a circular doubly
 * linked list in eviction order. Least-recently-used eviction (LRU) moves an entry to the ring's
 * new end when it is used. SIEVE (Zhang and others, 2024) only flags it as visited; a pointer, the
 * hand, goes from old to new, clears such flags, and evicts the first entry without one. */
#ifndef MOBC_CACHE_LAYOUT_H
#define MOBC_CACHE_LAYOUT_H

#include <mobcache/cache.h>

#include "base/util.h"

/* Names an entry or a bucket by its byte offset from the first entry: half the size of a pointer,
 * and as quick to follow. */
typedef uint32_t mobc_link;

/* The first entry holds no item and has no flags. It ends every chain and closes the ring. */
#define MOBC_END 0u
/* In `newer`: the entry is not in use. */
#define MOBC_VACANT 1u

/* An entry's state is its value's size above four flags: the public three, and SIEVE's. */
#define MOBC_ENTRY_VISITED UINT32_C(8)
#define MOBC_ENTRY_FLAG_BITS 4
#define MOBC_ENTRY_FLAGS 15u

/* A value of up to this size lives in its entry, a larger one in the arena. */
#define MOBC_INLINE_SIZE 4u

typedef struct {
    /* The next entry in the bucket, or the next vacant one. It is the first field, so that a walk
     * can treat a bucket as an entry. */
    mobc_link chain;
    uint32_t state;
    uint64_t id;
    mobc_link older, newer;
    uint32_t offset; /* of the value in the arena, or the value itself, or the absent mark */
    uint32_t nominal_size;
    uint64_t stamp;
} mobc_node;

/* The totals of some entries, in the three measures that the capacity limits. */
typedef struct {
    uint32_t items;
    uint32_t bytes;
    uint64_t nominal_bytes;
} mobc_load;

/* Values lie end to end with holes between. A hole starts with a word: twice its size, plus one. */
typedef struct {
    uint8_t *bytes;
    uint32_t size;
    uint32_t top;                    /* nothing is stored from here up */
    uint32_t hole_offset, hole_size; /* the latest hole, for a value of just that size */
    uint64_t moved_bytes;
} mobc_arena;

/* Scores the entry at `index`: the higher its worth, the sooner it is marked for prefetch and the
 * later it is evicted. Zero, less and NaN all count as nothing. */
typedef float (*mobc_worth_fn)(void *context, uint32_t index);

/* The context of a mobc_worth_fn that calls a public mobcache_worth_fn. */
typedef struct {
    const mobcache_cache *cache;
    mobcache_worth_fn worth;
    void *user;
} mobc_worth_adapter;

struct mobcache_cache {
    mobc_link first_bucket;
    uint32_t hash_shift; /* 64 less the log of the number of buckets */
    uint32_t eviction;
    mobc_link hand;      /* where SIEVE looks next */
    mobc_link last_used; /* no later entry has ever held an item */
    mobc_link vacant;    /* the first vacant entry up to that one */
    /* The last id that a get did not find, for the put that follows. Adding an entry forgets it. */
    uint64_t missed_id;
    mobc_link missed_bucket;       /* its bucket, or MOBC_END if there is no such id */
    mobc_load load, pinned, limit; /* all entries, the pinned ones, and the capacity */
    mobc_arena arena;
    uint64_t hits, misses, evictions;

    /* Eviction by worth goes through a pointer, so that only its users link it. */
    mobc_link (*least_worth)(mobcache_cache *cache, mobc_link keep);
    mobc_worth_fn worth;
    void *worth_context;
    mobc_link last_sampled;
    mobc_worth_adapter adapter;

    mobc_node entries[];
};

#define MOBC_NODE_STEP ((uint32_t)sizeof(mobc_node))

/* Indexes number the entries after the first from 0, so MOBC_END has the index UINT32_MAX. */
static inline uint32_t mobc_index_of(mobc_link link)
{
    return link / MOBC_NODE_STEP - 1;
}

static inline mobc_link mobc_link_of(uint32_t index)
{
    return (index + 1) * MOBC_NODE_STEP;
}

static inline mobc_node *mobc_follow(const mobcache_cache *cache, mobc_link link)
{
    return (mobc_node *)((const char *)cache->entries + link);
}

static inline mobc_node *mobc_node_at(const mobcache_cache *cache, uint32_t index)
{
    return mobc_follow(cache, mobc_link_of(index));
}

static inline mobc_link mobc_newer(const mobcache_cache *cache, mobc_link link)
{
    return mobc_follow(cache, link)->newer;
}

/* Whether `link`, which may be any number, names an entry that holds an item. */
static inline bool mobc_is_live(const mobcache_cache *cache, mobc_link link)
{
    return link != MOBC_END && link <= cache->last_used && link % MOBC_NODE_STEP == 0 &&
           mobc_newer(cache, link) != MOBC_VACANT;
}

static inline uint32_t mobc_node_size(const mobc_node *entry)
{
    return entry->state >> MOBC_ENTRY_FLAG_BITS;
}

static inline uint8_t *mobc_node_value(const mobcache_cache *cache, mobc_node *entry)
{
    return mobc_node_size(entry) > MOBC_INLINE_SIZE ? cache->arena.bytes + entry->offset
                                                    : (uint8_t *)&entry->offset;
}

/* Invalidates the entry if it is older than `stamp`. Returns 1 if it was valid until then. */
static inline uint32_t mobc_node_expire(mobc_node *entry, uint64_t stamp)
{
    if (entry->stamp >= stamp)
        return 0;
    uint32_t was_valid = entry->state & MOBCACHE_ENTRY_VALID;
    entry->state &= ~(uint32_t)MOBCACHE_ENTRY_VALID;
    return was_valid;
}

static inline void mobc_load_add(mobc_load *load, const mobc_node *entry)
{
    load->items++;
    load->bytes += mobc_node_size(entry);
    load->nominal_bytes += entry->nominal_size;
}

static inline void mobc_load_subtract(mobc_load *load, const mobc_node *entry)
{
    load->items--;
    load->bytes -= mobc_node_size(entry);
    load->nominal_bytes -= entry->nominal_size;
}

/* Whether one more entry would fit beside `load`. */
static inline bool mobc_fits_beside(const mobcache_cache *cache, const mobc_load *load,
                                    uint32_t size, uint32_t nominal_size)
{
    return load->items < cache->limit.items && size <= cache->limit.bytes - load->bytes &&
           nominal_size <= cache->limit.nominal_bytes - load->nominal_bytes;
}

/* Slides the values together, which leaves all free room at the arena's top. */
void mobc_cache_compact(mobcache_cache *cache);

#endif
