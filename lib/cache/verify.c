/* The invariant checker. It trusts the handle's own fields, and no link that it has not checked. */
#include "cache/slots.h"

static bool slot_is_live(const mobcache_cache *cache, uint32_t slot)
{
    return slot < cache->slots_used && mobc_cache_next(cache, slot) != MOBC_VACANT;
}

static bool vacancies_are_sound(const mobcache_cache *cache)
{
    uint32_t slot = cache->vacant;
    for (uint32_t left = cache->slots_used - cache->load.items; left > 0; left--) {
        if (slot >= cache->slots_used || slot_is_live(cache, slot))
            return false;
        slot = mobc_entry_at(cache, slot)->chain;
    }
    return slot == MOBC_NO_SLOT;
}

static bool buckets_are_sound(const mobcache_cache *cache)
{
    uint32_t chained = 0;
    for (uint32_t bucket = 0; bucket < cache->bucket_count; bucket++) {
        uint32_t slot = cache->buckets[bucket];
        for (; slot != MOBC_NO_SLOT; slot = mobc_entry_at(cache, slot)->chain)
            if (!slot_is_live(cache, slot) || ++chained > cache->load.items)
                return false;
    }
    return chained == cache->load.items;
}

static bool entry_is_sound(const mobcache_cache *cache, uint32_t slot, uint32_t older)
{
    const mobc_entry *entry = mobc_entry_at(cache, slot);
    uint64_t size = mobc_entry_size(entry);
    return entry->older == older && mobc_cache_find(cache, entry->id) == slot &&
           (size <= MOBC_INLINE_SIZE || entry->offset + size <= cache->arena.top);
}

static void tally_load(mobc_load *load, const mobc_entry *entry)
{
    load->items++;
    load->bytes += mobc_entry_size(entry);
    load->nominal_bytes += entry->nominal_size;
}

/* The walk ends, since an entry reached a second time has the wrong `older`. */
static bool ring_is_sound(const mobcache_cache *cache)
{
    mobc_load load = {0}, pinned = {0};
    uint32_t older = MOBC_NO_SLOT;
    for (uint32_t slot; (slot = mobc_cache_next(cache, older)) != MOBC_NO_SLOT; older = slot) {
        if (!slot_is_live(cache, slot) || !entry_is_sound(cache, slot, older))
            return false;
        tally_load(&load, mobc_entry_at(cache, slot));
        if (mobc_slot_is(cache, slot, MOBCACHE_ENTRY_PINNED))
            tally_load(&pinned, mobc_entry_at(cache, slot));
    }
    return mobc_entry_at(cache, MOBC_NO_SLOT)->older == older &&
           memcmp(&load, &cache->load, sizeof load) == 0 &&
           memcmp(&pinned, &cache->pinned, sizeof pinned) == 0;
}

static bool limits_are_kept(const mobcache_cache *cache)
{
    return cache->slots_used <= cache->limit.items && cache->load.bytes <= cache->limit.bytes &&
           cache->load.nominal_bytes <= cache->limit.nominal_bytes &&
           cache->arena.top <= cache->arena.size &&
           (cache->hand == MOBC_NO_SLOT || slot_is_live(cache, cache->hand));
}

mobcache_status mobcache_cache_verify(const mobcache_cache *cache)
{
    if (!cache)
        return MOBCACHE_INVALID;
    bool sound = limits_are_kept(cache) && vacancies_are_sound(cache) && buckets_are_sound(cache) &&
                 ring_is_sound(cache);
    return sound ? MOBCACHE_OK : MOBCACHE_MALFORMED;
}
