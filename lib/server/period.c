/* Takes the phases of each period in turn. A period runs from one report to the next:
 *
 *   | report | extras             | schedule | item | item | idle air                 | report
 *   |        | verdicts, and then |          |             | verdicts and priority    |
 *   |        | policies' frames   |          |             | items, both unannounced  |
 *       |                         ^    |     ^      ^                                 ^
 *       |                         |    +-----+------+ when each item starts           |
 *       +-------------------------+---------------------------------------------------+
 *         The report's first fragment says when the schedule and the next report start.
 *
 * A period with no extras and no items has no schedule. If one schedule cannot list all the items,
 * or ends with a long one, another follows the last that it lists. No frame overlaps the next
 * report: an item that does not fit goes on in the next period. If a period had no room for any
 * item that was due, the next one has no extras, and is made longer if its report leaves too little
 * room. On a grid, the period after one with no room for its extras is made longer likewise.
 *
 * A link that packs messages puts small items and verdicts right after the report's first fragment,
 * in the same frame. If that leaves nothing to announce, the period has no schedule.
 *
 * A fleet server sends its small items as values, which sweep.h describes. Those that do not fit
 * the report's frame come before the extras. It also repeats the report in idle air.
 *
 * Each step does one thing and returns when to take the next, which is now if it made progress. */
#include "server/state.h"

static mobc_period_outline outline_period(mobcache_server *server, bool is_ir)
{
    mobc_traffic extras =
        mobc_replies_reserve(&server->replies, &server->link, server->history.stamp);
    for (mobc_server_policy *policy = server->policies; policy; policy = policy->next)
        if (policy->hooks->plan_extras)
            policy->hooks->plan_extras(policy, server, is_ir, &extras);
    if (server->sweep) {
        /* A fleet server packs its report, which cannot fail, so held requests can be released
         * before the report is built. */
        if (is_ir)
            mobc_item_requests_release(&server->requests);
        mobc_sweep_collect(server->sweep);
    }
    bool has_items = mobc_scheduler_has_items(&server->scheduler, is_ir);
    if (has_items && server->scheduler.is_starved) {
        mobc_replies_cancel_reservation(&server->replies);
        return (mobc_period_outline){.has_schedule = true, .must_fit_more = true};
    }
    return (mobc_period_outline){.extras = extras,
                                 .has_schedule = has_items || extras.frames,
                                 .has_long_item = server->transfers.count != 0,
                                 .must_fit_more =
                                     extras.frames && server->period.extras_are_starved};
}

/* Lets each policy add a message to the report's frame, if that frame is being packed. */
static void pack_policies_with_report(mobcache_server *server, uint32_t spare)
{
    mobc_downlink *link = &server->link;
    for (mobc_server_policy *policy = server->policies; policy; policy = policy->next) {
        if (!policy->hooks->compose_with_report || !mobc_downlink_is_packing_report(link))
            continue;
        uint32_t room = mobc_downlink_room(link, server->history.stamp);
        room -= mobc_min32(spare, room);
        mobc_writer out;
        uint64_t next;
        if (policy->hooks->compose_with_report(policy, server, &out, room) &&
            mobc_downlink_send_message(link, &out, &next))
            policy->hooks->sent(policy);
    }
}

/* Packs small items and verdicts with the report, so that most clients need hear only one frame. */
static void fill_first_frame(mobcache_server *server, uint64_t extra_frames)
{
    mobc_replies *replies = &server->replies;
    bool policies_have_frames = extra_frames > replies->reserved;
    mobc_scheduler_pack_items(&server->scheduler, 0);
    for (uint32_t before = 0; replies->reserved && replies->reserved != before;) {
        before = replies->reserved;
        mobc_replies_send(replies, &server->link, server->history.stamp);
    }
    if (policies_have_frames || replies->reserved)
        return;
    server->period.extras_are_starved &= server->period.is_for_items;
    if (!mobc_scheduler_has_items(&server->scheduler, false)) {
        mobc_packer_cancel_schedule(server->link.packer);
        server->period.has_schedule = false;
    }
}

static void begin_values(mobcache_server *server, const mobc_period_outline *outline)
{
    uint32_t most_frames = UINT32_MAX;
    if (outline->has_schedule)
        most_frames = outline->must_fit_more ? 0 : mobc_air_half_period_frames(&server->link.air);
    /* A client ignores a value for as long as it takes its own copy to be valid. */
    bool may_send = mobc_reporter_has_listed_news(&server->reporter);
    mobc_sweep_begin_period(server->sweep, may_send, most_frames);
}

static bool begin_period(mobcache_server *server, uint64_t *next)
{
    mobc_period *period = &server->period;
    bool is_ir = mobc_reporter_ir_is_next(&server->reporter);
    mobc_period_outline outline = outline_period(server, is_ir);
    outline.first_frame_spare = server->sweep ? mobc_sweep_reserve(server->sweep) : 0;
    if (!mobc_reporter_begin(&server->reporter, &outline, next))
        return false;
    period->has_schedule = outline.has_schedule;
    period->is_for_items = outline.must_fit_more && !outline.extras.frames;
    if (!period->is_for_items)
        period->extras_are_starved = outline.extras.frames && server->link.air.grid_points;
    if (is_ir && !server->sweep)
        mobc_item_requests_release(&server->requests);
    mobc_scheduler_begin_period(&server->scheduler, period->is_for_items);
    /* Where a period cannot hold every policy's frames, the first must not starve the others. */
    period->turn = period->after_last_sender;
    for (mobc_server_policy *policy = server->policies; policy; policy = policy->next)
        if (policy->hooks->reported)
            policy->hooks->reported(policy, server, is_ir);
    pack_policies_with_report(server, outline.first_frame_spare);
    if (server->sweep)
        begin_values(server, &outline);
    if (server->link.packer && period->has_schedule)
        fill_first_frame(server, outline.extras.frames);
    return true;
}

static uint64_t step_report(mobcache_server *server)
{
    uint64_t next;
    bool sent = mobc_reporter_is_sending(&server->reporter)
                    ? mobc_reporter_continue(&server->reporter, &next)
                    : begin_period(server, &next);
    if (sent && !mobc_reporter_is_sending(&server->reporter))
        server->period.phase = MOBC_PHASE_VALUES;
    return next;
}

static uint64_t step_values(mobcache_server *server)
{
    if (server->sweep && mobc_sweep_is_sending(server->sweep))
        return mobc_sweep_send(server->sweep);
    server->period.phase = server->period.has_schedule ? MOBC_PHASE_EXTRAS : MOBC_PHASE_ITEMS;
    return server->link.now;
}

/* Tries to send a frame of the first policy from this one on that has any. Returns false if no
 * policy has a frame. */
static bool send_policy_frame(mobcache_server *server, mobc_server_policy *policy, uint64_t *next)
{
    for (; policy; policy = policy->next) {
        mobc_writer out;
        if (!policy->hooks->compose || !policy->hooks->compose(policy, server, &out))
            continue;
        if (mobc_downlink_send_message(&server->link, &out, next)) {
            policy->hooks->sent(policy);
            server->period.after_last_sender = policy->next;
        }
        return true;
    }
    return false;
}

static uint64_t step_extras(mobcache_server *server)
{
    mobc_period *period = &server->period;
    uint64_t next = server->link.now, sequence = server->link.sequence;
    if (server->replies.reserved) {
        next = mobc_replies_send(&server->replies, &server->link, server->history.stamp);
    } else if (period->is_for_items) {
        period->phase = MOBC_PHASE_SCHEDULE;
    } else if (!send_policy_frame(server, period->turn, &next) &&
               !send_policy_frame(server, server->policies, &next)) {
        period->after_last_sender = NULL;
        period->phase = MOBC_PHASE_SCHEDULE;
    }
    if (server->link.sequence != sequence)
        period->extras_are_starved = false;
    return next;
}

static uint64_t step_schedule(mobcache_server *server)
{
    const mobc_downlink *link = &server->link;
    uint64_t next = link->schedule_at;
    /* On a described link the announced time may have been too late, and clients doze until it. */
    if (mobc_air_is_described(&link->air) && link->now < next &&
        !mobc_downlink_is_packing_report(link))
        return next;
    if (mobc_scheduler_announce(&server->scheduler, &next))
        server->period.phase = MOBC_PHASE_ITEMS;
    return next;
}

static uint64_t step_beacon(mobcache_server *server)
{
    mobc_sweep *sweep = server->sweep;
    uint32_t spare = sweep ? mobc_sweep_repeat_size(sweep) : 0;
    uint64_t next;
    if (mobc_reporter_send_beacon(&server->reporter, spare, &next) && sweep)
        mobc_sweep_repeat(sweep);
    return next;
}

/* Idle air goes to the clients that listen without a schedule. */
static uint64_t use_idle_air(mobcache_server *server)
{
    uint64_t now = server->link.now, beacon_at = server->reporter.beacon_at;
    /* A plain beacon must start its frame. A repeat can follow anything, so it goes last. */
    if (beacon_at <= now && !server->sweep && !mobc_downlink_is_packing(&server->link))
        return step_beacon(server);
    if (server->replies.count)
        return mobc_replies_send(&server->replies, &server->link, server->history.stamp);
    if (mobc_scheduler_clear_priority_item(&server->scheduler))
        return now;
    return beacon_at <= now ? step_beacon(server) : beacon_at;
}

static uint64_t step_items(mobcache_server *server)
{
    mobc_scheduler *scheduler = &server->scheduler;
    uint64_t now = server->link.now;
    if (mobc_scheduler_is_sending(scheduler))
        return mobc_scheduler_send(scheduler);
    if (scheduler->follow_up_at) {
        if (scheduler->follow_up_at <= now)
            server->period.phase = MOBC_PHASE_SCHEDULE;
        return scheduler->follow_up_at;
    }
    return use_idle_air(server);
}

static uint64_t step_period(mobcache_server *server)
{
    const mobc_downlink *link = &server->link;
    if (link->now >= link->report_at)
        server->period.phase = MOBC_PHASE_REPORT;

    uint64_t next;
    switch (server->period.phase) {
    case MOBC_PHASE_REPORT:
        return step_report(server);
    case MOBC_PHASE_VALUES:
        next = step_values(server);
        break;
    case MOBC_PHASE_EXTRAS:
        next = step_extras(server);
        break;
    case MOBC_PHASE_SCHEDULE:
        next = step_schedule(server);
        break;
    default:
        next = step_items(server);
    }
    return mobc_min(next, link->report_at);
}

uint64_t mobc_period_run(mobcache_server *server)
{
    mobc_downlink *link = &server->link;
    mobc_downlink_begin_poll(link);
    while (mobc_downlink_is_ready(link)) {
        uint64_t next = step_period(server);
        if (next <= link->now)
            continue;
        if (!mobc_downlink_is_packing(link))
            return mobc_downlink_end_poll(link, next);
        if (mobc_downlink_is_ready(link))
            mobc_downlink_flush(link);
    }
    return mobc_downlink_end_poll(link, link->clock.now);
}
