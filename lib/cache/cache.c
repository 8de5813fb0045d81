/* The public calls other than get and put: argument checks over entries.h. */
#include "base/abi.h"
#include "cache/entries.h"

static const char *measure_cache(const mobcache_cache_config *theirs, mobcache_cache_config *config,
                                 mobc_block *block)
{
    if (!mobc_import(config, sizeof *config, theirs))
        return "struct_size";
    if (config->max_items == 0 || config->max_items > MOBC_CACHE_MAX_ITEMS)
        return "max_items";
    if (config->eviction > MOBCACHE_EVICT_SIEVE)
        return "eviction";
    if (!mobc_cache_resolve_capacity(config))
        return "max_bytes";
    mobc_cache_lay_out(block, config);
    return NULL;
}

mobcache_status mobcache_cache_size(const mobcache_cache_config *config, size_t *size,
                                    const char **field)
{
    mobcache_cache_config resolved;
    mobc_block block = {0};
    const char *rejected = measure_cache(config, &resolved, &block);
    return mobc_sized(rejected, &block, size, field);
}

mobcache_status mobcache_cache_init(void *memory, size_t size, const mobcache_cache_config *config,
                                    mobcache_cache **cache)
{
    mobcache_cache_config resolved;
    mobc_block block = {0};
    if (!cache || measure_cache(config, &resolved, &block))
        return MOBCACHE_INVALID;
    mobcache_status status = mobc_block_open(&block, memory, size);
    if (status == MOBCACHE_OK)
        *cache = mobc_cache_lay_out(&block, &resolved);
    return status;
}

static mobcache_status locate_entry(const mobcache_cache *cache, uint64_t id, uint32_t *index)
{
    if (!cache)
        return MOBCACHE_INVALID;
    *index = mobc_cache_find(cache, id);
    return *index == MOBC_NO_ENTRY ? MOBCACHE_NOT_FOUND : MOBCACHE_OK;
}

static mobcache_entry describe_entry(const mobcache_cache *cache, uint32_t index)
{
    const mobc_node *entry = mobc_node_at(cache, index);
    return (mobcache_entry){
        .struct_size = sizeof(mobcache_entry),
        .flags = entry->state & MOBC_ENTRY_FLAGS & ~MOBC_ENTRY_VISITED,
        .id = entry->id,
        .stamp = entry->stamp,
        .size = mobc_node_size(entry),
        .nominal_size = entry->nominal_size,
        .value = mobc_entry_value(cache, index),
    };
}

static mobcache_status export_entry(const mobcache_cache *cache, uint32_t index,
                                    mobcache_entry *theirs)
{
    mobcache_entry entry = describe_entry(cache, index);
    return mobc_export(theirs, &entry, sizeof entry);
}

mobcache_status mobcache_cache_peek(const mobcache_cache *cache, uint64_t id, mobcache_entry *entry)
{
    uint32_t index;
    mobcache_status status = entry ? locate_entry(cache, id, &index) : MOBCACHE_INVALID;
    return status == MOBCACHE_OK ? export_entry(cache, index, entry) : status;
}

mobcache_status mobcache_cache_invalidate(mobcache_cache *cache, uint64_t id, uint64_t stamp)
{
    uint32_t index;
    mobcache_status status = locate_entry(cache, id, &index);
    if (status == MOBCACHE_OK &&
        (stamp == MOBCACHE_NEVER || mobc_entry_stamp(cache, index) < stamp))
        mobc_entry_invalidate(cache, index);
    return status;
}

mobcache_status mobcache_cache_remove(mobcache_cache *cache, uint64_t id)
{
    uint32_t index;
    mobcache_status status = locate_entry(cache, id, &index);
    if (status == MOBCACHE_OK)
        mobc_cache_drop(cache, index);
    return status;
}

mobcache_status mobcache_cache_clear(mobcache_cache *cache)
{
    if (!cache)
        return MOBCACHE_INVALID;
    while (mobc_cache_count(cache) > 0)
        mobc_cache_drop(cache, mobc_cache_next(cache, MOBC_NO_ENTRY));
    return MOBCACHE_OK;
}

static mobcache_status flag_entry(mobcache_cache *cache, uint64_t id, uint32_t flag, bool on)
{
    uint32_t index;
    mobcache_status status = locate_entry(cache, id, &index);
    if (status == MOBCACHE_OK)
        mobc_entry_set(cache, index, flag, on);
    return status;
}

mobcache_status mobcache_cache_pin(mobcache_cache *cache, uint64_t id, uint32_t pinned)
{
    return flag_entry(cache, id, MOBCACHE_ENTRY_PINNED, pinned != 0);
}

mobcache_status mobcache_cache_mark(mobcache_cache *cache, uint64_t id, uint32_t marked)
{
    return flag_entry(cache, id, MOBCACHE_ENTRY_MARKED, marked != 0);
}

static float call_callers_worth(void *context, uint32_t index)
{
    const mobc_worth_adapter *adapter = context;
    mobcache_entry entry = describe_entry(adapter->cache, index);
    return adapter->worth(adapter->user, &entry);
}

mobcache_status mobcache_cache_mark_best(mobcache_cache *cache, size_t count,
                                         mobcache_worth_fn worth, void *user, size_t *marked)
{
    if (!cache || !worth)
        return MOBCACHE_INVALID;
    mobc_worth_adapter adapter = {cache, worth, user};
    count = (size_t)mobc_cache_mark_best(cache, (uint32_t)mobc_min(count, UINT32_MAX),
                                         call_callers_worth, &adapter);
    if (marked)
        *marked = count;
    return MOBCACHE_OK;
}

mobcache_status mobcache_cache_evict_by(mobcache_cache *cache, mobcache_worth_fn worth, void *user)
{
    if (!cache)
        return MOBCACHE_INVALID;
    cache->adapter = (mobc_worth_adapter){cache, worth, user};
    mobc_cache_evict_by(cache, worth ? call_callers_worth : NULL, &cache->adapter);
    return MOBCACHE_OK;
}

/* A cursor is the link to give next, plus one, so that the end differs from the start. */
mobcache_status mobcache_cache_next(const mobcache_cache *cache, uint32_t *cursor,
                                    mobcache_entry *entry)
{
    if (!cache || !cursor || !entry)
        return MOBCACHE_INVALID;
    mobc_link link = *cursor == 0 ? mobc_newer(cache, MOBC_END) : *cursor - 1;
    if (link == MOBC_END)
        return MOBCACHE_NOT_FOUND;
    if (!mobc_is_live(cache, link))
        return MOBCACHE_INVALID;
    mobcache_status status = export_entry(cache, mobc_index_of(link), entry);
    if (status == MOBCACHE_OK)
        *cursor = mobc_newer(cache, link) + 1;
    return status;
}

mobcache_status mobcache_cache_get_stats(const mobcache_cache *cache, mobcache_cache_stats *stats)
{
    if (!cache)
        return MOBCACHE_INVALID;
    mobcache_cache_stats ours = {
        .items = cache->load.items,
        .pinned_items = cache->pinned.items,
        .bytes = cache->load.bytes,
        .nominal_bytes = cache->load.nominal_bytes,
        .hits = cache->hits,
        .misses = cache->misses,
        .evictions = cache->evictions,
        .moved_bytes = cache->arena.moved_bytes,
    };
    return mobc_export(stats, &ours, sizeof ours);
}
