/* Values carry no header, so the arena alone does not say who owns what. For the length of a
 * compaction each value trades its first word for its slot, and its entry holds that word. */
#include "cache/slots.h"

static void label_values(mobcache_cache *cache)
{
    uint32_t slot = MOBC_NO_SLOT;
    while ((slot = mobc_cache_next(cache, slot)) != MOBC_NO_SLOT) {
        mobc_entry *entry = mobc_entry_at(cache, slot);
        if (mobc_entry_size(entry) > MOBC_INLINE_SIZE) {
            uint8_t *value = cache->arena.bytes + entry->offset;
            memcpy(&entry->offset, value, sizeof entry->offset);
            memcpy(value, &slot, sizeof slot);
        }
    }
}

void mobc_cache_compact(mobcache_cache *cache)
{
    mobc_arena *arena = &cache->arena;
    uint32_t to = 0;

    label_values(cache);
    for (uint32_t from = 0; from < arena->top;) {
        uint32_t label;
        memcpy(&label, arena->bytes + from, sizeof label);
        if (label & MOBC_HOLE) {
            from += label & ~MOBC_HOLE;
            continue;
        }
        mobc_entry *entry = mobc_entry_at(cache, label);
        uint32_t size = mobc_entry_size(entry);
        memcpy(arena->bytes + from, &entry->offset, sizeof entry->offset);
        memmove(arena->bytes + to, arena->bytes + from, size);
        entry->offset = to;
        from += size;
        to += size;
    }
    arena->moved_bytes += to;
    arena->top = to;
    arena->hole_size = 0;
}
