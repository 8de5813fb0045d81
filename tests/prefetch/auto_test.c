/* auto's choices, one at a time. */
#include "prefetch/fixture.h"

static void attach_auto(void)
{
    RIG_ATTACH(auto, alice->handle, NULL);
}

static void start_with_sizes(uint32_t size)
{
    for (size_t id = 0; id < RIG_ITEMS; id++)
        rig.items[id].nominal_size = size;
    rig_start(2);
    attach_auto();
}

/* Items 1 to 3 in turn, between items that are never used again. */
static void form_habit(void)
{
    for (uint64_t i = 0; i < 90; i++) {
        use(1 + i % 3, 1);
        use(100 + i, 1);
    }
}

static mobcache_auto_stats auto_stats(void)
{
    mobcache_auto_stats stats = {.struct_size = sizeof stats};
    ck_assert_ok(mobcache_auto_get_stats(alice->handle, &stats));
    return stats;
}

START_TEST(it_refreshes_habits_but_not_what_was_used_once)
{
    start_with_sizes(5000);
    form_habit();
    if (_i) {
        rig.client_config.cache_items = 300;
        reboot(attach_auto);
        use(2, 1);
    }
    ck_assert(is_prefetched(1));
    ck_assert(is_cached(150) && !is_prefetched(150));
    ck_assert(!is_prefetched(900));
}
END_TEST

START_TEST(it_keeps_habits_through_a_scan)
{
    rig.client_config.cache_items = _i ? 100 : 6;
    rig.client_config.cache_nominal_bytes = _i ? 6000 : 0;
    start_with_sizes(1000);
    form_habit();
    for (uint64_t id = 500; id < 508; id++)
        use(id, 1);
    ck_assert(is_cached(1) && is_cached(2) && is_cached(3));
}
END_TEST

START_TEST(of_two_like_habits_stretch_refreshes_only_the_small_one)
{
    rig.items[1].nominal_size = 200;
    rig.items[2].nominal_size = 10000;
    rig.items[3].nominal_size = 200;
    rig_start(2);
    RIG_ATTACH(auto, alice->handle,
               CONFIG(auto, .goal = MOBCACHE_GOAL_STRETCH, .downlink_bits_per_second = 100000,
                      .uplink_bits_per_second = 9600, .rx_uw = 50000, .tx_uw = 90000));
    for (uint64_t i = 0; i < 90; i++) {
        rig_update(1 + i % 2);
        use(1 + i % 3, 1);
    }
    ck_assert_uint_eq(auto_stats().helping_point, 3);
    use(1, 1);
    use(2, 1);
    ck_assert(is_prefetched(1));
    ck_assert(!is_prefetched(2));
}
END_TEST

START_TEST(it_takes_over_a_cache_that_is_already_full)
{
    rig.client_config.cache_items = 3;
    rig_start(2);
    for (uint64_t id = 1; id <= 3; id++)
        use(id, 1);
    attach_auto();
    rig_update(3);
    rig_run(20 * SECOND);
    rig_query(alice, 4, 0);
    rig_run(18 * SECOND);
    rig_query(alice, 1, 0);
    rig_finish(alice);
    ck_assert(is_cached(1) && is_cached(2) && !is_cached(3)); /* the invalid one goes first */
}
END_TEST

START_TEST(it_asks_ahead_for_a_habit_that_nobody_shares)
{
    rig.client_config.flags = _i ? MOBCACHE_CLIENT_NO_PREFETCH : 0;
    start_with_sizes(5000);
    form_habit();
    rig_update(1);
    rig_update(150);
    rig_run(100 * SECOND);
    ck_assert_uint_eq(rig_stats(alice).prefetches, !_i);
    ck_assert_int_eq(rig_get(alice, 1), !_i);
    ck_assert_int_eq(is_prefetched(2), !_i);
}
END_TEST

START_TEST(it_learns_to_take_unseen_items_of_the_size_that_it_goes_on_to_use)
{
    for (size_t id = 0; id < RIG_ITEMS; id++)
        rig.items[id].nominal_size = id % 2 ? 8000 : 2000;
    rig_start(2);
    attach_auto();
    for (uint64_t id = 0; id < 800; id += 2) {
        rig_get(bob, id);
        rig_get(bob, id + 1);
        use(id, 1);
    }
    ck_assert(is_prefetched(900));
    ck_assert(!is_prefetched(901));
}
END_TEST

START_TEST(it_stops_waking_for_irs_when_left_idle)
{
    start_with_sizes(100);
    form_habit();
    uint64_t before = alice->rx_frames;
    rig_run(40 * SECOND);
    ck_assert_uint_eq(alice->rx_frames - before, 2);
    ck_assert_uint_eq(auto_stats().listen, MOBCACHE_LISTEN_IRS);
    rig_run(3600 * SECOND);
    ck_assert_uint_eq(auto_stats().listen, MOBCACHE_LISTEN_ON_DEMAND);
    ck_assert(rig_get(alice, 1));
    rig_run(SECOND);
    ck_assert_uint_eq(auto_stats().listen, MOBCACHE_LISTEN_IRS);
}
END_TEST

START_TEST(it_stops_hearing_schedules_that_offer_it_nothing)
{
    start_with_sizes(5000);
    form_habit();
    uint64_t frames[2];
    for (uint64_t round = 0; round < 2; round++) {
        use(1, 1);
        frames[round] = alice->rx_frames;
        rig_get(bob, 200 + round);
        frames[round] = alice->rx_frames - frames[round];
        for (uint64_t i = 0; i < 200; i++) {
            use(1, 1);
            rig_get(bob, 300 + 200 * round + i);
        }
    }
    ck_assert_uint_eq(frames[0], 2);
    ck_assert_uint_eq(frames[1], 1);
}
END_TEST

START_TEST(the_points_follow_the_costs_the_battery_and_the_link)
{
    for (size_t id = 0; id < RIG_ITEMS; id++)
        rig.items[id].nominal_size = 5000;
    rig_start(1);
    RIG_ATTACH(auto, alice->handle, CONFIG(auto, .uplink_uj = _i ? 100000000 : 0));
    form_habit();
    mobcache_auto_stats stats = auto_stats();
    ck_assert(stats.saving_point <= stats.chosen && stats.chosen <= stats.helping_point);
    if (_i) {
        ck_assert_uint_eq(stats.saving_point, 93); /* anything is cheaper than a request */
        return;
    }
    ck_assert_uint_le(stats.saving_point, 3);
    ck_assert_uint_ge(stats.chosen, 3);
    ck_assert_uint_gt(stats.helping_point, stats.chosen);

    ck_assert_ok(mobcache_auto_set_loss(alice->handle, 100000));
    ck_assert_uint_eq(auto_stats().saving_point, 0);
    ck_assert_uint_ge(auto_stats().chosen, 3);
    set_battery(5);
    ck_assert_uint_eq(auto_stats().chosen, 0);
    set_battery(100);
    ck_assert_uint_ge(auto_stats().chosen, 3);
    ck_assert_ok(mobcache_auto_set_loss(alice->handle, MOBCACHE_PPM));
    ck_assert_uint_eq(auto_stats().helping_point, 0);
}
END_TEST

START_TEST(prefetch_does_not_help_where_a_miss_is_quicker_than_a_hit)
{
    start_with_sizes(5000);
    for (uint64_t id = 0; id < 20; id++) {
        rig_query(alice, id, MOBCACHE_QUERY_PRIORITY);
        rig_finish(alice);
    }
    ck_assert_uint_eq(auto_stats().helping_point, 0);
}
END_TEST

START_TEST(it_follows_a_change_of_habit_with_its_table_full)
{
    rig.client_config.cache_items = 8;
    start_with_sizes(8);
    for (uint64_t i = 0; i < 2200; i++)
        use(i % 2 ? 10 + i / 2 % 1000 : i / 2 % 3 + (i < 2000 ? 0 : 3), 1);
    for (uint64_t id = 3; id < 6; id++)
        ck_assert(rig_get(alice, id));
}
END_TEST

START_TEST(bad_calls_are_refused)
{
    mobcache_auto_stats stats = {.struct_size = sizeof stats};
    size_t size;
    rig_start(1);
    REFUSES(auto, struct_size, 0);
    REFUSES(auto, goal, MOBCACHE_GOAL_HITS);
    ck_assert_int_eq(mobcache_auto_size(NULL, NULL, &size, NULL), MOBCACHE_INVALID);
    ck_assert_ok(mobcache_auto_size(alice->handle, NULL, &size, NULL));
    ck_assert_uint_le(size, 2048 + 48 * 128);
    ck_assert_int_eq(mobcache_auto_attach(alice->handle, rig_block(8), 8, NULL), MOBCACHE_NO_ROOM);
    ck_assert_int_eq(mobcache_auto_set_loss(alice->handle, 0), MOBCACHE_NOT_FOUND);
    ck_assert_int_eq(mobcache_auto_get_stats(alice->handle, &stats), MOBCACHE_NOT_FOUND);
    attach_auto();
    ck_assert_int_eq(mobcache_auto_set_loss(alice->handle, MOBCACHE_PPM + 1), MOBCACHE_INVALID);
    ck_assert_int_eq(mobcache_auto_set_loss(NULL, 0), MOBCACHE_INVALID);
    ck_assert_int_eq(mobcache_auto_get_stats(NULL, &stats), MOBCACHE_INVALID);
    ck_assert_int_eq(mobcache_auto_get_stats(alice->handle, NULL), MOBCACHE_INVALID);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, rig_reset, rig_reset);
    tcase_add_loop_test(tests, it_refreshes_habits_but_not_what_was_used_once, 0, 2);
    tcase_add_loop_test(tests, it_keeps_habits_through_a_scan, 0, 2);
    tcase_add_test(tests, of_two_like_habits_stretch_refreshes_only_the_small_one);
    tcase_add_test(tests, it_takes_over_a_cache_that_is_already_full);
    tcase_add_loop_test(tests, it_asks_ahead_for_a_habit_that_nobody_shares, 0, 2);
    tcase_add_test(tests, it_learns_to_take_unseen_items_of_the_size_that_it_goes_on_to_use);
    tcase_add_test(tests, it_stops_waking_for_irs_when_left_idle);
    tcase_add_test(tests, it_stops_hearing_schedules_that_offer_it_nothing);
    tcase_add_loop_test(tests, the_points_follow_the_costs_the_battery_and_the_link, 0, 2);
    tcase_add_test(tests, prefetch_does_not_help_where_a_miss_is_quicker_than_a_hit);
    tcase_add_test(tests, it_follows_a_change_of_habit_with_its_table_full);
    tcase_add_test(tests, bad_calls_are_refused);
}
