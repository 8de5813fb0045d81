/* The prefetch-access ratio. */
#include "prefetch/fixture.h"

static void attach_par(void)
{
    RIG_ATTACH(par, alice->handle, NULL);
}

static int prefetches_in(int offers, uint64_t id)
{
    int taken = 0;
    while (offers--)
        taken += is_prefetched(id);
    return taken;
}

START_TEST(an_entry_is_prefetched_until_its_ratio_exceeds_beta)
{
    rig_start(2);
    RIG_ATTACH(par, alice->handle, CONFIG(par, .beta_ppm = 1500000));
    use(1, 2);
    ck_assert_int_eq(prefetches_in(8, 1), 4); /* 3 in 2 is not yet over */
    use(1, 1);
    ck_assert_int_eq(prefetches_in(8, 1), 1);
}
END_TEST

START_TEST(the_delta_most_accessed_are_prefetched_regardless)
{
    rig_start(2);
    RIG_ATTACH(par, alice->handle, CONFIG(par, .delta = 1));
    use(1, 2);
    use(2, 1);
    ck_assert_int_eq(prefetches_in(9, 1), 9);
    ck_assert_int_eq(prefetches_in(9, 2), 3);
}
END_TEST

START_TEST(each_cycle_takes_alpha_off_the_old_accesses)
{
    static const struct {
        uint32_t alpha_ppm;
        int accesses, prefetches;
    } cases[] = {
        {500000, 8, 5},  /* as for 2 accesses */
        {750000, 16, 3}, /* as for 1 */
        {0, 4, 6},       /* 20%: as for 2.56 */
    };
    rig_start(2);
    RIG_ATTACH(par, alice->handle, CONFIG(par, .alpha_ppm = cases[_i].alpha_ppm, .cycle_s = 1000));
    use(1, cases[_i].accesses);
    rig_run(2000 * SECOND);
    ck_assert_int_eq(prefetches_in(9, 1), cases[_i].prefetches);
}
END_TEST

START_TEST(with_no_access_left_an_entry_gets_one_trial)
{
    rig_start(2);
    RIG_ATTACH(par, alice->handle, CONFIG(par, .cycle_s = 200));
    use(1, 8);
    alice->asleep = true;
    rig_run(20000 * SECOND);
    alice->asleep = false;
    rig_run(40 * SECOND);
    ck_assert_int_eq(prefetches_in(4, 1), 1);
}
END_TEST

START_TEST(it_is_switched_by_the_battery_or_by_hand)
{
    rig_start(2);
    RIG_ATTACH(par, alice->handle, CONFIG(par, .below_ppm = 300000));
    use(1, 1);
    ck_assert_int_eq(prefetches_in(5, 1), 5);
    set_battery(30);
    ck_assert(!is_prefetched(1));
    set_battery(35); /* noise */
    ck_assert(!is_prefetched(1));
    ck_assert_ok(mobcache_par_set_mode(alice->handle, MOBCACHE_PAR_OFF));
    ck_assert(is_prefetched(1));
    set_battery(90);
    ck_assert_ok(mobcache_par_set_mode(alice->handle, MOBCACHE_PAR_ON));
    ck_assert(!is_prefetched(1));
    ck_assert_ok(mobcache_par_set_mode(alice->handle, MOBCACHE_PAR_BY_BATTERY));
    ck_assert(is_prefetched(1));
}
END_TEST

START_TEST(counts_survive_a_snapshot)
{
    rig_start(2);
    attach_par();
    use(1, 3);
    ck_assert_int_eq(prefetches_in(2, 1), 2);
    reboot(attach_par);
    ck_assert_int_eq(prefetches_in(9, 1), 5);
}
END_TEST

START_TEST(bad_calls_are_refused)
{
    rig_start(1);
    REFUSES(par, struct_size, 0);
    REFUSES(par, alpha_ppm, MOBCACHE_PPM);
    REFUSES(par, cycle_s, UINT32_MAX);
    REFUSES(par, below_ppm, MOBCACHE_PPM + 1);
    ck_assert_int_eq(mobcache_par_attach(NULL, rig_block(8), 8, NULL), MOBCACHE_INVALID);
    ck_assert_int_eq(mobcache_par_attach(alice->handle, rig_block(8), 8, NULL), MOBCACHE_NO_ROOM);
    ck_assert_int_eq(mobcache_par_set_mode(alice->handle, MOBCACHE_PAR_ON), MOBCACHE_NOT_FOUND);
    attach_par();
    ck_assert_int_eq(mobcache_par_set_mode(alice->handle, 3), MOBCACHE_INVALID);
    ck_assert_int_eq(mobcache_par_set_mode(NULL, MOBCACHE_PAR_ON), MOBCACHE_INVALID);
}
END_TEST

START_TEST(only_one_policy_may_mark)
{
    const size_t size = 16384;
    rig_start(2);
    attach_par();
    ck_assert_int_eq(mobcache_vp_attach(alice->handle, rig_block(size), size, NULL),
                     MOBCACHE_INVALID);
    ck_assert_int_eq(mobcache_auto_attach(alice->handle, rig_block(size), size, NULL),
                     MOBCACHE_INVALID);
    RIG_ATTACH(vp, alice->handle, CONFIG(vp, .marking = MOBCACHE_VP_MARK_NEVER));
    RIG_ATTACH(vp, bob->handle, NULL);
    ck_assert_int_eq(mobcache_par_attach(bob->handle, rig_block(size), size, NULL),
                     MOBCACHE_INVALID);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, rig_reset, rig_reset);
    tcase_add_test(tests, an_entry_is_prefetched_until_its_ratio_exceeds_beta);
    tcase_add_test(tests, the_delta_most_accessed_are_prefetched_regardless);
    tcase_add_loop_test(tests, each_cycle_takes_alpha_off_the_old_accesses, 0, 3);
    tcase_add_test(tests, with_no_access_left_an_entry_gets_one_trial);
    tcase_add_test(tests, it_is_switched_by_the_battery_or_by_hand);
    tcase_add_test(tests, counts_survive_a_snapshot);
    tcase_add_test(tests, bad_calls_are_refused);
    tcase_add_test(tests, only_one_policy_may_mark);
}
