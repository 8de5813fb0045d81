/* The public call that checks a client's invariants. */
#include "client/state.h"

static bool entries_are_sound(const mobcache_client *client)
{
    const mobcache_cache *cache = client->validity.cache;
    for (uint32_t entry = mobc_cache_next(cache, MOBC_NO_ENTRY); entry != MOBC_NO_ENTRY;
         entry = mobc_cache_next(cache, entry))
        if (mobc_entry_stamp(cache, entry) > client->validity.position.latest ||
            mobc_entry_size(cache, entry) > client->settings.max_item_size)
            return false;
    return true;
}

static bool wants_are_sound(const mobc_wants *wants, const mobc_settings *settings)
{
    if (wants->end - wants->first > (int32_t)settings->max_pending + settings->max_prefetches)
        return false;
    uint32_t pending = 0, prefetches = 0;
    for (const mobc_want *want = wants->first; want < wants->end; want++) {
        pending += !(want->flags & MOBC_WANT_PREFETCH);
        prefetches += (want->flags & (MOBC_WANT_PREFETCH | MOBC_WANT_ENDED)) == MOBC_WANT_PREFETCH;
    }
    return pending == wants->pending && pending <= settings->max_pending &&
           prefetches == wants->prefetches && prefetches <= settings->max_prefetches;
}

static bool position_is_ordered(const mobc_position *position)
{
    return position->valid_through <= position->latest &&
           (!position->doubt_until || (position->doubt_since < position->doubt_until &&
                                       position->doubt_until <= position->valid_through));
}

mobcache_status mobcache_client_verify(const mobcache_client *client)
{
    if (!client)
        return MOBCACHE_INVALID;
    bool sound = mobcache_cache_verify(client->validity.cache) == MOBCACHE_OK &&
                 entries_are_sound(client) && wants_are_sound(&client->wants, &client->settings) &&
                 position_is_ordered(&client->validity.position) &&
                 client->schedule.window_count <= MOBC_WINDOWS;
    return sound ? MOBCACHE_OK : MOBCACHE_MALFORMED;
}
