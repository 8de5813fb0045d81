#include "client/items.h"

#include "client/answers.h"
#include "client/policy.h"

bool mobc_takes_offer(mobcache_client *client, uint32_t air_us, uint64_t id)
{
    const mobcache_cache *cache = client->validity.cache;
    uint32_t entry = mobc_cache_find(cache, id);
    if (mobc_validity_is_valid(&client->validity, entry))
        return false;
    bool take =
        mobc_client_takes_offers(client) && mobc_entry_is(cache, entry, MOBCACHE_ENTRY_MARKED);
    mobc_offer offer = {id, entry, air_us, take};
    MOBC_NOTIFY(client, offered, client, &offer);
    return offer.take;
}

/* Returns the item's want, if it is missing, having noted that the server is sending it. */
static mobc_want *note_served(mobcache_client *client, uint64_t ends_at, uint64_t id)
{
    /* A long item may still be on the air when it is due to be asked for again. */
    uint64_t ask_at = ends_at + mobc_sync_period(&client->sync) / 2;
    mobc_want *want = mobc_wants_note_served(&client->wants, ask_at, id);
    if (want)
        mobc_uplink_note_success(&client->uplink);
    return want;
}

static bool choose_scheduled_item(void *context, uint64_t ends_at, uint64_t id, uint32_t air_us)
{
    return note_served(context, ends_at, id) || mobc_takes_offer(context, air_us, id);
}

void mobc_hear_schedule(mobcache_client *client, const mobc_heard *heard)
{
    if (!heard->newest || !heard->current)
        return;
    mobc_uplink_note_schedule(&client->uplink);
    mobc_schedule_hear(&client->schedule, &client->sync, &heard->frame, heard->at,
                       choose_scheduled_item, client);
}

void mobc_finish_item(mobcache_client *client, const mobc_download *download, mobc_piece *item)
{
    mobc_arrival arrival = {
        .item = item,
        .download = download,
        .demand = mobc_wants_find(&client->wants, MOBC_WANT_MISSED, item->id),
        .entry = MOBC_NO_ENTRY,
        .is_new = mobc_cache_find(client->validity.cache, item->id) == MOBC_NO_ENTRY,
        .caches_absence = client->settings.flags & MOBCACHE_CLIENT_CACHE_NOT_FOUND,
    };
    if (!download->outdated) {
        if (item->bytes && !arrival.demand)
            client->counters.prefetches++;
        MOBC_NOTIFY(client, arriving, client, &arrival);
    }
    arrival.entry = mobc_validity_store(&client->validity, download, item, arrival.caches_absence);
    if (arrival.entry != MOBC_NO_ENTRY) {
        mobc_wants_note_cached(&client->wants, item->id);
        MOBC_NOTIFY(client, stored, client, &arrival);
    }
    mobc_answer_with_item(client, download, item);
}

/* Adds a fragment to its item's assembly. Returns that once it is whole, and else NULL. */
static mobc_assembly *assemble(mobcache_client *client, const mobc_heard *heard,
                               const mobc_piece *piece, mobc_want *want)
{
    mobc_assembly *assembly =
        (mobc_assembly *)mobc_turns_find(&client->validity, MOBC_BUFFER_PLAIN, piece->id);
    if (!assembly || !mobc_assembly_continues(assembly, heard, piece)) {
        if (!mobc_download_may_begin(heard) || !(want || mobc_takes_offer(client, 0, piece->id)))
            return NULL;
        /* A wanted item's first broadcast is always tried, since it may well arrive whole. */
        bool is_first = want && !(want->flags & MOBC_WANT_FRAGMENTED);
        if (want)
            mobc_want_set_flag(want, MOBC_WANT_FRAGMENTED, true);
        assembly = (mobc_assembly *)mobc_turns_claim(&client->validity, &client->wants,
                                                     MOBC_BUFFER_PLAIN, piece->id);
        if (!assembly && is_first)
            assembly = mobc_assemblies_displace(client->assemblies, piece->id);
        if (assembly)
            mobc_assembly_begin(assembly, heard, piece);
    }
    bool is_whole = assembly && mobc_assembly_add(assembly, piece);
    /* A repeated broadcast may complete the item before its end. Once a fragment is lost, the rest
     * are worth hearing only if the item is asked for again. */
    if (!assembly || is_whole || piece->index == piece->count - 1 ||
        (!want && assembly->pieces.whole <= piece->index))
        mobc_schedule_close_window(&client->schedule, piece->id);
    return is_whole ? assembly : NULL;
}

/* An item from a lagging cell is of no use. Under a bound on age, a reply from a cell that the
 * client does not follow cannot vouch until that cell's clock is heard. The client must then go on
 * looking for that cell, which it does only while it backs off. */
static bool ends_backoff(const mobcache_client *client, const mobc_heard *heard,
                         const mobc_piece *item, const mobc_want *want)
{
    bool is_followed = mobc_source_of(&heard->frame.header) == client->sync.source;
    return heard->current &&
           (is_followed || item->index || mobc_want_ticket(want) < heard->vouches_before);
}

void mobc_hear_item(mobcache_client *client, const mobc_heard *heard, mobc_piece *item)
{
    if (mobc_pass_item(client, heard, item))
        return;
    if (item->shape.size > client->settings.max_item_size) {
        item->status = MOBCACHE_TOO_LARGE;
        item->bytes = NULL;
    }
    bool fragmented = item->bytes && item->count > 1;
    mobc_want *want = mobc_wants_find(&client->wants, MOBC_WANT_MISSING, item->id);
    if (want && ends_backoff(client, heard, item, want)) {
        note_served(client, mobc_client_now(client), item->id);
        mobc_uplink_note_served(&client->uplink, mobc_source_of(&heard->frame.header));
    }

    mobc_download single = {0}, *download = &single;
    if (fragmented) {
        mobc_assembly *assembly = assemble(client, heard, item, want);
        if (!assembly)
            return;
        item->bytes = assembly->bytes;
        download = &assembly->turn.download;
    } else if (mobc_download_may_begin(heard) && (want || mobc_takes_offer(client, 0, item->id))) {
        mobc_schedule_close_window(&client->schedule, item->id);
        /* Only the first fragment of an item that is too large can vouch for that. */
        if (item->index)
            return;
        mobc_download_begin(download, heard, item);
    } else {
        return;
    }
    mobc_finish_item(client, download, item);
}
