/* The hash chains and the eviction ring. Inline, because a get or a put is little else.
 *
 * Chains are short, so a branch predictor cannot foresee where one ends. The walks take
 * their first step without a branch, and seldom go round their loops. A small core has no such
 * predictor, so at -Os they are plain. */
#ifndef MOBC_CACHE_LINKS_H
#define MOBC_CACHE_LINKS_H

#include "cache/layout.h"

/* The `chain` of an entry, or the content of a bucket. */
static inline mobc_link *mobc_chain_at(const mobcache_cache *cache, mobc_link link)
{
    return (mobc_link *)((const char *)cache->entries + link);
}

/* The hash is quadratic in the id, since a linear one sends evenly spaced ids to a few buckets for
 * some spacings. `golden` is 2^64 over the golden ratio, and `salt` only needs well-mixed bits. */
static inline mobc_link mobc_bucket_of(const mobcache_cache *cache, uint64_t id)
{
    const uint64_t golden = 0x9e3779b97f4a7c15u, salt = 0xd1342543de82ef95u;
    uint64_t swapped = id << 32 | id >> 32;
    uint64_t hash = ((id * golden) ^ salt) * (swapped ^ salt);
    /* The same bits either way, since there are under 2^32 buckets. */
    size_t bucket = SIZE_MAX > UINT32_MAX
                        ? (size_t)(hash >> cache->hash_shift)
                        : (size_t)((uint32_t)(hash >> 32) >> (cache->hash_shift - 32));
    return cache->first_bucket + (mobc_link)bucket * (mobc_link)sizeof(mobc_link);
}

static inline mobc_link mobc_chain_find(const mobcache_cache *cache, mobc_link bucket, uint64_t id)
{
    mobc_link link = *mobc_chain_at(cache, bucket);
#ifndef __OPTIMIZE_SIZE__
    mobc_link second = mobc_follow(cache, link)->chain;
    link = mobc_follow(cache, link)->id == id ? link : second;
#endif
    while (link != MOBC_END && mobc_follow(cache, link)->id != id)
        link = mobc_follow(cache, link)->chain;
    return link;
}

/* Where the chain from `at` holds `link`, which must be in it or be MOBC_END. */
static inline mobc_link *mobc_chain_seek(const mobcache_cache *cache, mobc_link at, mobc_link link)
{
#ifndef __OPTIMIZE_SIZE__
    mobc_link first = *mobc_chain_at(cache, at);
    /* This is `if (first != link) at = first`, without a branch. */
    at ^= (at ^ first) & (UINT32_C(0) - (first != link));
#endif
    while (*mobc_chain_at(cache, at) != link)
        at = *mobc_chain_at(cache, at);
    return mobc_chain_at(cache, at);
}

static inline void mobc_chain_leave(mobcache_cache *cache, mobc_link link)
{
    const mobc_node *entry = mobc_follow(cache, link);
    *mobc_chain_seek(cache, mobc_bucket_of(cache, entry->id), link) = entry->chain;
}

/* Adds the entry at the chain's end, which leaves the long-lived, popular entries in front. */
static inline void mobc_chain_join(mobcache_cache *cache, mobc_link bucket, mobc_link link,
                                   uint64_t id)
{
    mobc_follow(cache, link)->id = id;
    mobc_follow(cache, link)->chain = MOBC_END;
    *mobc_chain_seek(cache, bucket, MOBC_END) = link;
    cache->missed_bucket = MOBC_END;
}

static inline void mobc_ring_leave(mobcache_cache *cache, mobc_link link)
{
    mobc_link older = mobc_follow(cache, link)->older;
    mobc_link newer = mobc_follow(cache, link)->newer;
    mobc_follow(cache, older)->newer = newer;
    mobc_follow(cache, newer)->older = older;
}

static inline void mobc_ring_join(mobcache_cache *cache, mobc_link link)
{
    mobc_link newest = mobc_follow(cache, MOBC_END)->older;
    mobc_follow(cache, link)->older = newest;
    mobc_follow(cache, newest)->newer = link;
    mobc_follow(cache, link)->newer = MOBC_END;
    mobc_follow(cache, MOBC_END)->older = link;
}

static inline void mobc_count_use(mobcache_cache *cache, mobc_link link)
{
    if (cache->eviction == MOBCACHE_EVICT_SIEVE) {
        mobc_follow(cache, link)->state |= MOBC_ENTRY_VISITED;
    } else {
        mobc_ring_leave(cache, link);
        mobc_ring_join(cache, link);
    }
}

#endif
