/* Values carry no header, so the arena alone does not say who owns what. For the length of a
 * compaction each value trades its first word for its link, and its entry holds that word. */
#include "cache/layout.h"

static void label_values(mobcache_cache *cache)
{
    mobc_link link = MOBC_END;
    while ((link = mobc_newer(cache, link)) != MOBC_END) {
        mobc_node *entry = mobc_follow(cache, link);
        if (mobc_node_size(entry) > MOBC_INLINE_SIZE) {
            uint8_t *value = cache->arena.bytes + entry->offset;
            memcpy(&entry->offset, value, sizeof entry->offset);
            memcpy(value, &link, sizeof link);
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
        if (label % 2 != 0) {
            from += label / 2;
            continue;
        }
        mobc_node *entry = mobc_follow(cache, label);
        uint32_t size = mobc_node_size(entry);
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
