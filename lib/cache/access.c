/* The public get and put, which are built for speed. */
#include "cache/entries.h"
#include "cache/links.h"

mobcache_status mobcache_cache_get(mobcache_cache *cache, uint64_t id, const uint8_t **value,
                                   size_t *size)
{
    if (!cache)
        return MOBCACHE_INVALID;
    mobc_link bucket = mobc_bucket_of(cache, id);
    mobc_link link = mobc_chain_find(cache, bucket, id);
    if (link == MOBC_END) {
        cache->missed_id = id;
        cache->missed_bucket = bucket;
        cache->misses++;
        return MOBCACHE_NOT_FOUND;
    }
    mobc_count_use(cache, link);
    mobc_node *entry = mobc_follow(cache, link);
    if (!(entry->state & MOBCACHE_ENTRY_VALID)) {
        cache->misses++;
        return MOBCACHE_STALE;
    }
    cache->hits++;
    if (value)
        *value = mobc_node_value(cache, entry);
    if (size)
        *size = (size_t)mobc_node_size(entry);
    return MOBCACHE_OK;
}

/* Such a value could be evicted or moved before it is copied. */
static bool lies_in_cache(const mobcache_cache *cache, const void *value)
{
    uintptr_t start = (uintptr_t)cache;
    return (uintptr_t)value - start < (uintptr_t)cache->arena.bytes + cache->arena.size - start;
}

/* For a word or two, a call of memcpy costs more than the copy. */
static void copy_cached_value(mobcache_cache *cache, mobc_node *entry, const uint8_t *from,
                              size_t size)
{
    uint8_t *to = mobc_node_value(cache, entry);
    const size_t word = sizeof(uint64_t);
    if (size >= word && size <= 2 * word) {
        memcpy(to, from, word);
        memcpy(to + size - word, from + size - word, word);
    } else if (size != 0) {
        memcpy(to, from, size);
    } else {
        entry->offset = 0; /* See mobc_entry_is_absent. */
    }
}

/* The entry that is due for eviction, if the cache is full and that entry has just these sizes and
 * is neither pinned nor visited. Otherwise MOBC_END. */
static mobc_link victim_of_same_size(const mobcache_cache *cache, uint32_t size,
                                     uint32_t nominal_size)
{
    const uint32_t ignored_flags = MOBCACHE_ENTRY_VALID | MOBCACHE_ENTRY_MARKED;
    mobc_link link = cache->hand != MOBC_END ? cache->hand : mobc_newer(cache, MOBC_END);
    const mobc_node *entry = mobc_follow(cache, link);
    bool alike = (entry->state & ~ignored_flags) == size << MOBC_ENTRY_FLAG_BITS &&
                 entry->nominal_size == nominal_size;
    if (!alike || cache->least_worth || mobc_fits_beside(cache, &cache->load, size, nominal_size))
        return MOBC_END;
    return link;
}

/* A short cut for the commonest put, with the result of mobc_cache_store: the id that a get just
 * missed takes over its victim's entry and bytes, so the totals do not change. */
static bool replace_victim(mobcache_cache *cache, uint64_t id, const void *value, uint32_t size,
                           uint32_t nominal_size, uint64_t stamp)
{
    mobc_link bucket = cache->missed_bucket;
    mobc_link link = victim_of_same_size(cache, size, nominal_size);
    if (link == MOBC_END || bucket == MOBC_END || id != cache->missed_id)
        return false;

    mobc_node *entry = mobc_follow(cache, link);
    if (cache->eviction == MOBCACHE_EVICT_SIEVE)
        cache->hand = entry->newer;
    mobc_ring_leave(cache, link);
    mobc_ring_join(cache, link);
    entry->state |= MOBCACHE_ENTRY_VALID | MOBCACHE_ENTRY_MARKED;
    entry->stamp = stamp;
    cache->evictions++;
    mobc_chain_leave(cache, link);
    mobc_chain_join(cache, bucket, link, id);
    copy_cached_value(cache, entry, value, (size_t)size);
    return true;
}

mobcache_status mobcache_cache_put(mobcache_cache *cache, uint64_t id, const void *value,
                                   size_t size, size_t nominal_size, uint64_t stamp)
{
    if (!cache || (size != 0 && (!value || lies_in_cache(cache, value))))
        return MOBCACHE_INVALID;
    uint64_t either_size = size | nominal_size;
    if (either_size > MOBCACHE_MAX_ITEM)
        return MOBCACHE_TOO_LARGE;
    if (nominal_size == 0)
        nominal_size = size;
    if (replace_victim(cache, id, value, (uint32_t)size, (uint32_t)nominal_size, stamp))
        return MOBCACHE_OK;
    if (mobc_cache_store(cache, id, value, (uint32_t)size, (uint32_t)nominal_size, stamp) !=
        MOBC_NO_ENTRY)
        return MOBCACHE_OK;
    bool fits_alone = size <= cache->limit.bytes && nominal_size <= cache->limit.nominal_bytes;
    return fits_alone ? MOBCACHE_NO_ROOM : MOBCACHE_TOO_LARGE;
}
