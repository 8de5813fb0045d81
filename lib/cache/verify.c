/* The invariant checker. It trusts the handle's own fields, and no link that it has not checked. */
#include "cache/links.h"

static bool vacancies_are_sound(const mobcache_cache *cache)
{
    mobc_link link = cache->vacant;
    for (uint32_t left = cache->last_used / MOBC_NODE_STEP - cache->load.items; left > 0; left--) {
        if (link > cache->last_used || link % MOBC_NODE_STEP != 0 ||
            mobc_newer(cache, link) != MOBC_VACANT)
            return false;
        link = mobc_follow(cache, link)->chain;
    }
    return link == MOBC_END;
}

static bool buckets_are_sound(const mobcache_cache *cache)
{
    uint32_t chained = 0;
    for (uint32_t bucket = 0; bucket <= UINT64_MAX >> cache->hash_shift; bucket++) {
        mobc_link link = mobc_chain_at(cache, cache->first_bucket)[bucket];
        for (; link != MOBC_END; link = mobc_follow(cache, link)->chain)
            if (!mobc_is_live(cache, link) || ++chained > cache->load.items)
                return false;
    }
    return chained == cache->load.items && cache->entries->chain == MOBC_END;
}

static bool entry_is_sound(const mobcache_cache *cache, mobc_link link, mobc_link older)
{
    const mobc_node *entry = mobc_follow(cache, link);
    uint64_t size = mobc_node_size(entry);
    return entry->older == older &&
           mobc_chain_find(cache, mobc_bucket_of(cache, entry->id), entry->id) == link &&
           (size <= MOBC_INLINE_SIZE || entry->offset + size <= cache->arena.top);
}

/* The walk ends, since an entry reached a second time has the wrong `older`. */
static bool ring_is_sound(const mobcache_cache *cache)
{
    mobc_load load = {0}, pinned = {0};
    mobc_link older = MOBC_END;
    for (mobc_link link; (link = mobc_newer(cache, older)) != MOBC_END; older = link) {
        if (!mobc_is_live(cache, link) || !entry_is_sound(cache, link, older))
            return false;
        mobc_load_add(&load, mobc_follow(cache, link));
        if (mobc_follow(cache, link)->state & MOBCACHE_ENTRY_PINNED)
            mobc_load_add(&pinned, mobc_follow(cache, link));
    }
    return mobc_follow(cache, MOBC_END)->older == older &&
           memcmp(&load, &cache->load, sizeof load) == 0 &&
           memcmp(&pinned, &cache->pinned, sizeof pinned) == 0;
}

static bool limits_are_kept(const mobcache_cache *cache)
{
    return cache->last_used < cache->first_bucket && cache->load.bytes <= cache->limit.bytes &&
           cache->load.nominal_bytes <= cache->limit.nominal_bytes &&
           cache->arena.top <= cache->arena.size &&
           (cache->hand == MOBC_END || mobc_is_live(cache, cache->hand));
}

mobcache_status mobcache_cache_verify(const mobcache_cache *cache)
{
    if (!cache)
        return MOBCACHE_INVALID;
    bool sound = limits_are_kept(cache) && vacancies_are_sound(cache) && buckets_are_sound(cache) &&
                 ring_is_sound(cache);
    return sound ? MOBCACHE_OK : MOBCACHE_MALFORMED;
}
