/* What a server sends unasked, as seen on the air. */
#include "support/rig.h"
#include "wire/item.h"

#define INTERVAL (20 * SECOND)
#define PERIOD (4 * SECOND)

static struct {
    uint32_t sent[RIG_ITEMS]; /* how often each item has begun */
    uint32_t absent, reports, schedules;
    uint64_t item_bytes;
    uint64_t report_at, delay_us; /* the last item began this long after the last report */
} air;

static bool note_frame(const rig_frame *bytes)
{
    mobc_frame frame;
    mobc_piece piece;
    ck_assert_ok(mobc_frame_open(&frame, bytes->bytes, bytes->size));
    uint32_t type = frame.header.type;
    if (type == MOBC_FRAME_IR || type == MOBC_FRAME_UIR) {
        air.reports++;
        air.report_at = rig.now;
    }
    air.schedules += type == MOBC_FRAME_SCHEDULE;
    if ((type == MOBC_FRAME_ITEM || type == MOBC_FRAME_ABSENT) && mobc_piece_open(&piece, &frame)) {
        air.sent[piece.id] += piece.index == 0;
        air.absent += type == MOBC_FRAME_ABSENT;
        air.item_bytes += bytes->size;
        air.delay_us = rig.now - air.report_at;
    }
    return false;
}

/* The first IR has just gone out when this returns. */
static void start(mobcache_publisher_config config, uint32_t chosen)
{
    memset(&air, 0, sizeof air);
    rig.lose = note_frame;
    rig_start(1);
    config.struct_size = sizeof config;
    RIG_ATTACH(publisher, rig.server, &config);
    for (uint64_t id = 0; id < chosen; id++)
        ck_assert_ok(mobcache_server_publish(rig.server, id));
}

START_TEST(a_change_follows_the_uir_that_lists_it_and_then_the_ir)
{
    rig_reset();
    start((mobcache_publisher_config){0}, 0);
    rig_update(7);
    rig_run(PERIOD - SECOND);
    ck_assert_uint_eq(air.sent[7], 0);
    rig_run(SECOND);
    ck_assert_uint_eq(air.sent[7], 1);
    ck_assert_uint_lt(air.delay_us, SECOND / 100);
    rig_run(3 * PERIOD);
    ck_assert_uint_eq(air.sent[7], 1);
    rig_run(PERIOD);
    ck_assert_uint_eq(air.sent[7], 2);
    rig_run(10 * INTERVAL);
    ck_assert_uint_eq(air.sent[7], 2);
    ck_assert_uint_eq(air.schedules, 2);
}

START_TEST(many_updates_before_an_ir_make_one_broadcast_and_its_repeats)
{
    rig_reset();
    rig.server_config.reports = 1;
    start((mobcache_publisher_config){.repeats = (uint32_t)_i}, 0);
    for (int i = 0; i < 5; i++)
        rig_update(7);
    rig_run(INTERVAL);
    ck_assert_uint_eq(air.sent[7], 1);
    rig_run(10 * INTERVAL);
    ck_assert_uint_eq(air.sent[7], 1 + (uint32_t)_i);
}

START_TEST(a_deletion_is_published)
{
    rig_reset();
    start((mobcache_publisher_config){0}, 0);
    rig.items[7].status = MOBCACHE_NOT_FOUND;
    rig_update(7);
    rig_run(PERIOD);
    ck_assert_uint_eq(air.absent, 1);
}

START_TEST(changes_can_be_limited_to_the_chosen_items)
{
    rig_reset();
    start((mobcache_publisher_config){.flags = MOBCACHE_PUBLISHER_CHOSEN_ONLY}, 2);
    ck_assert_ok(mobcache_server_unpublish(rig.server, 0));
    for (uint64_t id = 0; id < 3; id++)
        rig_update(id);
    rig_run(PERIOD);
    ck_assert(air.sent[0] == 0 && air.sent[1] == 1 && air.sent[2] == 0);
}

START_TEST(a_refused_report_loses_no_change_and_doubles_none)
{
    rig_reset();
    rig.server_config.reports = 1;
    start((mobcache_publisher_config){0}, 0);
    rig_update(7);
    rig.link_busy = true;
    rig_run(INTERVAL + SECOND);
    rig_update(8);
    rig.link_busy = false;
    rig_run(3 * INTERVAL);
    ck_assert(air.sent[7] == 1 && air.sent[8] == 1);
}

START_TEST(more_changes_than_fit_leave_the_newest)
{
    rig_reset();
    rig.server_config.reports = 1;
    start((mobcache_publisher_config){.max_changes = 4}, 0);
    for (uint64_t id = 0; id < 10; id++)
        rig_update(id);
    rig_run(2 * INTERVAL);
    for (uint64_t id = 0; id < 10; id++)
        ck_assert_uint_eq(air.sent[id], id >= 6);
}

START_TEST(the_cycle_takes_its_share_of_the_air_and_is_fair)
{
    static const uint32_t shares[] = {2000, 50000, 400000};
    rig_reset();
    for (uint32_t id = 0; id < 200; id++)
        rig.items[id].size = id % 2 ? 1000 : 300;
    start((mobcache_publisher_config){.cycle_ppm = shares[_i]}, 200);
    rig_run(INTERVAL - SECOND);
    rig_run(50 * INTERVAL);

    double share = (double)air.item_bytes * 8 / 100000 / (50 * 20) * MOBCACHE_PPM;
    ck_assert_double_eq_tol(share, shares[_i], shares[_i] * 0.06);
    for (uint32_t id = 1; id < 200; id++)
        ck_assert_uint_le(air.sent[0] - air.sent[id], 1);
}

START_TEST(the_cycle_sends_an_item_at_most_once_an_interval)
{
    rig_reset();
    if (_i)
        rig.server_config.bits_per_second = 0;
    start((mobcache_publisher_config){.cycle_ppm = MOBCACHE_PPM}, 3);
    rig_run(10 * INTERVAL);
    ck_assert(air.sent[0] == 10 && air.sent[1] == 10 && air.sent[2] == 10);
}

START_TEST(a_flood_of_changes_starves_neither_requests_nor_the_cycle)
{
    rig_reset();
    for (uint32_t id = 0; id < RIG_ITEMS; id++)
        rig.items[id].size = 1000;
    start((mobcache_publisher_config){.cycle_ppm = 100000}, 10);
    rig_query(&rig.clients[0], 50, 0);
    for (int period = 0; period < 15; period++) {
        for (uint64_t id = 100; id < 500; id++)
            rig_update(id);
        rig_run(PERIOD);
    }
    ck_assert_uint_eq(rig.clients[0].answer_count, 1);
    for (uint32_t id = 0; id < 10; id++)
        ck_assert_uint_gt(air.sent[id], 0);
}

START_TEST(a_client_that_only_queries_gets_a_hit_from_a_published_change)
{
    rig_reset();
    start((mobcache_publisher_config){0}, 0);
    rig_get(&rig.clients[0], 7);
    rig_update(7);
    rig_run(INTERVAL);
    ck_assert(rig_get(&rig.clients[0], 7));
}

START_TEST(wrong_calls_are_refused)
{
    rig_reset();
    rig_start(0);
    ck_assert_status(mobcache_server_publish(rig.server, 1), MOBCACHE_INVALID);
    ck_assert_status(mobcache_server_unpublish(NULL, 1), MOBCACHE_INVALID);

    size_t size;
    const char *field;
    mobcache_publisher_config config = {.struct_size = sizeof config,
                                        .cycle_ppm = MOBCACHE_PPM + 1};
    ck_assert_status(mobcache_publisher_size(rig.server, &config, &size, &field), MOBCACHE_INVALID);
    ck_assert_str_eq(field, "cycle_ppm");

    config = (mobcache_publisher_config){.struct_size = sizeof config, .max_items = 1};
    RIG_ATTACH(publisher, rig.server, &config);
    ck_assert_ok(mobcache_server_publish(rig.server, 1));
    ck_assert_ok(mobcache_server_publish(rig.server, 1));
    ck_assert_status(mobcache_server_publish(rig.server, 2), MOBCACHE_NO_ROOM);
    ck_assert_status(mobcache_server_unpublish(rig.server, 2), MOBCACHE_NOT_FOUND);
    ck_assert_ok(mobcache_server_unpublish(rig.server, 1));
    ck_assert_ok(mobcache_server_publish(rig.server, 2));
}

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_change_follows_the_uir_that_lists_it_and_then_the_ir);
    tcase_add_loop_test(tests, many_updates_before_an_ir_make_one_broadcast_and_its_repeats, 0, 3);
    tcase_add_test(tests, a_deletion_is_published);
    tcase_add_test(tests, changes_can_be_limited_to_the_chosen_items);
    tcase_add_test(tests, a_refused_report_loses_no_change_and_doubles_none);
    tcase_add_test(tests, more_changes_than_fit_leave_the_newest);
    tcase_add_loop_test(tests, the_cycle_takes_its_share_of_the_air_and_is_fair, 0, 3);
    tcase_add_loop_test(tests, the_cycle_sends_an_item_at_most_once_an_interval, 0, 2);
    tcase_add_test(tests, a_flood_of_changes_starves_neither_requests_nor_the_cycle);
    tcase_add_test(tests, a_client_that_only_queries_gets_a_hit_from_a_published_change);
    tcase_add_test(tests, wrong_calls_are_refused);
}
