/* The public call that does what is due, and plans when to run and to listen next. */
#include "base/abi.h"
#include "client/answers.h"
#include "client/policy.h"
#include "client/requests.h"

static bool keeps_cache_alive(const mobcache_client *client, const mobc_plan *plan)
{
    return plan->keeps_alive && mobc_cache_count(client->validity.cache);
}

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
static uint64_t report_to_await(const mobcache_client *client, const mobc_plan *plan)
{
    const mobc_sync *sync = &client->sync;
    if (plan->listen == MOBCACHE_LISTEN_ALWAYS || client->validity.position.doubt_until ||
        !sync->knows_cadence || wants_need_uirs(client))
        return sync->report_at;
    if (mobc_wants_exist(&client->wants) || plan->listen == MOBCACHE_LISTEN_IRS)
        return mobc_sync_next_ir(sync);
    if (!keeps_cache_alive(client, plan))
        return 0;
    /* Both times are those of an IR, unless the cadence has moved; a later poll then finds it. */
    return mobc_max(sync->keepalive_at, mobc_sync_next_ir(sync));
}

static void plan_for_wants(const mobcache_client *client, mobc_plan *plan)
{
    for (const mobc_want *want = client->wants.first; want < client->wants.end; want++) {
        mobc_lower_to(&plan->poll_at, want->deadline);
        if (!(want->flags & MOBC_WANT_MISSING))
            continue;
        plan->hears_offers = true;
        mobc_uplink_plan(&client->uplink, plan, want->ask_at);
        if (want->flags & MOBC_WANT_PRIORITY && want->asked)
            plan->listen_at = 0;
    }
}

static void plan_for_reports(mobcache_client *client, mobc_plan *plan)
{
    mobc_sync *sync = &client->sync;
    bool has_wants = mobc_wants_exist(&client->wants);
    if (sync->synced_at)
        mobc_sync_await(sync, plan, report_to_await(client, plan));
    else if (has_wants || client->validity.position.doubt_until ||
             keeps_cache_alive(client, plan) || plan->listen != MOBCACHE_LISTEN_ON_DEMAND)
        mobc_search_plan(&client->search, sync, &client->random, has_wants, plan);
    mobc_sync_listen(sync, plan, sync->fragment_at, sync->fragment_at);
}

mobcache_status mobcache_client_poll(mobcache_client *client, mobcache_wake *wake)
{
    if (!wake || wake->struct_size < sizeof wake->struct_size)
        return MOBCACHE_INVALID;
    mobcache_status status = mobc_client_enter(client);
    if (status != MOBCACHE_OK)
        return status;

    mobc_sync_advance(&client->sync);
    mobc_end_overdue(client);
    mobc_send_requests(client);

    mobc_plan plan = {.listen = client->settings.listen,
                      .hears_offers = mobc_client_takes_offers(client),
                      .keeps_alive = true,
                      .poll_at = MOBCACHE_NEVER,
                      .listen_at = MOBCACHE_NEVER};
    MOBC_NOTIFY(client, plan, client, &plan);
    plan_for_wants(client, &plan);
    plan_for_reports(client, &plan);
    mobc_schedule_plan(&client->schedule, &client->sync, &plan);

    mobcache_wake next = {.poll_at_us = mobc_clock_to_caller(&client->clock, plan.poll_at),
                          .listen_at_us = mobc_clock_to_caller(&client->clock, plan.listen_at)};
    mobc_client_leave(client);
    return mobc_export(wake, &next, sizeof next);
}
