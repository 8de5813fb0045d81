/* Restoring a snapshot, in two readings: the first touches nothing, so a bad one does no harm. */
#include "snapshot/loader.h"

typedef enum {
    RESTORE_NOTHING,
    RESTORE_LEARNING,
    RESTORE_ALL
} restore_extent;

static bool place_is_sound(const mobc_place *place)
{
    bool doubt_is_sound = !place->doubt_until || (place->doubt_since < place->doubt_until &&
                                                  place->doubt_until <= place->stamp);
    return doubt_is_sound && place->stamp <= place->latest && place->latest != UINT64_MAX &&
           place->epoch <= UINT32_MAX;
}

/* What the client has heard since it started comes first, and is never lowered. */
static void restore_sender(mobcache_client *client, uint32_t sender, uint64_t sequence)
{
    for (mobc_sender *known = client->senders; known < client->senders + MOBC_SENDERS; known++) {
        if (!known->sequence || known->sender == sender) {
            if (sequence > known->sequence)
                *known = (mobc_sender){sequence, sender};
            return;
        }
    }
}

/* The cache goes back to the snapshot's stamp, but what counts as a fresh frame never goes back. */
static void restore_place(mobcache_client *client, const mobc_place *place)
{
    uint64_t heard = place->epoch == client->stats.epoch ? client->latest : 0;
    mobc_client_start_over(client, (uint32_t)place->epoch, place->stamp);
    client->latest = mobc_max(heard, place->latest);
    for (uint32_t i = 0; i < MOBC_SENDERS; i++)
        restore_sender(client, (uint32_t)place->heard[i].sender, place->heard[i].sequence);
    client->in_doubt = place->doubt_until != 0;
    client->doubt_since = place->doubt_since;
    client->doubt_until = place->doubt_until;
}

/* Makes room by age alone, whatever the eviction policy. Returns the slot, or MOBC_NO_ENTRY. */
static uint32_t store_as_newest(mobcache_client *client, const mobc_saved_entry *saved,
                                uint32_t size)
{
    mobcache_cache *cache = client->cache;
    uint32_t nominal_size = (uint32_t)saved->nominal_size, entry = MOBC_NO_ENTRY;
    if (!mobc_cache_fits(cache, &(mobc_load){0}, size, nominal_size))
        return entry;
    while (!mobc_cache_fits(cache, &cache->load, size, nominal_size))
        mobc_cache_drop(cache, mobc_cache_next(cache, MOBC_NO_ENTRY));
    mobc_cache_store(cache, saved->id, client->answer, size, nominal_size, saved->stamp, &entry);
    return entry;
}

static void restore_entry_flags(mobcache_client *client, uint32_t entry, uint32_t flags)
{
    mobcache_cache *cache = client->cache;
    /* With no policy to mark it again, an entry would never be prefetched. */
    if (!client->marking)
        flags |= MOBC_SAVED_MARKED;
    mobc_entry_set(cache, entry, ~flags & (MOBC_SAVED_VALID | MOBC_SAVED_MARKED), false);
    if (cache->eviction != MOBCACHE_EVICT_SIEVE)
        return;
    if (flags & MOBC_SAVED_VISITED)
        mobc_cache_touch(cache, entry);
    if (flags & MOBC_SAVED_HAND)
        cache->hand = mobc_link_of(entry);
}

/* Returns the entry's slot, or MOBC_NO_ENTRY if it is not kept. */
static uint32_t restore_entry(mobcache_client *client, mobc_loader *loader, const mobc_place *place,
                              restore_extent extent)
{
    mobc_saved_entry saved = {0};
    uint64_t size = loader->bytes;
    mobc_keep_fields(&loader->keeper, &saved, sizeof saved);
    mobc_loader_require(loader, !loader->keeper.spent && place->epoch &&
                                    saved.stamp <= place->latest && size <= saved.nominal_size &&
                                    saved.nominal_size <= MOBCACHE_MAX_ITEM);
    if (extent != RESTORE_ALL || loader->status != MOBCACHE_OK ||
        size > client->config.max_item_size)
        return MOBC_NO_ENTRY;

    mobc_loader_take(loader, client->answer);
    uint32_t entry = store_as_newest(client, &saved, (uint32_t)size);
    if (entry != MOBC_NO_ENTRY) {
        restore_entry_flags(client, entry, (uint32_t)saved.flags);
        MOBC_NOTIFY(client, keep_entry, client, entry, &loader->keeper);
    }
    return entry;
}

static void restore_learning(mobcache_client *client, mobc_keeper *keeper, uint32_t kind,
                             uint32_t entry)
{
    mobc_policy *policy = mobc_policy_find(client, kind - MOBC_RECORD_POLICY);
    if (policy)
        entry = MOBC_NO_ENTRY;
    else if (entry != MOBC_NO_ENTRY)
        policy = mobc_policy_find(client, kind - MOBC_RECORD_ENTRY_STATS);
    if (policy)
        mobc_policy_keep(policy, client, entry, keeper);
}

/* Only the first reading fills `place`: the second is not known to be sound until it is over. */
static void read_snapshot(mobcache_client *client, mobc_loader *loader, mobc_place *place,
                          restore_extent extent)
{
    mobc_loader_open(loader);
    mobc_loader_require(loader, mobc_loader_next(loader) == MOBC_RECORD_PLACE);
    if (extent == RESTORE_NOTHING) {
        mobc_keep_fields(&loader->keeper, place, sizeof *place);
        mobc_loader_require(loader, !loader->keeper.spent && place_is_sound(place));
    }
    uint32_t entry = MOBC_NO_ENTRY;
    bool past_entries = false; /* a policy may have pinned some, which must not be dropped */
    for (uint32_t kind; (kind = mobc_loader_next(loader)) != MOBC_RECORD_END;) {
        past_entries |= kind >= MOBC_RECORD_POLICY;
        if (kind == MOBC_RECORD_ENTRY) {
            mobc_loader_require(loader, !past_entries);
            entry = restore_entry(client, loader, place, extent);
        } else if (extent != RESTORE_NOTHING) {
            restore_learning(client, &loader->keeper, kind, entry);
        }
    }
    mobc_loader_close(loader);
}

static mobcache_status restore_snapshot(mobcache_client *client, mobc_loader *loader)
{
    mobc_place place = {0};
    read_snapshot(client, loader, &place, RESTORE_NOTHING);
    if (loader->status != MOBCACHE_OK)
        return loader->status;
    if (place.database != client->config.database)
        return MOBCACHE_FOREIGN;

    bool outdated = place.epoch < client->stats.epoch;
    uint32_t crc = loader->trailer;
    if (!outdated)
        restore_place(client, &place);
    read_snapshot(client, loader, &place, outdated ? RESTORE_LEARNING : RESTORE_ALL);
    /* Another snapshot's entries, however sound, do not belong with this one's place. */
    mobc_loader_require(loader, loader->trailer == crc);
    if (loader->status != MOBCACHE_OK)
        mobcache_cache_clear(client->cache);
    if (client->in_doubt && !mobc_policy_find(client, MOBC_ROLE_RECONNECT)) {
        mobc_client_flush(client, client->doubt_until);
        client->in_doubt = false;
    }
    return loader->status;
}

mobcache_status mobcache_client_restore(mobcache_client *client, mobcache_load_fn load, void *user)
{
    mobcache_status status = load ? mobc_client_enter(client) : MOBCACHE_INVALID;
    if (status != MOBCACHE_OK)
        return status;
    mobc_loader loader = {
        .keeper = {.now = client->clock.now, .restoring = true}, .load = load, .user = user};
    status = restore_snapshot(client, &loader);
    client->busy = false;
    return status;
}
