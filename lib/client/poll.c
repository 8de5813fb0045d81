/* The public call that does what is due, and plans when to run and to listen next. */
#include "base/abi.h"
#include "client/answers.h"
#include "client/policy.h"
#include "client/requests.h"

/* Says whether an updated invalidation report (UIR) could bring a want nearer its end. A request
 * that has just been made is not served before the next IR, though an earlier one may be. */
static bool wants_need_uirs(const mobcache_client *client)
{
    for (const mobc_want *want = client->wants.first; want < client->wants.end; want++)
        if ((want->flags & (MOBC_WANT_MISSING | MOBC_WANT_PRIORITY | MOBC_WANT_JOIN)) !=
                MOBC_WANT_MISSING ||
            want->irs_waited || client->sync.misses || client->schedule.backlog)
            return true;
    return false;
}

/* Returns the next report to wake for, or zero. */
static mobc_ticks report_to_await(const mobcache_client *client, const mobc_plan *plan)
{
    const mobc_sync *sync = &client->sync;
    if (plan->listen == MOBCACHE_LISTEN_ALWAYS || client->validity.position.doubt_until ||
        !sync->knows_cadence || client->rival.source || wants_need_uirs(client))
        return sync->report_at;
    mobc_ticks next_ir = mobc_sync_next_ir(sync);
    if (mobc_wants_exist(&client->wants) || plan->listen == MOBCACHE_LISTEN_IRS)
        return next_ir;
    /* Both times are those of an IR, unless the cadence has moved; a later poll then finds it. */
    return plan->keeps_alive ? mobc_max32(sync->keepalive_at, next_ir) : 0;
}

/* Listening between the points of a grid is costly and can only find another server, so it is left
 * until more requests have failed. */
static MOBC_OUTLINE void plan_for_any_moment(const mobcache_client *client, mobc_plan *plan,
                                             uint32_t ignored)
{
    const mobc_searcher *search = &client->search;
    if (client->sync.link && client->sync.synced_at && ignored < 2 * MOBC_REQUESTS_BEFORE_SEARCH)
        mobc_sync_listen(&client->sync, plan, search->starts_at, search->ends_at);
    else
        mobc_search_plan(search, &client->sync, plan);
}

/* Returns the earliest deadline. */
static uint64_t plan_for_wants(const mobcache_client *client, mobc_plan *plan)
{
    uint64_t deadline = MOBCACHE_NEVER;
    for (const mobc_want *want = NULL; (want = mobc_wants_next(&client->wants, 0, want));) {
        mobc_lower_to(&deadline, want->deadline);
        if (!(want->flags & MOBC_WANT_MISSING))
            continue;
        plan->hears_offers = true;
        mobc_plan_send(client, plan, want->ask_at);
        /* The item may come at any moment, or from another server than the one that is followed. */
        uint32_t ignored = mobc_requests_ignored(client, want->asked);
        bool is_ignored = ignored >= MOBC_REQUESTS_BEFORE_SEARCH;
        if (is_ignored || want->flags & (MOBC_WANT_PRIORITY | MOBC_WANT_FRAGMENTED))
            plan_for_any_moment(client, plan, ignored);
        if (is_ignored && client->sync.synced_at)
            mobc_sync_listen_to_other(&client->sync, plan);
    }
    return deadline;
}

static void plan_for_reports(mobcache_client *client, mobc_plan *plan)
{
    mobc_sync *sync = &client->sync;
    mobc_sync_listen_at(sync, plan, sync->fragment_at);
    if (sync->synced_at) {
        mobc_sync_await(sync, plan, report_to_await(client, plan));
    } else if (client->search.ends_at || mobc_wants_exist(&client->wants) ||
               client->validity.position.doubt_until || plan->keeps_alive ||
               plan->listen != MOBCACHE_LISTEN_ON_DEMAND) {
        mobc_search_start_if_due(&client->search, sync);
        mobc_search_plan(&client->search, sync, plan);
    } else {
        return;
    }
    mobc_sync_listen_exactly(sync, plan, client->rival.listen_from, client->rival.listen_until);
}

/* The reply to a request shows that a server is in range, even if no search meets its reports. */
static void ask_for_cached_items(mobcache_client *client)
{
    for (mobc_want *want = client->wants.first; want < client->wants.end; want++)
        if (!(want->flags & (MOBC_WANT_MISSING | MOBC_WANT_HELD)))
            mobc_turn_to_server(client, want);
}

static uint64_t to_callers_clock(const mobcache_client *client, mobc_ticks time, uint64_t limit)
{
    return mobc_clock_to_caller(&client->clock,
                                mobc_min(mobc_sync_to_clock(&client->sync, time), limit));
}

mobcache_status mobcache_client_poll(mobcache_client *client, mobcache_wake *wake)
{
    if (!wake || wake->struct_size < sizeof wake->struct_size)
        return MOBCACHE_INVALID;
    mobcache_status status = mobc_client_enter(client);
    if (status != MOBCACHE_OK)
        return status;

    mobc_sync_advance(&client->sync);
    if (mobc_search_end_if_due(&client->search, &client->sync, &client->random))
        ask_for_cached_items(client);
    mobc_end_overdue(client);
    mobc_send_requests(client);

    mobc_plan plan = {.listen = client->settings.listen,
                      .hears_offers = mobc_client_takes_offers(client),
                      .keeps_alive = true,
                      .is_fixed = false,
                      .poll_at = MOBC_NEVER_TICKS,
                      .listen_at = MOBC_NEVER_TICKS};
    MOBC_NOTIFY(client, plan, client, &plan);
    if (!mobc_cache_count(client->validity.cache))
        plan.keeps_alive = false;
    plan_for_reports(client, &plan);
    uint64_t deadline = plan_for_wants(client, &plan);
    mobc_schedule_plan(&client->schedule, &client->sync, &plan);

    mobcache_wake next = {.poll_at_us = to_callers_clock(client, plan.poll_at, deadline),
                          .listen_at_us = to_callers_clock(client, plan.listen_at, MOBCACHE_NEVER)};
    mobc_client_leave(client);
    return mobc_export(wake, &next, sizeof next);
}
