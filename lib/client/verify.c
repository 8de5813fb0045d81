#include "client/state.h"

static bool entries_are_sound(const mobcache_client *client)
{
    const mobcache_cache *cache = client->cache;
    for (uint32_t entry = mobc_cache_next(cache, MOBC_NO_ENTRY); entry != MOBC_NO_ENTRY;
         entry = mobc_cache_next(cache, entry))
        if (mobc_entry_stamp(cache, entry) > client->latest ||
            mobc_entry_size(cache, entry) > client->config.max_item_size)
            return false;
    return true;
}

static bool wants_are_sound(const mobcache_client *client)
{
    const mobcache_client_config *config = &client->config;
    uint32_t pending = 0;
    size_t count = (size_t)(client->wants_end - client->wants);
    if (count > config->max_pending + config->max_prefetches)
        return false;
    for (size_t i = 0; i < count; i++)
        pending += !(client->wants[i].flags & MOBC_WANT_PREFETCH);
    return pending == client->stats.pending && pending <= config->max_pending &&
           count - pending <= config->max_prefetches;
}

static bool stamps_are_sound(const mobcache_client *client)
{
    return client->stats.stamp <= client->latest &&
           (!client->in_doubt || (client->doubt_since < client->doubt_until &&
                                  client->doubt_until <= client->stats.stamp));
}

mobcache_status mobcache_client_verify(const mobcache_client *client)
{
    if (!client)
        return MOBCACHE_INVALID;
    bool sound = mobcache_cache_verify(client->cache) == MOBCACHE_OK && entries_are_sound(client) &&
                 wants_are_sound(client) && stamps_are_sound(client) &&
                 client->radio.window_count <= MOBC_WINDOWS;
    return sound ? MOBCACHE_OK : MOBCACHE_MALFORMED;
}
