#include "predict/fixture.h"

static void start(mobcache_counters_config config)
{
    config.struct_size = sizeof config;
    rig_start(2);
    RIG_ATTACH(counters, rig.server, &config);
}

static void request(uint8_t id, uint32_t times)
{
    rig_frame frame = make_frame((mobc_header){.type = MOBC_FRAME_REQUEST},
                                 (uint8_t[]){MOBC_ASK_ITEMS, 1, id}, 3);
    while (times--)
        ck_assert_ok(mobcache_server_receive(rig.server, frame.bytes, frame.size));
}

static size_t get_hot(uint64_t *ids, size_t capacity)
{
    size_t count = SIZE_MAX;
    ck_assert_ok(mobcache_counters_get_hot(rig.server, ids, capacity, &count));
    return count;
}

static size_t count_hot(void)
{
    return get_hot(NULL, 0);
}

START_TEST(the_list_holds_the_items_asked_for_often_enough)
{
    uint64_t ids[2] = {0};
    start((mobcache_counters_config){0});
    request(1, 4);
    request(2, 3);
    request(3, 9);
    ck_assert_uint_eq(get_hot(ids, 1), 2);
    ck_assert(ids[0] == 3 && ids[1] == 0);
    ck_assert_uint_eq(get_hot(ids, 2), 2);
    ck_assert_uint_eq(ids[1], 1);
}
END_TEST

START_TEST(counts_halve_with_time)
{
    start((mobcache_counters_config){.half_life = 2});
    request(1, 8);
    rig_run(40 * SECOND);
    ck_assert_uint_eq(count_hot(), 1);
    rig_run(40 * SECOND);
    request(1, 1);
    ck_assert_uint_eq(count_hot(), 0);
    request(1, 1);
    ck_assert_uint_eq(count_hot(), 1);
    rig_run(SECOND * 40 * 32);
    ck_assert_uint_eq(count_hot(), 0);
}
END_TEST

START_TEST(a_full_table_forgets_the_item_asked_for_longest_ago)
{
    uint64_t id;
    start((mobcache_counters_config){.max_items = 2});
    request(1, 4);
    request(2, 4);
    request(1, 1);
    request(3, 1);
    ck_assert_uint_eq(get_hot(&id, 1), 1);
    ck_assert_uint_eq(id, 1);
}
END_TEST

START_TEST(only_a_hot_item_is_rebroadcast_and_only_if_that_is_switched_on)
{
    start((mobcache_counters_config){.flags = _i ? MOBCACHE_COUNTERS_REBROADCAST : 0,
                                     .min_count = 2});
    get_each(alice, 1, 2);
    rig_get(bob, 1);
    for (uint64_t id = 1; id <= 3; id++)
        rig_update(id);
    rig_run(25 * SECOND);
    ck_assert_uint_eq(rig_server_stats().items_sent, 3 + (uint32_t)_i);
    ck_assert_int_eq(rig_get(alice, 1), _i);
    ck_assert(!rig_get(alice, 2));
}
END_TEST

START_TEST(a_bad_config_names_its_field)
{
    rig_start(1);
    size_t count = 9;
    ck_assert_status(mobcache_counters_get_hot(rig.server, NULL, 0, &count), MOBCACHE_NOT_FOUND);
    ck_assert_status(mobcache_counters_get_hot(NULL, NULL, 0, &count), MOBCACHE_INVALID);
    ck_assert_status(mobcache_counters_get_hot(rig.server, NULL, 1, &count), MOBCACHE_INVALID);
    ck_assert_status(mobcache_counters_get_hot(rig.server, NULL, 0, NULL), MOBCACHE_INVALID);
    ck_assert_uint_eq(count, 9);
    ASSERT_REJECTS(counters, rig.server, "flags", .flags = 2);
    ASSERT_REJECTS(counters, rig.server, "max_items", .max_items = UINT32_MAX);
    ASSERT_REJECTS(counters, rig.server, "reserved", .reserved = 1);
    ASSERT_ATTACHES_ONCE(counters, rig.server, NULL);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, rig_reset, rig_reset);
    tcase_add_test(tests, the_list_holds_the_items_asked_for_often_enough);
    tcase_add_test(tests, counts_halve_with_time);
    tcase_add_test(tests, a_full_table_forgets_the_item_asked_for_longest_ago);
    tcase_add_loop_test(tests, only_a_hot_item_is_rebroadcast_and_only_if_that_is_switched_on, 0,
                        2);
    tcase_add_test(tests, a_bad_config_names_its_field);
}
