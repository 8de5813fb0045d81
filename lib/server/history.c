/* Which items changed, and when. Whatever is forgotten raises the floor. */
#include "server/policy.h"

static void record_update(mobcache_server *server, uint64_t id)
{
    mobc_update_log *history = &server->history;
    uint32_t entry = mobc_cache_find(history->updates, id);
    bool is_new = entry == MOBC_NO_ENTRY;
    if (is_new && mobc_cache_count(history->updates) == server->config.max_history) {
        uint32_t oldest = mobc_cache_next(history->updates, MOBC_NO_ENTRY);
        server->stats.floor = mobc_entry_stamp(history->updates, oldest);
        history->complete_since = history->times[oldest][0];
        mobc_cache_drop(history->updates, oldest);
    }
    mobc_cache_store(history->updates, id, NULL, 0, 0, server->stats.stamp, &entry);
    mobc_cache_touch(history->updates, entry);

    uint64_t *times = history->times[entry];
    for (uint32_t i = MOBC_RATE_SAMPLES - 1; i > 0; i--)
        times[i] = is_new ? 0 : times[i - 1];
    times[0] = server->clock.now;
}

static mobcache_status advance_history(mobcache_server *server, uint64_t stamp)
{
    if (server->busy)
        return MOBCACHE_BUSY;
    if (stamp <= server->stats.stamp || stamp == UINT64_MAX)
        return MOBCACHE_INVALID;
    server->busy = true;
    mobc_clock_read(&server->clock, server->config.clock, server->config.user);
    server->stats.stamp = stamp;
    server->built = false;
    return MOBCACHE_OK;
}

mobcache_status mobcache_server_update(mobcache_server *server, const uint64_t *ids, size_t count,
                                       uint64_t stamp)
{
    if (!server || (!ids && count))
        return MOBCACHE_INVALID;
    mobcache_status status = advance_history(server, stamp ? stamp : server->stats.stamp + 1);
    if (status != MOBCACHE_OK)
        return status;
    for (size_t i = 0; i < count; i++) {
        record_update(server, ids[i]);
        MOBC_SERVER_NOTIFY(server, updated, server, ids[i]);
    }
    server->busy = false;
    return MOBCACHE_OK;
}

mobcache_status mobcache_server_skip(mobcache_server *server, uint64_t stamp)
{
    mobcache_status status = server ? advance_history(server, stamp) : MOBCACHE_INVALID;
    if (status != MOBCACHE_OK)
        return status;
    mobcache_cache_clear(server->history.updates);
    server->stats.floor = stamp;
    server->history.complete_since = server->clock.now;
    MOBC_SERVER_NOTIFY(server, skipped, server);
    server->busy = false;
    return MOBCACHE_OK;
}

mobcache_status mobc_server_read(mobcache_server *server, uint64_t id, uint8_t *buffer,
                                 mobcache_item *item)
{
    const mobcache_server_config *config = &server->config;
    const mobcache_cache *updates = server->history.updates;
    uint32_t entry = mobc_cache_find(updates, id);
    *item =
        (mobcache_item){.struct_size = sizeof *item,
                        .changed_at = entry == MOBC_NO_ENTRY ? server->stats.floor
                                                             : mobc_entry_stamp(updates, entry)};
    /* The buffer is never NULL, so a callback may pass it to memcpy with a size of zero. */
    uint8_t nothing;
    mobcache_status status = config->read(config->user, id, buffer ? buffer : &nothing,
                                          buffer ? config->max_item_size : 0, item);
    /* A value or a deletion from after the last update that the server knows of has no stamp yet.
     */
    if (item->changed_at > server->stats.stamp)
        return MOBCACHE_BUSY;
    if (status != MOBCACHE_OK)
        return status == MOBCACHE_NOT_FOUND ? status : MOBCACHE_BUSY;
    if (item->size > config->max_item_size || item->nominal_size > MOBCACHE_MAX_ITEM)
        return MOBCACHE_TOO_LARGE;
    if (item->nominal_size < item->size)
        item->nominal_size = item->size;
    return MOBCACHE_OK;
}

uint32_t mobc_server_update_code(const mobcache_server *server, uint64_t id)
{
    const mobc_update_log *history = &server->history;
    uint32_t entry = mobc_cache_find(history->updates, id);
    if (entry == MOBC_NO_ENTRY)
        return 0;
    const uint64_t *times = history->times[entry];
    uint32_t samples = 1;
    while (samples < MOBC_RATE_SAMPLES && times[samples])
        samples++;
    /* Fewer samples are all that there were, in the whole time that the history covers. */
    uint64_t since = times[samples - 1];
    if (samples < MOBC_RATE_SAMPLES)
        since = mobc_min(since, history->complete_since);
    return mobc_update_code((server->clock.now - since) / samples / 1000);
}
