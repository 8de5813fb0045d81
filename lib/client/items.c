/* Items as they come off the air: assembling, caching and delivering them. */
#include "client/policy.h"

bool mobc_client_takes(mobcache_client *client, uint64_t id)
{
    if (mobc_want_find(client, MOBC_WANT_MISSING, id))
        return true;
    uint32_t entry = mobc_cache_find(client->cache, id);
    if (mobc_is_valid(client, entry))
        return false;
    bool take = entry != MOBC_NO_ENTRY && !(client->config.flags & MOBCACHE_CLIENT_NO_PREFETCH) &&
                mobc_entry_is(client->cache, entry, MOBCACHE_ENTRY_MARKED);
    MOBC_NOTIFY(client, offered, client, id, entry, &take);
    return take;
}

static MOBC_OUTLINE mobc_assembly *assembly_of(mobcache_client *client, uint64_t id)
{
    for (uint32_t i = 0; i < MOBC_ASSEMBLIES; i++)
        if (client->assemblies[i].pieces.heard && client->assemblies[i].id == id)
            return &client->assemblies[i];
    return NULL;
}

static uint32_t assembly_worth(const mobcache_client *client, const mobc_assembly *assembly)
{
    return mobc_want_find(client, MOBC_WANT_MISSING, assembly->id) ? assembly->pieces.heard : 0;
}

/* The wanted item that has come furthest keeps its buffer, to be completed by a later broadcast:
 * on a lossy link, a long item never arrives in one. Whatever else passes shares the other. */
static mobc_assembly *spare_assembly(mobcache_client *client)
{
    mobc_assembly *pair = client->assemblies;
    return pair + (assembly_worth(client, pair + 1) < assembly_worth(client, pair));
}

static void cache_item(mobcache_client *client, const mobc_piece *item, uint64_t stamp)
{
    mobcache_cache *cache = client->cache;
    const mobc_want *demand = mobc_want_find(client, MOBC_WANT_MISSED, item->id);
    uint32_t old_entry = mobc_cache_find(cache, item->id);
    mobc_arrival arrival = {
        .id = item->id,
        .waited_us = demand ? client->clock.now - demand->made_at : 0,
        .update_code = item->update_code,
        .is_new = old_entry == MOBC_NO_ENTRY,
        .demanded = demand != NULL,
    };
    if (item->bytes && !demand)
        mobc_count(&client->stats.prefetches);
    if (!item->bytes ||
        mobc_cache_store(cache, item->id, item->bytes, item->shape.size, item->shape.nominal_size,
                         stamp, &arrival.entry) != MOBCACHE_OK) {
        if (old_entry != MOBC_NO_ENTRY)
            mobc_cache_drop(cache, old_entry);
        return;
    }
    /* Whoever this cannot answer outright now waits for a report. */
    for (mobc_want *want = client->wants; want < client->wants_end; want++) {
        if (want->id == item->id && !(want->flags & MOBC_WANT_PREFETCH)) {
            want->flags &= (uint16_t)~MOBC_WANT_MISSING;
            want->irs_waited = 0;
        }
    }
    MOBC_NOTIFY(client, stored, client, &arrival);
}

static MOBC_OUTLINE void vouch_with_item(mobcache_client *client, const mobc_heard *heard,
                                         uint64_t id)
{
    for (mobc_want *want = client->wants; want < client->wants_end; want++)
        if (want->id == id && want->made_at < heard->asked_before)
            want->flags |= MOBC_WANT_SAW_ITEM;
}

/* `assembly` is the item's, if it has one. */
static mobc_assembly *start_assembly(mobcache_client *client, mobc_assembly *assembly,
                                     const mobc_header *header, const mobc_piece *piece)
{
    bool same_value = assembly && piece->changed_at <= assembly->stamp &&
                      memcmp(&assembly->shape, &piece->shape, sizeof piece->shape) == 0;
    if (!assembly)
        assembly = spare_assembly(client);
    if (!same_value)
        memset(&assembly->pieces, 0, sizeof assembly->pieces);
    assembly->id = piece->id;
    assembly->stamp = header->stamp;
    assembly->sequence = header->sequence;
    assembly->sender = header->sender;
    assembly->shape = piece->shape;
    assembly->outdated = false;
    return assembly;
}

static bool continues_assembly(const mobc_assembly *assembly, const mobc_header *header,
                               const mobc_piece *piece)
{
    return assembly && assembly->sender == header->sender &&
           assembly->sequence == header->sequence &&
           memcmp(&assembly->shape, &piece->shape, sizeof piece->shape) == 0;
}

void mobc_hear_item(mobcache_client *client, const mobc_heard *heard, mobc_piece *item)
{
    const mobc_header *header = &heard->frame.header;
    if (item->shape.size > client->config.max_item_size) {
        item->status = MOBCACHE_TOO_LARGE;
        item->bytes = NULL;
    }
    bool fragmented = item->bytes && item->count > 1;
    if (!fragmented || item->index == item->count - 1)
        mobc_radio_close_window(client, item->id);

    mobc_assembly *assembly = assembly_of(client, item->id);
    if (!continues_assembly(assembly, header, item)) {
        /* A frame with a later stamp may have invalidated this copy before it came. */
        if (!heard->current || !mobc_client_takes(client, item->id))
            return;
        if (item->index == 0 && heard->newest)
            vouch_with_item(client, heard, item->id);
        if (fragmented)
            assembly = start_assembly(client, assembly, header, item);
    }

    uint64_t stamp = header->stamp;
    if (fragmented) {
        if (mobc_pieces_add(&assembly->pieces, item->index) && item->byte_count)
            memcpy(assembly->bytes + item->index * item->shape.piece_size, item->bytes,
                   item->byte_count);
        /* With a fragment lost, the rest is worth hearing only for an item that will be asked for
         * again. */
        if (assembly->pieces.whole <= item->index && !assembly_worth(client, assembly))
            mobc_radio_close_window(client, item->id);
        if (assembly->pieces.whole < item->count)
            return;
        item->bytes = assembly->bytes;
        stamp = assembly->stamp;
    }
    if (assembly)
        assembly->pieces.heard = 0;
    if (!fragmented || !assembly->outdated)
        cache_item(client, item, stamp);
    mobc_wants_deliver(client, item, stamp);
}

mobcache_status mobcache_client_invalidate(mobcache_client *client, uint64_t id)
{
    if (!client)
        return MOBCACHE_INVALID;
    if (client->busy && !client->answering)
        return MOBCACHE_BUSY;
    uint32_t entry = mobc_cache_find(client->cache, id);
    if (entry != MOBC_NO_ENTRY)
        mobc_entry_set(client->cache, entry, MOBCACHE_ENTRY_VALID, false);
    mobc_assembly *assembly = assembly_of(client, id);
    if (assembly)
        assembly->pieces.heard = 0;
    /* What vouched for a query may be older than the change that the caller knows of. */
    for (mobc_want *want = client->wants; want < client->wants_end; want++)
        if (want->id == id)
            want->flags &= (uint16_t)~MOBC_WANT_VOUCHED;
    return MOBCACHE_OK;
}
