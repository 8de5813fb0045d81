#include "mining/sets.h"
#include "predict/fixture.h"

static mobcache_cmip_config cmip;

static void attach_cmip(rig_client *client)
{
    mobcache_miner_config config = {.struct_size = sizeof config, .gap_us = 200 * SECOND};
    size_t size;
    ck_assert_ok(mobcache_miner_size(&config, &size, NULL));
    ck_assert_ok(mobcache_miner_init(rig_block(size), size, &config, &cmip.miner));
    RIG_ATTACH(cmip, client->handle, &cmip);
}

static void start(uint32_t flags)
{
    cmip.flags = flags;
    rig_start(2);
    attach_cmip(alice);
}

static void set_up(void)
{
    rig_reset();
    rig.client_config.cache_items = 8;
    cmip = (mobcache_cmip_config){.struct_size = sizeof cmip};
}

/* Loads `item => the next size items`, or with no size `=> item`. */
static void load_rule(uint64_t item, uint32_t size, uint32_t percent)
{
    uint64_t ids[16];
    for (uint32_t i = 0; i < size; i++)
        ids[i] = item + 1 + i;
    mobcache_rule rule = {.struct_size = sizeof rule,
                          .kind = size ? MOBCACHE_RULE_ON_MISS : MOBCACHE_RULE_ALWAYS,
                          .item = item,
                          .count = size,
                          .support = percent,
                          .out_of = 100};
    ck_assert_ok(mobcache_miner_add_rule(cmip.miner, &rule, ids));
}

static void churn(void)
{
    static uint64_t next;
    /* Twice each, or SIEVE would see a scan and keep what it has. */
    for (uint32_t i = 0; i < 16; i++, next++) {
        rig_get(alice, 500 + next % 200);
        rig_get(alice, 500 + next % 200);
    }
}

static uint32_t count_held(uint64_t first, uint32_t count)
{
    uint32_t held = 0;
    for (uint32_t i = 0; i < count; i++)
        held += holds(alice, first + i);
    return held;
}

static void live_sessions(uint32_t count)
{
    while (count--) {
        get_each(alice, 1, 3);
        rig_run(201 * SECOND);
    }
}

START_TEST(the_miss_prefetch_set_rides_on_the_request_and_takes_half_the_cache)
{
    start(MOBCACHE_CMIP_NO_MINING);
    load_rule(10, 9, 100);
    ck_assert(!rig_get(alice, 10));
    assert_body(&alice->request, "\x01\x85\x00\x0a\x0b\x0c\x0d\x0e", 8);
    ck_assert_uint_eq(get_each(alice, 11, 4), 4);
    ck_assert(rig_stats(alice).requests == 1 && rig_stats(alice).prefetches == 4);
}
END_TEST

START_TEST(the_always_prefetch_set_is_pinned_until_the_rules_change)
{
    rig.client_config.eviction = (uint32_t)_i;
    start(MOBCACHE_CMIP_NO_MINING);
    rig_get(alice, 1);
    load_rule(1, 0, 100);
    load_rule(2, 0, 100);
    rig_get(alice, 2);
    churn();
    ck_assert_uint_eq(count_held(1, 2), 2);
    ck_assert_ok(mobcache_miner_clear_rules(cmip.miner));
    load_rule(2, 0, 100);
    churn();
    ck_assert(!holds(alice, 1) && holds(alice, 2));
}
END_TEST

START_TEST(pins_take_at_most_half_of_each_capacity)
{
    rig.client_config.cache_items = _i ? 100 : 8;
    rig.client_config.cache_bytes = _i == 1 ? 64 : 0;
    rig.client_config.cache_nominal_bytes = _i == 2 ? 64 : 0;
    start(MOBCACHE_CMIP_NO_MINING);
    for (uint64_t id = 1; id <= 10; id++)
        load_rule(id, 0, 100);
    get_each(alice, 1, 10);
    churn();
    ck_assert(count_held(1, 4) == 4 && count_held(5, 6) == 0);
    rig_get(bob, 9);
    ck_assert_uint_eq(rig_stats(alice).prefetches, 0);
}
END_TEST

START_TEST(an_item_that_grows_past_half_the_cache_loses_its_pin)
{
    rig.client_config.cache_bytes = 64;
    start(MOBCACHE_CMIP_NO_MINING);
    load_rule(1, 0, 100);
    rig_get(alice, 1);
    rig.items[1].size = 60;
    rig_update(1);
    rig_get(alice, 1);
    rig_get(alice, 2);
    ck_assert(!holds(alice, 1) && holds(alice, 2));
}
END_TEST

START_TEST(the_always_prefetch_set_is_taken_off_the_air_unless_prefetch_is_off)
{
    rig.client_config.flags = _i ? MOBCACHE_CLIENT_NO_PREFETCH : 0;
    start(MOBCACHE_CMIP_NO_MINING);
    load_rule(1, 0, 100);
    get_each(bob, 1, 2);
    ck_assert(holds(alice, 1) == !_i && !holds(alice, 2));
}
END_TEST

static float nothing_is_worth_it(void *user, const mobcache_estimates *estimates)
{
    (void)user, (void)estimates;
    return 0;
}

START_TEST(a_pinned_entry_is_refreshed_and_kept_whatever_vp_makes_of_it)
{
    start(MOBCACHE_CMIP_NO_MINING);
    mobcache_vp_config vp = {
        .struct_size = sizeof vp, .flags = MOBCACHE_VP_EVICT, .value = nothing_is_worth_it};
    RIG_ATTACH(vp, alice->handle, &vp);
    load_rule(1, 0, 100);
    get_each(alice, 1, 2);
    rig_update(1);
    rig_update(2);
    rig_run(40 * SECOND);
    get_each(bob, 1, 2);
    ck_assert(rig_get(alice, 1));
    ck_assert(!rig_get(alice, 2));
    churn();
    ck_assert(holds(alice, 1));
}
END_TEST

START_TEST(the_least_confidence_rises_as_the_battery_falls)
{
    static const uint32_t charges[] = {1000000, 500000, 490000, 0}, expected[] = {3, 2, 1, 1};
    start(MOBCACHE_CMIP_NO_MINING);
    load_rule(10, 1, 79);
    load_rule(20, 1, 80);
    load_rule(30, 1, 90);
    load_rule(40, 1, 100);
    ck_assert_ok(mobcache_client_set_battery(alice->handle, charges[_i]));
    for (uint64_t id = 10; id <= 40; id += 10)
        rig_get(alice, id);
    rig_run(SECOND);
    ck_assert_uint_eq(rig_stats(alice).prefetches, expected[_i]);
}
END_TEST

START_TEST(a_low_battery_mines_smaller_rules)
{
    static const uint64_t ids[] = {1, 2, 3};
    start(0);
    for (uint32_t i = 0; i < 5; i++)
        ck_assert_ok(mobcache_miner_add_session(cmip.miner, ids, i ? 3 : 2));
    ck_assert_ok(mobcache_client_set_battery(alice->handle, _i ? 100000 : MOBCACHE_PPM));
    rig_run(5 * SECOND);
    ck_assert_uint_eq(on_miss_set(cmip.miner, 1, NULL, 0), _i ? 1 : 2);
}
END_TEST

START_TEST(rules_are_mined_from_two_sessions_on_unless_mining_is_off)
{
    start(_i ? MOBCACHE_CMIP_NO_MINING : 0);
    live_sessions(1);
    ck_assert_uint_eq(always_set(cmip.miner, NULL, 0), 0);
    live_sessions(1);
    rig_get(alice, 50);
    ck_assert_uint_eq(always_set(cmip.miner, NULL, 0), _i ? 0 : 3);
    churn();
    ck_assert_uint_eq(count_held(1, 3), _i ? 0 : 3);
}
END_TEST

START_TEST(mining_goes_in_steps_while_the_old_rules_serve)
{
    static const uint64_t ids[] = {1, 2, 3, 4, 5, 6};
    cmip.step_work = 1;
    start(0);
    for (uint32_t i = 0; i < 5; i++)
        ck_assert_ok(mobcache_miner_add_session(cmip.miner, ids, 6));
    load_rule(10, 1, 100);
    rig_get(alice, 10);
    ck_assert(rig_get(alice, 11));
    ck_assert_uint_eq(on_miss_set(cmip.miner, 1, NULL, 0), 0);
    rig_run(2000 * SECOND);
    ck_assert_uint_eq(on_miss_set(cmip.miner, 1, NULL, 0), 5);
    ck_assert_uint_eq(on_miss_set(cmip.miner, 10, NULL, 0), 0);
}
END_TEST

START_TEST(a_long_session_is_mined_again_as_it_goes)
{
    cmip.remine_queries = _i ? 2 : 0;
    start(0);
    live_sessions(1);
    get_each(alice, 1, 3);
    ck_assert_uint_eq(always_set(cmip.miner, NULL, 0), _i ? 2 : 1);
}
END_TEST

START_TEST(history_rules_and_pins_survive_a_snapshot)
{
    start(0);
    live_sessions(2);
    rig_get(alice, 1);
    cmip.flags = MOBCACHE_CMIP_NO_MINING;
    reboot(alice, attach_cmip);
    mobcache_miner_stats stats = {.struct_size = sizeof stats};
    ck_assert_ok(mobcache_miner_get_stats(cmip.miner, &stats));
    ck_assert(stats.sessions == 3 && stats.accesses == 7);
    churn();
    ck_assert_uint_eq(get_each(alice, 1, 3), 3);
}
END_TEST

START_TEST(entries_from_a_snapshot_without_rules_are_pinned_too)
{
    start(MOBCACHE_CMIP_NO_MINING);
    load_rule(1, 0, 100);
    rig_get(bob, 1);
    rig_save(bob);
    rig_restore(alice);
    churn();
    ck_assert(holds(alice, 1));
}
END_TEST

START_TEST(a_bad_config_names_its_field)
{
    start(0);
    ASSERT_REJECTS(cmip, bob->handle, "miner", .miner = NULL);
    ASSERT_REJECTS(cmip, bob->handle, "flags", .flags = 2);
    ASSERT_REJECTS(cmip, bob->handle, "min_support_ppm", .min_support_ppm = MOBCACHE_PPM + 1);
    ASSERT_REJECTS(cmip, bob->handle, "min_confidence_ppm", .min_confidence_ppm = MOBCACHE_PPM + 1);
    ASSERT_REJECTS(cmip, bob->handle, "reserved", .reserved = &cmip);
    ASSERT_ATTACHES_ONCE(cmip, bob->handle, &cmip);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, rig_reset);
    tcase_add_test(tests, the_miss_prefetch_set_rides_on_the_request_and_takes_half_the_cache);
    tcase_add_loop_test(tests, the_always_prefetch_set_is_pinned_until_the_rules_change, 0, 2);
    tcase_add_loop_test(tests, pins_take_at_most_half_of_each_capacity, 0, 3);
    tcase_add_test(tests, an_item_that_grows_past_half_the_cache_loses_its_pin);
    tcase_add_loop_test(tests, the_always_prefetch_set_is_taken_off_the_air_unless_prefetch_is_off,
                        0, 2);
    tcase_add_test(tests, a_pinned_entry_is_refreshed_and_kept_whatever_vp_makes_of_it);
    tcase_add_loop_test(tests, the_least_confidence_rises_as_the_battery_falls, 0, 4);
    tcase_add_loop_test(tests, a_low_battery_mines_smaller_rules, 0, 2);
    tcase_add_loop_test(tests, rules_are_mined_from_two_sessions_on_unless_mining_is_off, 0, 2);
    tcase_add_test(tests, mining_goes_in_steps_while_the_old_rules_serve);
    tcase_add_loop_test(tests, a_long_session_is_mined_again_as_it_goes, 0, 2);
    tcase_add_test(tests, history_rules_and_pins_survive_a_snapshot);
    tcase_add_test(tests, entries_from_a_snapshot_without_rules_are_pinned_too);
    tcase_add_test(tests, a_bad_config_names_its_field);
}
