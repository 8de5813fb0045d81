/* A cache of byte values under 64-bit ids, in fixed memory.
 *
 * An entry is valid or invalid. An invalid one answers nothing, but keeps its place in the eviction
 * order and its share of the capacity, as a candidate for prefetch. Marks say which entries are
 * worth prefetching; the cache only keeps them for you.
 *
 * Values are copied in, are contiguous and have no alignment. A pointer to one holds until the next
 * put, remove or clear. Costs are expected ones: ids are hashed, with no secret key.
 */
#ifndef MOBCACHE_CACHE_H
#define MOBCACHE_CACHE_H

#include <mobcache/base.h>

MOBCACHE_BEGIN_DECLS

typedef struct mobcache_cache mobcache_cache;

enum {
    MOBCACHE_EVICT_LRU = 0,  /* the entry unused for longest */
    MOBCACHE_EVICT_SIEVE = 1 /* the next that a hand, sweeping from old to new, finds unused */
};

enum {
    MOBCACHE_ENTRY_VALID = 1,  /* not invalidated since it was put */
    MOBCACHE_ENTRY_PINNED = 2, /* never evicted */
    MOBCACHE_ENTRY_MARKED = 4  /* worth prefetching; a new entry is */
};

typedef struct mobcache_cache_config {
    uint32_t struct_size;
    uint32_t max_items; /* required; at most 2^26 */
    uint32_t eviction;  /* a MOBCACHE_EVICT_ value */
    /* Room that makes compaction rare; default max_bytes / 16 + max_items. */
    uint32_t spare_bytes;
    uint64_t max_bytes;         /* of stored values; 0 if all are empty; under 4 GiB with spare */
    uint64_t max_nominal_bytes; /* a limit on the sum of nominal sizes; default none */
} mobcache_cache_config;

typedef struct mobcache_entry {
    uint32_t struct_size;
    uint32_t flags; /* MOBCACHE_ENTRY_ bits */
    uint64_t id;
    uint64_t stamp;
    uint32_t size;
    uint32_t nominal_size;
    const uint8_t *value;
    const void *reserved;
} mobcache_entry;

typedef struct mobcache_cache_stats {
    uint32_t struct_size;
    uint32_t items; /* valid or not */
    uint32_t pinned_items;
    uint32_t reserved;
    uint64_t bytes;
    uint64_t nominal_bytes;
    uint64_t hits;   /* gets that found a valid entry */
    uint64_t misses; /* all other gets */
    uint64_t evictions;
    uint64_t moved_bytes; /* by compaction */
} mobcache_cache_stats;

/* Says what an entry is worth; zero, less or NaN is nothing. `entry` is valid until the call
 * returns. It must not call the cache. */
typedef float (*mobcache_worth_fn)(void *user, const mobcache_entry *entry);

/* Sets `*size` to the bytes that a cache needs. */
MOBCACHE_API mobcache_status mobcache_cache_size(const mobcache_cache_config *config, size_t *size,
                                                 const char **field);

/* Makes an empty cache in `memory`, which stays yours. O(size). */
MOBCACHE_API mobcache_status mobcache_cache_init(void *memory, size_t size,
                                                 const mobcache_cache_config *config,
                                                 mobcache_cache **cache);

/* Does as `_init`, on a block from malloc. */
MOBCACHE_API mobcache_status mobcache_cache_new(const mobcache_cache_config *config,
                                                mobcache_cache **cache);

/* Frees a cache made by `_new`. NULL is allowed. */
MOBCACHE_API void mobcache_cache_free(mobcache_cache *cache);

/* Points `*value` at a valid entry's bytes; either output may be NULL. Finding an entry, valid or
 * not, counts as a use of it. O(1). Errors: MOBCACHE_NOT_FOUND; MOBCACHE_STALE if the entry is
 * invalid. */
MOBCACHE_API mobcache_status mobcache_cache_get(mobcache_cache *cache, uint64_t id,
                                                const uint8_t **value, size_t *size);

/* Describes an entry, valid or not, without counting a use. O(1). Errors: MOBCACHE_NOT_FOUND. */
MOBCACHE_API mobcache_status mobcache_cache_peek(const mobcache_cache *cache, uint64_t id,
                                                 mobcache_entry *entry);

/* Copies in a value that was current at `stamp`, evicting no more than the limits require. An entry
 * that exists becomes valid and keeps its place, pin and mark. A `nominal_size` of 0 means `size`.
 *
 * The cache does not remember invalidations, so never put a value that is older than one already
 * made for its id: it would stay valid. With reports, ask `mobcache_report_check` first.
 *
 * Amortised O(size), but a put of over 4 bytes may compact the values, once. That visits every
 * entry and moves up to max_bytes. From one compaction to the next, more than spare_bytes are put.
 *
 * Errors: MOBCACHE_TOO_LARGE if an empty cache could not hold it; MOBCACHE_NO_ROOM if pinned
 * entries leave too little; MOBCACHE_INVALID if `value` points into this cache. */
MOBCACHE_API mobcache_status mobcache_cache_put(mobcache_cache *cache, uint64_t id,
                                                const void *value, size_t size, size_t nominal_size,
                                                uint64_t stamp);

/* Tells the cache that the item changed at `stamp`: an entry with an earlier stamp becomes invalid.
 * MOBCACHE_NEVER invalidates any. O(1). Errors: MOBCACHE_NOT_FOUND. */
MOBCACHE_API mobcache_status mobcache_cache_invalidate(mobcache_cache *cache, uint64_t id,
                                                       uint64_t stamp);

/* Removes an entry, even a pinned one. O(1). Errors: MOBCACHE_NOT_FOUND. */
MOBCACHE_API mobcache_status mobcache_cache_remove(mobcache_cache *cache, uint64_t id);

/* Removes every entry and keeps the counters. O(items). */
MOBCACHE_API mobcache_status mobcache_cache_clear(mobcache_cache *cache);

/* Pins an entry, or releases it if `pinned` is 0. Pins do not nest. When LRU passes over a pinned
 * entry, that counts as a use. O(1). Errors: MOBCACHE_NOT_FOUND. */
MOBCACHE_API mobcache_status mobcache_cache_pin(mobcache_cache *cache, uint64_t id,
                                                uint32_t pinned);

/* Marks an entry, or unmarks it if `marked` is 0. O(1). Errors: MOBCACHE_NOT_FOUND. */
MOBCACHE_API mobcache_status mobcache_cache_mark(mobcache_cache *cache, uint64_t id,
                                                 uint32_t marked);

/* Marks the `count` entries of greatest worth and unmarks the rest. One worth nothing is never
 * marked, and a tie goes to the newer. Sets `*marked`, unless NULL, to how many it marked.
 * O(items), with one call of `worth` for each. */
MOBCACHE_API mobcache_status mobcache_cache_mark_best(mobcache_cache *cache, size_t count,
                                                      mobcache_worth_fn worth, void *user,
                                                      size_t *marked);

/* From now on evicts the entry of least worth among 64, taken in turn; so the least of all in a
 * cache no larger. `user` must outlive that use. A NULL `worth` restores the configured policy. */
MOBCACHE_API mobcache_status mobcache_cache_evict_by(mobcache_cache *cache, mobcache_worth_fn worth,
                                                     void *user);

/* Describes the next entry, from the oldest in the eviction order to the newest. Start with
 * `*cursor` 0. During a walk you may peek, invalidate, pin, mark, and remove the entry just given;
 * after any other change, start again. O(1). Errors: MOBCACHE_NOT_FOUND at the end. */
MOBCACHE_API mobcache_status mobcache_cache_next(const mobcache_cache *cache, uint32_t *cursor,
                                                 mobcache_entry *entry);

/* Fills `*stats`. O(1). */
MOBCACHE_API mobcache_status mobcache_cache_get_stats(const mobcache_cache *cache,
                                                      mobcache_cache_stats *stats);

/* Checks the cache's invariants, for tests. O(max_items). Errors: MOBCACHE_MALFORMED if something
 * has overwritten its tables. */
MOBCACHE_API mobcache_status mobcache_cache_verify(const mobcache_cache *cache);

MOBCACHE_END_DECLS

#endif
