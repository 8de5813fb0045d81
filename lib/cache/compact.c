/* Sliding compaction of the arena, by threading as in Jonkers's algorithm.
 *
 * Values have no header, so the arena alone does not say which entry a value belongs to. A first
 * pass therefore swaps each value's first word with a link to its entry. The second pass reads the
 * arena in order, where an even word is such a link and an odd one starts a hole. It restores each
 * value's first word and moves the value down. */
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
        memmove(arena->bytes + to, arena->bytes + from, (size_t)size);
        entry->offset = to;
        from += size;
        to += size;
    }
    arena->moved_bytes += to;
    arena->top = to;
    arena->hole_size = 0;
}
