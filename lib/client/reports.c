/* The one rule: the cache becomes valid through a report once every layer back to the cache's own
 * stamp has been heard. */
#include "client/policy.h"

/* NULL for `ids` means any item. */
static void outdate_assemblies(mobcache_client *client, const uint64_t *ids, uint32_t count,
                               uint64_t stamp)
{
    for (uint32_t i = 0; i < MOBC_ASSEMBLIES; i++) {
        mobc_assembly *assembly = &client->assemblies[i];
        if (!assembly->pieces.heard || assembly->stamp >= stamp)
            continue;
        assembly->outdated |= !ids;
        for (uint32_t j = 0; j < count; j++)
            assembly->outdated |= ids[j] == assembly->id;
    }
}

/* An invalidation is true whatever else is lost, so each is applied as it is heard. */
static void apply_layers(mobcache_client *client, mobc_reader layers, uint64_t stamp)
{
    while (mobc_has_more(&layers)) {
        uint64_t ids[MOBC_RUN_BATCH];
        mobc_run run;
        uint64_t top = mobc_fragment_next(&layers, &run, stamp);
        if (top <= client->stats.stamp)
            break;
        while (run.left) {
            uint32_t count = mobc_run_read(&run, ids, MOBC_RUN_BATCH, 1);
            client->stats.invalidations += mobc_cache_expire(client->cache, ids, count, 1, top);
            outdate_assemblies(client, ids, count, top);
        }
    }
}

void mobc_client_flush(mobcache_client *client, uint64_t stamp)
{
    mobcache_cache *cache = client->cache;
    for (uint32_t entry = mobc_cache_next(cache, MOBC_NO_ENTRY), next; entry != MOBC_NO_ENTRY;
         entry = next) {
        next = mobc_cache_next(cache, entry);
        if (mobc_entry_stamp(cache, entry) < stamp)
            mobc_cache_drop(cache, entry);
    }
    mobc_count(&client->stats.flushes);
}

/* Deals with the updates up to `until` that the client will never be told of. False to wait. */
static bool cross_gap(mobcache_client *client, uint64_t until)
{
    const mobc_hearing *hearing = &client->hearing;
    mobc_gap gap = {hearing->header.type == MOBC_FRAME_IR, hearing->refused};
    mobc_policy *scheme = mobc_policy_find(client, MOBC_ROLE_RECONNECT);
    if (!(scheme ? scheme->hooks->gap(scheme, client, &gap) : gap.is_ir))
        return false;

    mobc_count(&client->stats.gaps);
    outdate_assemblies(client, NULL, 0, until);
    if (!scheme) {
        mobc_client_flush(client, until);
        return true;
    }
    if (!client->in_doubt)
        client->doubt_since = client->stats.stamp;
    client->doubt_until = until;
    client->in_doubt = true;
    return true;
}

static void advance_to_report(mobcache_client *client)
{
    mobc_hearing *hearing = &client->hearing;
    hearing->applied = true;
    mobc_raise_to(&client->stats.stamp, hearing->header.stamp);
    for (mobc_want *want = client->wants; want < client->wants_end; want++)
        if (want->flags & MOBC_WANT_SAW_REPORT)
            want->flags |= MOBC_WANT_CONFIRMED;

    mobc_radio *radio = &client->radio;
    uint32_t spare_irs = radio->cadence.window > 2 ? radio->cadence.window - 2 : 0;
    radio->keepalive_at =
        mobc_radio_next_ir(client) + (uint64_t)spare_irs * mobc_radio_interval(client);
    MOBC_NOTIFY(client, reported, client, hearing->header.type == MOBC_FRAME_IR);
}

/* Only the first fragment vouches: it is written as it is sent, and the rest may be long after. */
static MOBC_OUTLINE void vouch_with_report(mobcache_client *client, const mobc_heard *heard)
{
    for (mobc_want *want = client->wants; want < client->wants_end; want++) {
        if (heard->current && want->made_at < heard->asked_before)
            want->flags |= MOBC_WANT_SAW_REPORT;
        if (heard->frame.header.type == MOBC_FRAME_IR && want->irs_waited < UINT8_MAX)
            want->irs_waited++;
    }
}

void mobc_hear_report(mobcache_client *client, const mobc_heard *heard,
                      const mobc_fragment *fragment)
{
    const mobc_header *header = &heard->frame.header;
    mobc_hearing *hearing = &client->hearing;
    if (memcmp(header, &hearing->header, sizeof *header) != 0) {
        bool overtook = header->sender == hearing->header.sender
                            ? header->sequence > hearing->header.sequence
                            : heard->current || !hearing->pieces.heard;
        if (!heard->newest && !overtook)
            return;
        memset(hearing, 0, sizeof *hearing);
        memcpy(&hearing->header, header, sizeof *header);
        mobc_wants_clear(client, MOBC_WANT_SAW_REPORT);
    }
    if (hearing->applied || !mobc_pieces_add(&hearing->pieces, fragment->index))
        return;

    if (fragment->index == 0) {
        hearing->refused = fragment->timing.refused;
        if (heard->newest) {
            mobc_radio_sync(client, heard, fragment);
            vouch_with_report(client, heard);
        }
    }
    apply_layers(client, fragment->layers, header->stamp);

    bool reaches = fragment->reach <= client->stats.stamp;
    if (reaches && fragment->index < hearing->enough - 1)
        hearing->enough = fragment->index + 1;
    if (hearing->enough && hearing->pieces.whole >= hearing->enough) {
        advance_to_report(client);
    } else if (fragment->last && !reaches) {
        /* Heard in part, the report shows that there is a gap but not where it ends. */
        bool whole = hearing->pieces.whole > fragment->index;
        if (cross_gap(client, whole ? fragment->reach : header->stamp))
            advance_to_report(client);
    }
    client->radio.hold_until = hearing->applied || fragment->last ? 0 : heard->at;
}
