/* Simple grouping and GCORE, end to end. */
#include "reconnect/fixture.h"

static void start_with(const mobcache_gcore_config *server, const mobcache_gcore_config *client)
{
    rig_start(1);
    RIG_ATTACH(gcore_server, rig.server, server);
    RIG_ATTACH(gcore, alice->handle, client);
    fetch(alice, HELD, 1);
}

START_TEST(an_old_update_loses_its_whole_group)
{
    start_warm(_i, 1);
    sleep_through(GROUPS + 3, 1);
    ck_assert_uint_eq(misses(alice), 1 << 3);
}
END_TEST

START_TEST(only_gcore_keeps_a_group_whose_updates_are_in_the_report)
{
    start_warm(_i, 1);
    sleep_through(GROUPS + 3, 1);
    rig_update(GROUPS + 3);
    rig_update(5);
    ck_assert_uint_eq(misses(alice), _i == GCORE ? 1 << 5 : 1 << 5 | 1 << 3);
}
END_TEST

START_TEST(gcore_remembers_for_its_window_and_no_longer)
{
    mobcache_gcore_config config = grouping(GCORE);
    config.window = _i ? 12 : 18;
    start_with(&config, &config);
    sleep_through(GROUPS + 3, 1);
    rig_update(HELD);
    rig_update(GROUPS + 5);
    ck_assert_uint_eq(misses(alice), _i ? 1 << 5 | 1 << 3 : 1 << 3);
}
END_TEST

/* Item 3 changes during the sleep, and again just after the IR that the client hears. The server
 * then calls its group valid, counting on a report that the client has yet to hear. */
START_TEST(a_verdict_counts_only_with_a_report_that_reaches_it)
{
    rig.server_config.reports = 1;
    start_warm(GCORE, 1);
    sleep_through(3, 1);
    rig_query(alice, 3, 0);
    alice->mute = true;
    while (!rig_stats(alice).gaps)
        rig_run(SECOND / 10);
    rig_update(3);
    alice->mute = false;
    rig_run(INTERVAL / 2);
    ck_assert_uint_eq(last_tag(alice), MOBC_ASK_GCORE);
    ck_assert_uint_eq(rig_stats(alice).invalidations, 0);
    ck_assert_uint_eq(rig_finish(alice)->version, 2);
    ck_assert_uint_eq(misses(alice), 0);
}
END_TEST

static uint32_t by_tens(void *user, uint64_t id)
{
    return (uint32_t)(id / *(const uint64_t *)user);
}

static uint64_t ten = 10;

START_TEST(a_caller_can_choose_the_groups)
{
    mobcache_gcore_config config = grouping(GCORE);
    config.group = by_tens;
    config.user = &ten;
    config.batch = 1;
    start_with(&config, &config);
    sleep_through(13, 1);
    ck_assert_uint_eq(misses(alice), 1023 << 10);
}
END_TEST

/* Each time, the client's group for item 13 is one that the server has seen no update in. */
START_TEST(sides_that_disagree_on_the_groups_keep_nothing)
{
    mobcache_gcore_config server = grouping(GCORE), client = server;
    if (_i == 0)
        client.group_count = 8;
    if (_i == 1)
        server.group_count = 8;
    if (_i == 2) {
        client.group = by_tens;
        client.user = &ten;
    }
    start_with(&server, &client);
    sleep_through(13, 1);
    ck_assert_uint_eq(misses(alice), ALL_MISSED);
}
END_TEST

START_TEST(a_server_without_pairs_treats_gcore_as_simple_grouping)
{
    mobcache_gcore_config server = grouping(GROUP), client = grouping(GCORE);
    start_with(&server, &client);
    sleep_through(HELD, 1);
    rig_update(GROUPS + 3);
    ck_assert_uint_eq(misses(alice), 1 << 3);
}
END_TEST

START_TEST(a_question_names_its_partition)
{
    start_warm(GCORE, 1);
    sleep_through(3, 1);
    rig_run(INTERVAL + SECOND);
    /* After the header: the tag, the length, since, until, and groups 0 to 19 of 64. */
    const uint8_t section[] = {6,    0x8d, 0,    0,    1, 19,   0x80, 0x80,
                               0x80, 0x80, 0x80, 0x10, 0, 0xff, 0xff, 0x07};
    ck_assert_uint_eq(alice->request.size, 3 + sizeof section + MOBC_CRC_SIZE);
    ck_assert_mem_eq(alice->request.bytes + 3, section, sizeof section);

    alice->request.bytes[3 + 5]++;
    rig_reseal(&alice->request);
    ck_assert_int_eq(mobcache_server_receive(rig.server, alice->request.bytes, alice->request.size),
                     MOBCACHE_MALFORMED);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, rig_reset, rig_reset);
    tcase_add_loop_test(tests, an_old_update_loses_its_whole_group, GROUP, GCORE + 1);
    tcase_add_loop_test(tests, only_gcore_keeps_a_group_whose_updates_are_in_the_report, GROUP,
                        GCORE + 1);
    tcase_add_loop_test(tests, gcore_remembers_for_its_window_and_no_longer, 0, 2);
    tcase_add_test(tests, a_verdict_counts_only_with_a_report_that_reaches_it);
    tcase_add_test(tests, a_caller_can_choose_the_groups);
    tcase_add_loop_test(tests, sides_that_disagree_on_the_groups_keep_nothing, 0, 3);
    tcase_add_test(tests, a_server_without_pairs_treats_gcore_as_simple_grouping);
    tcase_add_test(tests, a_question_names_its_partition);
}
