/* The hash table, the eviction ring and the accounts. */
#include "cache/slots.h"

#define CACHE_MAX_ITEMS (1u << 26)
#define CACHE_SPARE_SHARE 16

const char *mobc_cache_settle(mobcache_cache_config *config)
{
    if (config->max_items == 0 || config->max_items > CACHE_MAX_ITEMS)
        return "max_items";
    if (config->eviction > MOBCACHE_EVICT_SIEVE)
        return "eviction";
    if (config->spare_bytes == 0 && config->max_bytes != 0)
        config->spare_bytes = (uint32_t)config->max_bytes / CACHE_SPARE_SHARE + config->max_items;
    if (config->max_bytes > UINT32_MAX - config->spare_bytes)
        return "max_bytes";
    if (config->max_nominal_bytes == 0)
        config->max_nominal_bytes = UINT64_MAX;
    return NULL;
}

mobcache_cache *mobc_cache_lay_out(mobc_block *block, const mobcache_cache_config *config)
{
    uint32_t items = config->max_items;
    uint32_t bucket_count = items + items / 4;
    uint32_t arena_size = (uint32_t)config->max_bytes + config->spare_bytes;
    mobcache_cache *cache = mobc_take(block, sizeof *cache);
    mobc_entry *entries = mobc_take(block, (items + 1) * (uint64_t)sizeof *entries);
    uint32_t *buckets = mobc_take(block, bucket_count * (uint64_t)sizeof *buckets);
    uint8_t *arena = mobc_take(block, arena_size);
    if (!cache)
        return NULL;

    cache->entries = entries + 1;
    cache->buckets = memset(buckets, 0xff, bucket_count * sizeof *buckets);
    cache->bucket_count = bucket_count;
    cache->eviction = config->eviction;
    cache->limit = (mobc_load){items, (uint32_t)config->max_bytes, config->max_nominal_bytes};
    cache->arena.bytes = arena;
    cache->arena.size = arena_size;
    entries->older = entries->newer = cache->hand = cache->vacant = MOBC_NO_SLOT;
    return cache;
}

static uint32_t *bucket_of_id(const mobcache_cache *cache, uint64_t id)
{
    const uint64_t golden = 0x9e3779b97f4a7c15u;
    uint64_t hash = id * golden;
    hash = (hash ^ hash >> 32) * golden;
    return &cache->buckets[(hash >> 32) * cache->bucket_count >> 32];
}

/* The link that leads to the id's slot, or the one that ends its bucket. */
static uint32_t *link_to_id(const mobcache_cache *cache, uint64_t id)
{
    uint32_t *link = bucket_of_id(cache, id);
    while (*link != MOBC_NO_SLOT && mobc_entry_at(cache, *link)->id != id)
        link = &mobc_entry_at(cache, *link)->chain;
    return link;
}

uint32_t mobc_cache_find(const mobcache_cache *cache, uint64_t id)
{
    return *link_to_id(cache, id);
}

static void leave_ring(mobcache_cache *cache, const mobc_entry *entry)
{
    mobc_entry_at(cache, entry->older)->newer = entry->newer;
    mobc_entry_at(cache, entry->newer)->older = entry->older;
}

static void join_ring(mobcache_cache *cache, uint32_t slot)
{
    mobc_entry *entry = mobc_entry_at(cache, slot);
    mobc_entry *ends = mobc_entry_at(cache, MOBC_NO_SLOT);
    entry->older = ends->older;
    entry->newer = MOBC_NO_SLOT;
    mobc_entry_at(cache, ends->older)->newer = slot;
    ends->older = slot;
}

void mobc_cache_touch(mobcache_cache *cache, uint32_t slot)
{
    mobc_entry *entry = mobc_entry_at(cache, slot);
    if (cache->eviction == MOBCACHE_EVICT_SIEVE) {
        entry->state |= MOBC_ENTRY_VISITED;
    } else {
        leave_ring(cache, entry);
        join_ring(cache, slot);
    }
}

static void charge_load(mobc_load *load, const mobc_entry *entry)
{
    load->items++;
    load->bytes += mobc_entry_size(entry);
    load->nominal_bytes += entry->nominal_size;
}

static void refund_load(mobc_load *load, const mobc_entry *entry)
{
    load->items--;
    load->bytes -= mobc_entry_size(entry);
    load->nominal_bytes -= entry->nominal_size;
}

/* Whether one more entry would fit beside `load`. */
static bool fits_beside(const mobcache_cache *cache, const mobc_load *load, uint32_t size,
                        uint32_t nominal_size)
{
    return load->items < cache->limit.items && size <= cache->limit.bytes - load->bytes &&
           nominal_size <= cache->limit.nominal_bytes - load->nominal_bytes;
}

void mobc_slot_set(mobcache_cache *cache, uint32_t slot, uint32_t flag, bool on)
{
    mobc_entry *entry = mobc_entry_at(cache, slot);
    if (entry->state & MOBCACHE_ENTRY_PINNED)
        refund_load(&cache->pinned, entry);
    entry->state = on ? entry->state | flag : entry->state & ~flag;
    if (entry->state & MOBCACHE_ENTRY_PINNED)
        charge_load(&cache->pinned, entry);
}

bool mobc_cache_expire(mobcache_cache *cache, uint64_t id, uint64_t stamp)
{
    uint32_t slot = mobc_cache_find(cache, id);
    mobc_entry *entry = mobc_entry_at(cache, slot);
    /* The entry that closes the ring is never valid. */
    if (!(entry->state & MOBCACHE_ENTRY_VALID) || entry->stamp >= stamp)
        return false;
    entry->state &= ~(uint32_t)MOBCACHE_ENTRY_VALID;
    return true;
}

/* Takes the entry off the accounts and gives its bytes back to the arena. */
static void release_value(mobcache_cache *cache, mobc_entry *entry)
{
    uint32_t size = mobc_entry_size(entry);
    refund_load(&cache->load, entry);
    if (entry->state & MOBCACHE_ENTRY_PINNED)
        refund_load(&cache->pinned, entry);
    if (size > MOBC_INLINE_SIZE) {
        uint32_t label = size | MOBC_HOLE;
        memcpy(cache->arena.bytes + entry->offset, &label, sizeof label);
        cache->arena.hole_offset = entry->offset;
        cache->arena.hole_size = size;
    }
    entry->state &= MOBC_ENTRY_FLAGS;
}

static uint32_t claim_arena_bytes(mobcache_cache *cache, uint32_t size)
{
    mobc_arena *arena = &cache->arena;
    if (size == arena->hole_size) {
        arena->hole_size = 0;
        return arena->hole_offset;
    }
    if (size > arena->size - arena->top)
        mobc_cache_compact(cache);
    arena->top += size;
    return arena->top - size;
}

void mobc_cache_drop(mobcache_cache *cache, uint32_t slot)
{
    mobc_entry *entry = mobc_entry_at(cache, slot);
    if (cache->hand == slot)
        cache->hand = entry->newer;
    *link_to_id(cache, entry->id) = entry->chain;
    leave_ring(cache, entry);
    release_value(cache, entry);
    entry->newer = MOBC_VACANT;
    entry->chain = cache->vacant;
    cache->vacant = slot;
}

/* There must be an entry that is neither pinned nor `keep`. LRU is SIEVE with no entry ever visited
 * and a hand that always starts at the oldest. */
static uint32_t choose_victim(mobcache_cache *cache, uint32_t keep)
{
    if (cache->least_worth)
        return cache->least_worth(cache, keep);
    for (uint32_t slot = cache->hand, next;; slot = next) {
        mobc_entry *entry = mobc_entry_at(cache, slot);
        next = entry->newer;
        if (slot == MOBC_NO_SLOT || slot == keep)
            continue;
        if (entry->state & MOBCACHE_ENTRY_PINNED) {
            /* Out of the way of the next search. */
            if (cache->eviction == MOBCACHE_EVICT_LRU)
                mobc_cache_touch(cache, slot);
        } else if (entry->state & MOBC_ENTRY_VISITED) {
            entry->state &= ~MOBC_ENTRY_VISITED;
        } else {
            if (cache->eviction == MOBCACHE_EVICT_SIEVE)
                cache->hand = slot;
            return slot;
        }
    }
}

static uint32_t add_empty_entry(mobcache_cache *cache, uint64_t id)
{
    uint32_t slot = cache->vacant;
    if (slot == MOBC_NO_SLOT)
        slot = cache->slots_used++;
    else
        cache->vacant = mobc_entry_at(cache, slot)->chain;

    mobc_entry *entry = mobc_entry_at(cache, slot);
    uint32_t *bucket = bucket_of_id(cache, id);
    entry->id = id;
    entry->state = MOBCACHE_ENTRY_MARKED;
    entry->chain = *bucket;
    *bucket = slot;
    join_ring(cache, slot);
    return slot;
}

mobcache_status mobc_cache_store(mobcache_cache *cache, uint64_t id, const void *value,
                                 uint32_t size, uint32_t nominal_size, uint64_t stamp,
                                 uint32_t *slot)
{
    nominal_size = mobc_or(nominal_size, size);
    if ((size | nominal_size) > MOBCACHE_MAX_ITEM || size > cache->limit.bytes ||
        nominal_size > cache->limit.nominal_bytes)
        return MOBCACHE_TOO_LARGE;

    uint32_t own = mobc_cache_find(cache, id);
    mobc_entry *entry = mobc_entry_at(cache, own);
    mobc_load immovable = cache->pinned;
    if (entry->state & MOBCACHE_ENTRY_PINNED)
        refund_load(&immovable, entry);
    if (!fits_beside(cache, &immovable, size, nominal_size))
        return MOBCACHE_NO_ROOM;

    if (own != MOBC_NO_SLOT)
        release_value(cache, entry);
    while (!fits_beside(cache, &cache->load, size, nominal_size)) {
        mobc_cache_drop(cache, choose_victim(cache, own));
        cache->evictions++;
    }
    if (own == MOBC_NO_SLOT)
        own = add_empty_entry(cache, id);

    entry = mobc_entry_at(cache, own);
    if (size > MOBC_INLINE_SIZE)
        entry->offset = claim_arena_bytes(cache, size);
    entry->state |= size << MOBC_ENTRY_FLAG_BITS | MOBCACHE_ENTRY_VALID;
    entry->nominal_size = nominal_size;
    entry->stamp = stamp;
    charge_load(&cache->load, entry);
    if (entry->state & MOBCACHE_ENTRY_PINNED)
        charge_load(&cache->pinned, entry);
    if (size != 0)
        memcpy(mobc_entry_value(cache, entry), value, size);
    if (slot)
        *slot = own;
    return MOBCACHE_OK;
}
