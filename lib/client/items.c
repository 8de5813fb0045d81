#include "client/items.h"

#include "client/answers.h"
#include "client/policy.h"

/* Says whether the item is worth downloading, for a want or as a prefetch. */
static bool takes_item(mobcache_client *client, uint64_t id, uint32_t air_us)
{
    if (mobc_wants_find(&client->wants, MOBC_WANT_MISSING, id))
        return true;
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

static bool choose_scheduled_item(void *context, uint64_t id, uint64_t ends_at, uint32_t air_us)
{
    mobcache_client *client = context;
    /* A long item may still be on the air when it is due to be asked for again. */
    mobc_want *want = mobc_wants_find(&client->wants, MOBC_WANT_MISSING, id);
    if (want)
        mobc_want_ask_at(want,
                         mobc_max(want->ask_at, ends_at + mobc_sync_period(&client->sync) / 2));
    return takes_item(client, id, air_us);
}

void mobc_hear_schedule(mobcache_client *client, const mobc_heard *heard)
{
    if (heard->newest)
        mobc_schedule_hear(&client->schedule, &client->sync, heard, choose_scheduled_item, client);
}

static void cache_item(mobcache_client *client, const mobc_download *download,
                       const mobc_piece *item)
{
    const mobc_want *demand = mobc_wants_find(&client->wants, MOBC_WANT_MISSED, item->id);
    uint64_t now = client->clock.now;
    mobc_arrival arrival = {
        .id = item->id,
        .waited_us = demand ? now - mobc_min(mobc_want_made_at(demand), now) : 0,
        .update_code = item->update_code,
        .is_new = mobc_cache_find(client->validity.cache, item->id) == MOBC_NO_ENTRY,
        .demanded = demand != NULL,
    };
    if (item->bytes && !demand && !download->outdated)
        mobc_count(&client->counters.prefetches);
    arrival.entry = mobc_validity_store(&client->validity, download, item);
    if (arrival.entry != MOBC_NO_ENTRY) {
        mobc_wants_note_cached(&client->wants, item->id);
        MOBC_NOTIFY(client, stored, client, &arrival);
    }
}

void mobc_hear_item(mobcache_client *client, const mobc_heard *heard, mobc_piece *item)
{
    if (item->shape.size > client->settings.max_item_size) {
        item->status = MOBCACHE_TOO_LARGE;
        item->bytes = NULL;
    }
    bool fragmented = item->bytes && item->count > 1;
    if (!fragmented || item->index == item->count - 1)
        mobc_schedule_close_window(&client->schedule, item->id);

    mobc_assembly *assembly = mobc_assemblies_find(client->assemblies, item->id);
    mobc_download whole = {0};
    if (!assembly || !mobc_assembly_continues(assembly, heard, item)) {
        if (!mobc_download_may_begin(heard) || !takes_item(client, item->id, 0))
            return;
        if (fragmented && !assembly)
            assembly = mobc_assemblies_spare(client->assemblies, &client->wants);
        if (assembly)
            mobc_assembly_begin(assembly, heard, item);
        else
            mobc_download_begin(&whole, heard, item);
    }
    if (fragmented) {
        bool is_whole = mobc_assembly_add(assembly, item);
        /* Once a fragment is lost, the rest are worth hearing only if the item is asked for again.
         */
        if (assembly->pieces.whole <= item->index &&
            !mobc_wants_find(&client->wants, MOBC_WANT_MISSING, item->id))
            mobc_schedule_close_window(&client->schedule, item->id);
        if (!is_whole)
            return;
        item->bytes = assembly->bytes;
    }
    if (assembly) {
        whole = assembly->download;
        mobc_download_end(&assembly->download);
    }
    cache_item(client, &whole, item);
    mobc_answer_with_item(client, &whole, item);
}
