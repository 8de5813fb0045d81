#include "client/reports.h"

static void take_report_timing(mobcache_client *client, mobc_ticks at, const mobc_header *header,
                               const mobc_fragment *fragment)
{
    mobc_sync *sync = &client->sync;
    uint32_t source = sync->source;
    bool was_lost = !sync->synced_at;
    /* Clients that were left with the same seed part as soon as their clocks do. */
    mobc_random_mix(&client->random, at);
    if (mobc_sync_hear(sync, at, header, fragment)) {
        /* Retries were timed by a guess, or backed off while no server was there. They start again,
         * at a random time, since every client may be hearing this same report. */
        mobc_ticks quarter = mobc_sync_interval(sync) / 4;
        mobc_ticks delay = quarter + mobc_random_below(&client->random, 3 * quarter);
        mobc_ticks start = fragment->is_ir ? at : mobc_sync_next_ir(sync);
        if (was_lost) {
            mobc_wants_restart_backoff(&client->wants, start + delay);
            mobc_uplink_note_success(&client->uplink);
        } else {
            /* Two cells of different periods may be heard in turn, which must not end a back-off.
             */
            mobc_wants_advance_first_retries(&client->wants, start + delay);
        }
    }
    if (was_lost || sync->source != source)
        mobc_search_reset(&client->search);
    mobc_schedule_announce(&client->schedule, at, &fragment->timing);
    client->items_are_small = !fragment->timing.has_large_items;
    if (fragment->is_ir) {
        mobc_uplink_note_ir(&client->uplink, fragment->timing.has_schedule);
        mobc_wants_note_ir(&client->wants);
    }
}

/* Applies a report that falls short, unless it is better to wait for one that reaches further. */
static bool cross_gap(mobcache_client *client, const mobc_fragment *last)
{
    mobc_gap gap = {last->is_ir, client->validity.report.refused};
    mobc_policy *scheme = NULL;
    /* Every scheme has to ask the server. */
    if (!(client->settings.flags & MOBCACHE_CLIENT_NO_UPLINK))
        MOBC_FIND_HOOK(client, gap, scheme);
    bool crosses = scheme ? scheme->hooks->gap(scheme, client, &gap) : last->is_ir;
    if (crosses)
        mobc_validity_cross_gap(&client->validity, last, scheme != NULL);
    return crosses;
}

void mobc_hear_report(mobcache_client *client, const mobc_heard *heard, mobc_ticks at,
                      const mobc_fragment *fragment)
{
    mobc_report_outcome outcome = mobc_validity_hear_report(&client->validity, heard, fragment);
    if (outcome == MOBC_REPORT_IGNORED)
        return;
    if (fragment->index == 0 && heard->newest && heard->current)
        take_report_timing(client, at, &heard->frame.header, fragment);

    bool applied = outcome == MOBC_REPORT_APPLIED ||
                   (outcome == MOBC_REPORT_SHORT && cross_gap(client, fragment));
    mobc_sync_expect_fragment(&client->sync, applied || fragment->last ? 0 : at);
    if (applied) {
        mobc_sync_note_applied(&client->sync);
        MOBC_NOTIFY(client, reported, client, fragment->is_ir);
    }
}
