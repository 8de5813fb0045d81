/* Value-based prefetch, and the two ways of adapting it to the battery. */
#include "prefetch/fixture.h"

#include "client/state.h"

static mobcache_estimates seen[RIG_ITEMS];

static float value_by_id(void *user, const mobcache_estimates *estimates)
{
    ((mobcache_estimates *)user)[estimates->id] = *estimates;
    return (float)estimates->id;
}

static void attach_by_id(void)
{
    RIG_ATTACH(vp, alice->handle, CONFIG(vp, .marks = 1, .value = value_by_id, .user = seen));
}

static void fill_cache(void)
{
    for (uint64_t id = 1; id <= rig.client_config.cache_items; id++)
        use(id, 1);
}

static uint32_t count_marks(void)
{
    const mobcache_cache *cache = alice->handle->validity.cache;
    uint32_t marks = 0;
    for (uint32_t entry = MOBC_NO_ENTRY; (entry = mobc_cache_next(cache, entry)) != MOBC_NO_ENTRY;)
        marks += mobc_entry_is(cache, entry, MOBCACHE_ENTRY_MARKED);
    return marks;
}

START_TEST(each_goal_marks_its_own_best)
{
    /* 1 is asked for most but changes often; 2 is large, and 3 is small. */
    const uint64_t best[] = {
        [MOBCACHE_GOAL_DELAY] = 2, [MOBCACHE_GOAL_STRETCH] = 3, [MOBCACHE_GOAL_HITS] = 1};
    rig.items[2].nominal_size = 1000;
    rig_start(2);
    rig_run(5000 * SECOND);
    RIG_ATTACH(vp, alice->handle, CONFIG(vp, .marks = 1, .goal = (uint32_t)_i));
    use(3, 3);
    rig_run(12 * SECOND); /* so that both misses wait alike */
    use(2, 3);
    for (int i = 0; i < 3; i++)
        rig_update(1);
    rig_run(18 * SECOND);
    use(1, 3);
    rig_run(200 * SECOND);
    for (uint64_t id = 1; id <= 3; id++)
        ck_assert_int_eq(is_prefetched(id), id == best[_i]);
}
END_TEST

START_TEST(a_negative_value_is_never_marked)
{
    /* A priority miss is quicker than a hit. */
    rig_start(2);
    RIG_ATTACH(vp, alice->handle, NULL);
    rig_query(alice, 1, MOBCACHE_QUERY_PRIORITY);
    rig_finish(alice);
    use(2, 1);
    ck_assert(!is_prefetched(1));
    ck_assert(is_prefetched(2));
}
END_TEST

START_TEST(the_callers_function_gets_the_estimates)
{
    rig.items[1].nominal_size = 300;
    rig_start(2);
    attach_by_id();
    for (int i = 0; i < 4; i++) {
        rig_update(1);
        rig_run(10 * SECOND);
        rig_query(alice, 1, 0);
        rig_run(90 * SECOND);
    }
    use(2, 1);
    rig_run(20 * SECOND);
    if (_i) {
        reboot(attach_by_id);
        memset(seen, 0, sizeof seen);
        rig_run(20 * SECOND);
    }
    ck_assert_uint_eq(seen[1].size, 300);
    ck_assert_float_eq_tol(3 / seen[1].access_rate, _i ? 354.f : 334.f, 1.f);
    ck_assert_float_eq_tol(3 / seen[1].update_rate, 208.f, 14.f); /* 220, in a code of 3 bits */
    ck_assert_float_eq_tol(seen[1].fetch_s, 10.f, 0.2f);
    ck_assert_float_eq_tol(seen[1].validation_s, 2.f, 0.01f);
    ck_assert(seen[2].update_rate <= 0);
    ck_assert(is_prefetched(2) && !is_prefetched(1));
}
END_TEST

START_TEST(queries_in_one_instant_give_a_finite_rate)
{
    rig_start(1);
    attach_by_id();
    use(1, 1);
    rig_run(18 * SECOND);
    for (int i = 0; i < 3; i++)
        rig_query(alice, 1, 0);
    rig_finish(alice);
    ck_assert(seen[1].access_rate > 0.4f && seen[1].access_rate <= 0.75f);
}
END_TEST

START_TEST(eviction_by_value_keeps_what_lru_would_drop)
{
    rig.client_config.cache_items = 2;
    rig.items[2].nominal_size = 5000;
    rig_start(2);
    RIG_ATTACH(vp, alice->handle,
               CONFIG(vp, .goal = MOBCACHE_GOAL_STRETCH, .marking = MOBCACHE_VP_MARK_NEVER,
                      .flags = _i ? MOBCACHE_VP_EVICT : 0));
    use(1, 1);
    use(2, 1);
    use(3, 1);
    ck_assert_int_eq(is_cached(1), _i);
    ck_assert(is_prefetched(3));
}
END_TEST

START_TEST(avp_p_scales_the_original_marks_and_a_recharge_restores_them)
{
    const uint32_t steps[][2] = {{51, 20}, {50, 14}, {53, 14}, {30, 10}, {30, 10}, {20, 6},
                                 {10, 2},  {14, 2},  {0, 2},   {45, 14}, {100, 20}};
    rig.client_config.cache_items = 30;
    rig_start(1);
    RIG_ATTACH(vp, alice->handle, CONFIG(vp, .marks = 20, .marking = MOBCACHE_VP_MARK_BY_CHARGE));
    fill_cache();
    for (size_t i = 0; i < sizeof steps / sizeof *steps; i++) {
        set_battery(steps[i][0]);
        rig_run(21 * SECOND);
        ck_assert_uint_eq(count_marks(), steps[i][1]);
    }
}
END_TEST

enum {
    LIFE_S = 10000
};

static void attach_for_life(void)
{
    RIG_ATTACH(vp, alice->handle,
               CONFIG(vp, .marking = MOBCACHE_VP_MARK_FOR_LIFE, .target_life_s = LIFE_S));
}

/* Drains a battery that lasts 15,000 s with no marks and 5000 s with all 20, until it is down to
 * `floor`. Returns the seconds taken. */
static double drain(double charge, double floor)
{
    double lived_s = 0;
    for (; charge > floor; lived_s += 20) {
        set_battery((uint32_t)(charge * 100 + 0.5));
        rig_run(20 * SECOND);
        charge -= 20 * (1 + count_marks() / 10.0) / 15000;
    }
    return lived_s;
}

START_TEST(avp_t_meets_its_target_across_a_reboot_and_after_a_recharge)
{
    rig.client_config.cache_items = 20;
    rig_start(1);
    attach_for_life();
    fill_cache();
    double lived_s = drain(1, 0.5);
    reboot(attach_for_life);
    ck_assert_double_eq_tol(lived_s + drain(0.5, 0), LIFE_S, LIFE_S / 100.0);

    for (uint32_t percent = 0; percent <= 100; percent += 2) {
        set_battery(percent);
        rig_run(20 * SECOND);
    }
    ck_assert_double_eq_tol(drain(1, 0), LIFE_S, LIFE_S / 50.0);
}
END_TEST

START_TEST(bad_configs_are_refused)
{
    rig_start(1);
    REFUSES(vp, struct_size, 0);
    REFUSES(vp, goal, 3);
    REFUSES(vp, marking, 4);
    REFUSES(vp, flags, 2);
    REFUSES(vp, target_life_s, 1);
    REFUSES(vp, target_life_s, UINT32_MAX);
    size_t size;
    ck_assert_int_eq(mobcache_vp_size(alice->handle,
                                      CONFIG(vp, .marking = MOBCACHE_VP_MARK_FOR_LIFE), &size,
                                      NULL),
                     MOBCACHE_INVALID);
    ck_assert_int_eq(mobcache_vp_size(NULL, NULL, &size, NULL), MOBCACHE_INVALID);
    ck_assert_ok(mobcache_vp_size(alice->handle, NULL, &size, NULL));
    ck_assert_uint_le(size, 20 * rig.client_config.cache_items + 128);
    ck_assert_int_eq(mobcache_vp_attach(alice->handle, rig_block(8), 8, NULL), MOBCACHE_NO_ROOM);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, rig_reset, rig_reset);
    tcase_add_loop_test(tests, each_goal_marks_its_own_best, 0, 3);
    tcase_add_test(tests, a_negative_value_is_never_marked);
    tcase_add_loop_test(tests, the_callers_function_gets_the_estimates, 0, 2);
    tcase_add_test(tests, queries_in_one_instant_give_a_finite_rate);
    tcase_add_loop_test(tests, eviction_by_value_keeps_what_lru_would_drop, 0, 2);
    tcase_add_test(tests, avp_p_scales_the_original_marks_and_a_recharge_restores_them);
    tcase_add_test(tests, avp_t_meets_its_target_across_a_reboot_and_after_a_recharge);
    tcase_add_test(tests, bad_configs_are_refused);
}
