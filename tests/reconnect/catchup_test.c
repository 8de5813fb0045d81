/* Catch-up, its fallback, and listening on demand. */
#include "reconnect/fixture.h"

static uint64_t total_requests(void)
{
    uint64_t requests = 0;
    for (uint32_t i = 0; i < rig.client_count; i++)
        requests += rig_stats(&rig.clients[i]).requests;
    return requests;
}

START_TEST(the_client_sends_its_stamp_once_and_is_never_in_doubt)
{
    start_warm(CATCHUP, 1);
    uint64_t requests = total_requests();
    sleep_through(3, 50);
    rig_run(2 * INTERVAL);
    ck_assert_uint_eq(total_requests() - requests, 1);
    ck_assert_uint_eq(last_tag(alice), MOBC_ASK_CATCHUP);
    ck_assert_uint_le(alice->request.size, 16);
    mobcache_client_stats stats = rig_stats(alice);
    ck_assert(stats.stamp == rig.stamp && stats.gaps == 0 && stats.invalidations == HELD - 3);
}
END_TEST

START_TEST(a_waiting_query_does_not_wait_for_the_ir)
{
    start_warm(CATCHUP, 1);
    rig_run(INTERVAL - rig.now % INTERVAL + SECOND);
    sleep_through(3, 1);
    uint64_t woke_at = rig.now;
    ck_assert(rig_get(alice, 4));
    ck_assert_uint_lt(rig.now - woke_at, 8 * SECOND);
}
END_TEST

START_TEST(a_lost_reply_costs_one_more_report_and_not_two)
{
    rig.server_config.reports = 1;
    start_warm(CATCHUP, 1);
    sleep_through(3, 1);
    for (uint64_t requests = total_requests(); total_requests() == requests;)
        rig_run(SECOND);
    alice->deaf = true;
    rig_run(INTERVAL - rig.now % INTERVAL + SECOND);
    alice->deaf = false;
    rig_run(INTERVAL);
    ck_assert_uint_eq(rig_stats(alice).stamp, rig.stamp);
}
END_TEST

START_TEST(a_short_history_or_a_long_list_falls_back_to_an_exact_check)
{
    rig.knows_stamps = _i == 0;
    rig.server_config.max_history = _i == 0 ? 8 : 0;
    start_warm(CATCHUP, 1);
    sleep_through(HELD - 2, _i == 0 ? 20 : 500);
    rig_run(2 * INTERVAL);
    ck_assert_uint_eq(last_tag(alice), MOBC_ASK_CHECK);
    ck_assert_uint_eq(misses(alice), 3 << (HELD - 2));
}
END_TEST

START_TEST(a_check_goes_in_batches_that_fit_the_frames)
{
    mobcache_check_config config = {sizeof config, _i ? 256 : 7};
    rig.server_config.mtu = rig.client_config.mtu = 64;
    rig.client_config.cache_items = 400;
    rig_start(1);
    RIG_ATTACH(check, alice->handle, &config);
    fetch(alice, 340, 3);
    uint64_t requests = total_requests();
    sleep_through(300, 30);
    rig_run(2 * INTERVAL);
    ck_assert_uint_ge(total_requests() - requests, _i ? 3 : 49);
    ck_assert_uint_eq(rig_stats(alice).invalidations, 10);
    ck_assert(rig_get(alice, 297) && !rig_get(alice, 327) && rig_get(alice, 1017));
}
END_TEST

START_TEST(an_empty_cache_asks_nothing)
{
    rig_start(1);
    equip_server(_i);
    equip_client(alice, _i);
    sleep_through(3, 1);
    rig_run(3 * INTERVAL);
    ck_assert(total_requests() == 0 && rig_stats(alice).stamp == rig.stamp);
}
END_TEST

/* Alice expects no crowd and asks at once; the others all but surely hold back. */
START_TEST(a_crowd_shares_the_report_that_one_asked_for)
{
    mobcache_catchup_config crowd = {.struct_size = sizeof crowd, .crowd = 1u << 27};
    rig.client_config.listen = (uint32_t)_i;
    rig_start(RIG_CLIENTS);
    for (uint32_t i = 0; i < RIG_CLIENTS; i++) {
        RIG_ATTACH(catchup, rig.clients[i].handle, i ? &crowd : NULL);
        fetch(&rig.clients[i], HELD, 1);
    }
    uint64_t requests = total_requests();
    sleep_through(3, 1);
    rig_run(2 * INTERVAL);
    ck_assert_uint_eq(total_requests() - requests, 1);
    for (uint32_t i = 0; i < RIG_CLIENTS; i++)
        ck_assert_uint_eq(rig_stats(&rig.clients[i]).stamp, rig.stamp);
}
END_TEST

START_TEST(one_who_expects_a_crowd_and_is_alone_asks_in_the_end)
{
    mobcache_catchup_config crowd = {.struct_size = sizeof crowd, .crowd = 10000};
    rig_start(1);
    RIG_ATTACH(catchup, alice->handle, &crowd);
    fetch(alice, HELD, 1);
    sleep_through(3, 1);
    uint64_t woke_at = rig.now;
    ck_assert(rig_get(alice, 4));
    ck_assert_uint_le(rig.now - woke_at, INTERVAL + SECOND);
}
END_TEST

static void idle_among_updates(int intervals)
{
    for (int i = 0; i < intervals; i++) {
        rig_update(500);
        rig_run(INTERVAL);
    }
}

/* Priority requests warmed the cache, so the client has yet to hear any report. */
START_TEST(on_demand_wakes_just_enough_to_stay_inside_the_window)
{
    rig.client_config.listen = MOBCACHE_LISTEN_ON_DEMAND;
    start_warm(DROP, 1);
    rig_run(INTERVAL);
    uint64_t frames = alice->rx_frames;
    idle_among_updates(100);
    ck_assert_uint_eq(alice->rx_frames - frames, 100 / 9);
    ck_assert_uint_eq(misses(alice), 0);
}
END_TEST

START_TEST(on_demand_stops_waking_where_catching_up_is_cheaper)
{
    rig.client_config.listen = MOBCACHE_LISTEN_ON_DEMAND;
    start_warm(CATCHUP, 1);
    rig_get(alice, 600);
    uint64_t frames = alice->rx_frames;
    idle_among_updates(400);
    ck_assert_uint_eq(alice->rx_frames - frames, 4);
    ck_assert(alice->wake.listen_at_us == MOBCACHE_NEVER);
    ck_assert_uint_eq(misses(alice), 0);

    /* It has learned that its pauses are long. */
    frames = alice->rx_frames;
    idle_among_updates(100);
    ck_assert_uint_le(alice->rx_frames - frames, 1);
    ck_assert(rig_get(alice, 1));
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, rig_reset, rig_reset);
    tcase_add_test(tests, the_client_sends_its_stamp_once_and_is_never_in_doubt);
    tcase_add_test(tests, a_waiting_query_does_not_wait_for_the_ir);
    tcase_add_test(tests, a_lost_reply_costs_one_more_report_and_not_two);
    tcase_add_loop_test(tests, a_short_history_or_a_long_list_falls_back_to_an_exact_check, 0, 2);
    tcase_add_loop_test(tests, a_check_goes_in_batches_that_fit_the_frames, 0, 2);
    tcase_add_loop_test(tests, an_empty_cache_asks_nothing, DROP, SCHEMES);
    tcase_add_loop_test(tests, a_crowd_shares_the_report_that_one_asked_for, MOBCACHE_LISTEN_ALWAYS,
                        MOBCACHE_LISTEN_IRS + 1);
    tcase_add_test(tests, one_who_expects_a_crowd_and_is_alone_asks_in_the_end);
    tcase_add_test(tests, on_demand_wakes_just_enough_to_stay_inside_the_window);
    tcase_add_test(tests, on_demand_stops_waking_where_catching_up_is_cheaper);
}
