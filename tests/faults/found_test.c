/* What the campaign and the fuzzers have found. A seed stops replaying when the code changes, so
 * each fault is pinned here. */
#include "support/rig.h"

#include "wire/frame.h"

static rig_client *const alice = &rig.clients[0];

START_TEST(a_retry_is_never_set_in_the_past)
{
    rig.server_config.bits_per_second = 0;
    rig.server_config.reports = 1;
    rig.server_config.interval_us = 20000;
    rig.client_config.guard_us = 100000;
    rig_start(1);
    /* The report that it waits for is two intervals overdue, yet within its guard. */
    alice->deaf = true;
    rig_run(60000);
    rig_query(alice, 7, 0);
    rig_run(1000);
    ck_assert_uint_eq(rig_stats(alice).requests, 1);
}
END_TEST

START_TEST(a_client_finds_the_irs_of_a_slower_cell)
{
    rig.server_config.reports = 4;
    rig.server_config.bits_per_second = 10000000;
    rig.client_config.guard_us = 100;
    rig_start(1);
    rig_get(alice, 7);
    rig.server_config.sender++;
    rig.server_config.bits_per_second = 10000;
    rig_restart_server();
    alice->deaf = true;
    rig_run(61 * SECOND);
    alice->deaf = false;
    for (int i = 0; i < 20 && rig_stats(alice).contact != MOBCACHE_CONTACT_IN_TOUCH; i++)
        rig_run(SECOND);

    /* The receiver must stay on for the whole of the next report, which takes 12 ms. */
    ck_assert_uint_gt(alice->wake.poll_at_us - alice->wake.listen_at_us, 12000);
    ck_assert(!rig_get(alice, 8));
}
END_TEST

START_TEST(a_client_finds_the_irs_of_a_cell_with_another_period)
{
    rig.client_config.listen = MOBCACHE_LISTEN_IRS;
    rig_start(1);
    rig.server_config.sender++;
    rig.server_config.interval_us = _i ? 5 * SECOND : 2 * SECOND;
    rig_restart_server();
    alice->asleep = true;
    /* This is long enough for the clocks to drift by half a period. */
    rig_run(21600 * SECOND + SECOND / 10);
    alice->asleep = false;

    uint64_t asked_at = rig.now;
    rig_get(alice, 7);
    ck_assert_uint_lt(rig.now - asked_at, 2 * rig.server_config.interval_us);
}
END_TEST

START_TEST(items_that_evict_each_other_do_not_flood_the_link)
{
    rig.client_config.cache_items = 1;
    rig_start(1);
    RIG_ATTACH(hot, alice->handle, NULL);
    rig_query(alice, 7, MOBCACHE_QUERY_PRIORITY | MOBCACHE_QUERY_JOIN);
    rig_query(alice, 8, MOBCACHE_QUERY_PRIORITY | MOBCACHE_QUERY_JOIN);
    rig_run(20 * SECOND);
    ck_assert_uint_lt(rig_stats(alice).requests, 20);
}
END_TEST

/* Reports of every length from a fraction of a slot to two, each held steady by updates. */
START_TEST(no_length_of_report_shuts_items_out)
{
    rig.server_config.reports = rig.server_config.window = 1;
    rig.server_config.interval_us = SECOND;
    rig.server_config.mtu = 64;
    rig.server_config.bits_per_second = 4 * 64 * 8;
    rig_start(1);
    for (uint64_t wanted = 0; wanted < 100; wanted++) {
        rig_query(alice, wanted, 0);
        for (int slot = 0; rig_stats(alice).pending; slot++) {
            ck_assert_int_lt(slot, 40);
            for (uint64_t id = 0; id < 10 * wanted; id++)
                rig_update(RIG_ITEMS - 1 - id);
            rig_run(SECOND);
        }
    }
}
END_TEST

/* The report leaves its frame less and less room for the schedule. The item's length runs past the
 * period's end, and so takes a byte more than the period would. The rig fails on a malformed frame.
 */
START_TEST(a_packed_schedule_has_room_for_its_last_length)
{
    static const mobcache_link link = {
        .struct_size = sizeof link, .flags = MOBCACHE_LINK_PACK, .hold_us = 200000};
    rig.server_config.link = &link;
    rig.server_config.reports = rig.server_config.window = 1;
    rig.server_config.interval_us = 4150000;
    rig.server_config.mtu = 64;
    rig.server_config.bits_per_second = 1000;
    rig.items[0].size = 1000;
    rig_start(1);
    RIG_ATTACH(link, alice->handle, NULL);
    for (uint64_t updates = 0; updates < 60; updates++) {
        ck_assert_ok(mobcache_client_invalidate(alice->handle, 0));
        rig_query(alice, 0, 0);
        while (rig_stats(alice).pending) {
            ck_assert_uint_lt(rig.now, 20000 * SECOND);
            for (uint64_t id = 1; id <= updates; id++)
                rig_update(id * 17);
            rig_run(rig.server_config.interval_us);
        }
    }
}
END_TEST

static bool is_schedule(const rig_frame *frame)
{
    return rig_frame_type(frame) == MOBC_FRAME_SCHEDULE;
}

START_TEST(a_client_backs_off_though_no_announced_schedule_comes)
{
    rig.server_config.reports = 1;
    rig_start(1);
    const mobcache_publisher_config cycle = {.struct_size = sizeof cycle, .cycle_ppm = 100000};
    RIG_ATTACH(publisher, rig.server, &cycle);
    ck_assert_ok(mobcache_server_publish(rig.server, 8));
    rig.lose = is_schedule;
    alice->mute = true;
    rig_query(alice, 7, 0);
    rig_run(4000 * SECOND); /* 200 intervals */
    ck_assert_uint_gt(rig_stats(alice).requests, 5);
    ck_assert_uint_lt(rig_stats(alice).requests, 40);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, rig_reset, rig_reset);
    tcase_add_test(tests, a_retry_is_never_set_in_the_past);
    tcase_add_test(tests, a_client_finds_the_irs_of_a_slower_cell);
    tcase_add_loop_test(tests, a_client_finds_the_irs_of_a_cell_with_another_period, 0, 2);
    tcase_add_test(tests, a_packed_schedule_has_room_for_its_last_length);
    tcase_add_test(tests, no_length_of_report_shuts_items_out);
    tcase_add_test(tests, items_that_evict_each_other_do_not_flood_the_link);
    tcase_add_test(tests, a_client_backs_off_though_no_announced_schedule_comes);
}
