#include "client/reports.h"

static void take_report_timing(mobcache_client *client, const mobc_heard *heard,
                               const mobc_fragment *fragment)
{
    mobc_wants *wants = &client->wants;
    if (mobc_sync_hear(&client->sync, heard, fragment)) {
        /* Retries were timed by a period that has turned out to be wrong. */
        uint64_t latest = heard->at + mobc_sync_interval(&client->sync) / 4 * 3;
        for (mobc_want *want = wants->first; want < wants->end; want++)
            mobc_want_ask_at(want, mobc_min(want->ask_at, latest));
    }
    mobc_search_stop(&client->search);
    mobc_schedule_announce(&client->schedule, heard, &fragment->timing);
    if (heard->frame.header.type == MOBC_FRAME_IR)
        mobc_wants_note_ir(wants);
}

/* Applies a report that falls short, unless it is better to wait for one that reaches further. */
static bool cross_gap(mobcache_client *client, const mobc_fragment *last, bool is_ir)
{
    mobc_gap gap = {is_ir, client->validity.report.refused};
    mobc_policy *scheme;
    MOBC_FIND_HOOK(client, gap, scheme);
    bool crosses = scheme ? scheme->hooks->gap(scheme, client, &gap) : is_ir;
    if (crosses)
        mobc_validity_cross_gap(&client->validity, last, scheme != NULL);
    return crosses;
}

void mobc_hear_report(mobcache_client *client, const mobc_heard *heard,
                      const mobc_fragment *fragment)
{
    bool is_ir = heard->frame.header.type == MOBC_FRAME_IR;
    mobc_report_outcome outcome = mobc_validity_hear_report(&client->validity, heard, fragment);
    if (outcome == MOBC_REPORT_IGNORED)
        return;
    if (fragment->index == 0 && heard->newest)
        take_report_timing(client, heard, fragment);

    bool applied = outcome == MOBC_REPORT_APPLIED ||
                   (outcome == MOBC_REPORT_SHORT && cross_gap(client, fragment, is_ir));
    mobc_sync_expect_fragment(&client->sync, applied || fragment->last ? 0 : heard->at);
    if (applied) {
        mobc_sync_note_applied(&client->sync);
        MOBC_NOTIFY(client, reported, client, is_ir);
    }
}
