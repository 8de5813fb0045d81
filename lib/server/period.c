/* Each step does one thing and returns when to take the next, which is now if it made progress. */
#include "server/period.h"

static mobc_period_outline outline_period(mobc_server_parts *parts, bool is_ir)
{
    mobc_traffic extras = mobc_replies_reserve(&parts->replies, &parts->link, parts->history.stamp);
    mobc_server_policies_plan(&parts->policies, is_ir, &extras);
    bool has_items = mobc_scheduler_has_items(&parts->scheduler, is_ir);
    if (has_items && parts->scheduler.is_starved) {
        mobc_replies_cancel_reservation(&parts->replies);
        return (mobc_period_outline){.has_schedule = true, .must_fit_item = true};
    }
    return (mobc_period_outline){.extras = extras, .has_schedule = has_items || extras.frames};
}

static bool begin_period(mobc_period *period, mobc_server_parts *parts, uint64_t *next)
{
    bool is_ir = mobc_reporter_ir_is_next(&parts->reporter);
    mobc_period_outline outline = outline_period(parts, is_ir);
    if (!mobc_reporter_begin(&parts->reporter, &outline, next))
        return false;
    period->has_schedule = outline.has_schedule;
    period->is_for_items = outline.must_fit_item;
    if (is_ir)
        mobc_item_requests_release(&parts->requests);
    mobc_scheduler_begin_period(&parts->scheduler, period->is_for_items);
    mobc_server_policies_reported(&parts->policies, is_ir);
    return true;
}

static uint64_t step_report(mobc_period *period, mobc_server_parts *parts)
{
    uint64_t next;
    bool sent = mobc_reporter_is_sending(&parts->reporter)
                    ? mobc_reporter_continue(&parts->reporter, &next)
                    : begin_period(period, parts, &next);
    if (sent && !mobc_reporter_is_sending(&parts->reporter))
        period->phase = period->has_schedule ? MOBC_PHASE_EXTRAS : MOBC_PHASE_ITEMS;
    return next;
}

static uint64_t step_extras(mobc_period *period, mobc_server_parts *parts)
{
    if (parts->replies.reserved)
        return mobc_replies_send(&parts->replies, &parts->link, parts->history.stamp);
    uint64_t next = parts->link.clock.now;
    if (period->is_for_items || !mobc_server_policies_send(&parts->policies, &parts->link, &next))
        period->phase = MOBC_PHASE_SCHEDULE;
    return next;
}

static uint64_t step_schedule(mobc_period *period, mobc_server_parts *parts)
{
    uint64_t next;
    if (mobc_scheduler_announce(&parts->scheduler, &next))
        period->phase = MOBC_PHASE_ITEMS;
    return next;
}

static uint64_t step_items(mobc_period *period, mobc_server_parts *parts)
{
    mobc_scheduler *scheduler = &parts->scheduler;
    uint64_t now = parts->link.clock.now;
    if (mobc_scheduler_is_sending(scheduler))
        return mobc_scheduler_send(scheduler);
    if (scheduler->follow_up_at) {
        if (scheduler->follow_up_at <= now)
            period->phase = MOBC_PHASE_SCHEDULE;
        return scheduler->follow_up_at;
    }

    /* Idle air goes to the clients that listen without a schedule. */
    if (parts->replies.count)
        return mobc_replies_send(&parts->replies, &parts->link, parts->history.stamp);
    return mobc_scheduler_clear_priority_item(scheduler) ? now : MOBCACHE_NEVER;
}

static uint64_t step_period(mobc_period *period, mobc_server_parts *parts)
{
    const mobc_downlink *link = &parts->link;
    if (link->clock.now < link->free_at)
        return link->free_at;
    if (link->clock.now >= link->report_at)
        period->phase = MOBC_PHASE_REPORT;

    uint64_t next;
    switch (period->phase) {
    case MOBC_PHASE_REPORT:
        return step_report(period, parts);
    case MOBC_PHASE_EXTRAS:
        next = step_extras(period, parts);
        break;
    case MOBC_PHASE_SCHEDULE:
        next = step_schedule(period, parts);
        break;
    default:
        next = step_items(period, parts);
    }
    return mobc_min(next, link->report_at);
}

uint64_t mobc_period_run(mobc_period *period, mobc_server_parts *parts)
{
    uint64_t next;
    do
        next = step_period(period, parts);
    while (next <= parts->link.clock.now);
    return next;
}
