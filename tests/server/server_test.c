#include "support/rig.h"

#include "wire/item.h"

static rig_client *const alice = &rig.clients[0], *const bob = &rig.clients[1];

/* The newest report among the held frames. */
static mobcache_report_header last_report(uint32_t *items)
{
    const mobcache_report_config config = {sizeof config, RIG_ITEMS};
    mobcache_report_header header = {.struct_size = sizeof header};
    mobcache_report *report;
    ck_assert_ok(mobcache_report_new(&config, &report));
    for (uint32_t i = 0; i < rig.held_count; i++)
        mobcache_report_decode(report, rig.held[i].bytes, rig.held[i].size);
    ck_assert_ok(mobcache_report_get_header(report, &header));
    uint64_t id, stamp;
    *items = 0;
    for (uint32_t cursor = 0; mobcache_report_next(report, &cursor, &id, &stamp) == MOBCACHE_OK;)
        ++*items;
    mobcache_report_free(report);
    rig.held_count = 0;
    return header;
}

START_TEST(an_ir_reaches_back_a_window_and_each_of_four_uirs_to_the_ir)
{
    rig.server_config.window = 3;
    rig_start(0);
    rig.holding = true;
    for (uint64_t period = 1; period <= 30; period++) {
        rig_update(period);
        rig_run(4 * SECOND);
        uint32_t items;
        mobcache_report_header header = last_report(&items);
        ck_assert_uint_eq(header.kind, period % 5 ? MOBCACHE_REPORT_UIR : MOBCACHE_REPORT_IR);
        ck_assert_uint_eq(header.stamp, period);
        ck_assert_uint_eq(items, period % 5 ? period % 5 : mobc_min(period, 15));
        ck_assert_uint_eq(header.floor, period - items);
    }
}
END_TEST

START_TEST(an_overflowing_history_says_that_it_reaches_less_far)
{
    rig.server_config.max_history = 10;
    rig_start(1);
    rig_get(alice, 0);
    for (uint64_t id = 0; id < 25; id++)
        rig_update(id);
    rig.holding = true;
    rig_run(4 * SECOND);
    uint32_t items;
    ck_assert_uint_eq(last_report(&items).floor, 15);
    ck_assert_uint_eq(items, 10);
    rig.holding = false;
    ck_assert(!rig_get(alice, 0));
}
END_TEST

static uint64_t report_times[64];
static uint32_t report_count;

static bool time_reports(const rig_frame *frame)
{
    if (rig_frame_type(frame) <= MOBC_FRAME_UIR && report_count < 64)
        report_times[report_count++] = rig.now - frame->size * 80; /* its start */
    return false;
}

START_TEST(reports_keep_their_schedule_through_long_items_and_a_busy_link)
{
    rig.items[1].nominal_size = 1000000;
    rig_start(1);
    report_count = 0;
    rig.lose = time_reports;
    rig_query(alice, 1, 0);
    rig_run(39 * SECOND);
    rig.link_busy = true;
    rig_run(6 * SECOND);
    rig.link_busy = false;
    rig_finish(alice);
    ck_assert_uint_gt(report_count, 20);
    for (uint32_t i = 0; i < 20; i++)
        if (i != 9) /* the one that waited for the link */
            ck_assert_uint_eq(report_times[i], (i + (i < 9 ? 1 : 2)) * 4 * SECOND);
}
END_TEST

START_TEST(requests_are_merged_and_values_read_when_sent)
{
    rig_start(2);
    rig_query(alice, 7, 0);
    rig_query(bob, 7, 0);
    rig_run(19 * SECOND);
    ck_assert_uint_eq(rig_server_stats().queued, 1);
    rig_update(7);
    ck_assert_uint_eq(rig_finish(alice)->version, 1);
    ck_assert_uint_eq(rig_finish(bob)->version, 1);
    mobcache_server_stats stats = rig_server_stats();
    ck_assert(stats.requests == 2 && stats.merged == 1 && stats.items_sent == 1 && !stats.queued);
}
END_TEST

START_TEST(a_full_queue_sheds_requests_until_they_are_retried)
{
    rig.server_config.max_requests = 2;
    rig_start(1);
    for (uint64_t id = 0; id < 5; id++)
        rig_query(alice, id, 0);
    rig_finish(alice);
    ck_assert_uint_eq(alice->answer_count, 5);
    ck_assert_uint_eq(rig_server_stats().shed, 3 + 1);
}
END_TEST

static void ask_for_another(rig_client *client, const mobcache_answer *answer)
{
    if (client == alice)
        rig_query(alice, (answer->id + 16) % 992, MOBCACHE_QUERY_PRIORITY);
}

START_TEST(priority_requests_cannot_starve_the_rest)
{
    for (uint64_t id = 0; id < RIG_ITEMS; id++)
        rig.items[id].nominal_size = 4000;
    rig_start(2);
    rig.on_answer = ask_for_another;
    for (uint64_t id = 0; id < 16; id++)
        rig_query(alice, id, MOBCACHE_QUERY_PRIORITY);
    rig_query(bob, 1000, 0);
    ck_assert_uint_lt(rig_finish(bob)->at, 24 * SECOND);
    ck_assert_uint_gt(alice->answer_count, 50);
}
END_TEST

START_TEST(a_value_from_beyond_the_known_updates_is_held_back)
{
    rig.knows_stamps = true;
    rig_start(1);
    rig.items[7].changed_at = 1;
    rig.items[7].status = _i ? MOBCACHE_NOT_FOUND : MOBCACHE_OK;
    rig_query(alice, 7, 0);
    rig_run(30 * SECOND);
    ck_assert_uint_eq(alice->answer_count, 0);
    rig_update(7);
    ck_assert_uint_eq(rig_finish(alice)->answer.stamp, 1);
}
END_TEST

START_TEST(an_item_carries_its_update_rate)
{
    rig_start(1);
    for (int i = 0; i < _i; i++) {
        rig_run(20 * SECOND);
        rig_update(7);
    }
    rig_query(alice, 7, 0);
    rig.holding = true;
    rig_run(20 * SECOND);
    mobc_frame frame;
    mobc_piece piece;
    const rig_frame *last = &rig.held[rig.held_count - 1];
    ck_assert_ok(mobc_frame_open(&frame, last->bytes, last->size));
    ck_assert(mobc_piece_open(&piece, &frame));
    /* Over the whole history at first, then over the last three updates. */
    const uint64_t expected_ms[] = {0, 36864, 28672, 18432, 18432};
    ck_assert_uint_eq(mobc_update_gap_ms(piece.update_code), expected_ms[_i]);
}
END_TEST

START_TEST(the_widest_header_leaves_room_for_every_message_at_the_least_mtu)
{
    rig.stamp = UINT64_MAX - 1000;
    rig.server_config.database = rig.client_config.database = UINT32_MAX;
    rig.server_config.epoch = rig.server_config.sender = UINT32_MAX;
    rig.server_config.mtu = rig.client_config.mtu = MOBCACHE_MIN_MTU;
    rig.items[1000].size = 1000;
    rig.items[1000].nominal_size = 20000;
    rig_start(1);
    RIG_ATTACH(check, alice->handle, NULL);
    rig_get(alice, 1000);
    alice->asleep = true;
    rig_update(1);
    rig_run(300 * SECOND);
    alice->asleep = false;
    ck_assert(rig_get(alice, 1000));
    ck_assert_uint_eq(rig_stats(alice).gaps, 1);
}
END_TEST

static mobcache_status call_back_in(void *user, const uint8_t *frame, size_t size, size_t air_size)
{
    (void)air_size;
    uint64_t id = 0;
    ck_assert_status(mobcache_server_update(rig.server, &id, 1, 0), MOBCACHE_BUSY);
    ck_assert_status(mobcache_server_receive(rig.server, frame, size), MOBCACHE_BUSY);
    ck_assert_status(mobcache_server_poll(rig.server, &id), MOBCACHE_BUSY);
    ++*(int *)user;
    return MOBCACHE_IO;
}

START_TEST(a_callback_cannot_call_back_in)
{
    int calls = 0;
    rig.server_config.send = call_back_in;
    rig.server_config.user = &calls;
    rig_start(0);
    ck_assert_int_eq(calls, 1);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, rig_reset, rig_reset);
    tcase_add_test(tests, an_ir_reaches_back_a_window_and_each_of_four_uirs_to_the_ir);
    tcase_add_test(tests, an_overflowing_history_says_that_it_reaches_less_far);
    tcase_add_test(tests, reports_keep_their_schedule_through_long_items_and_a_busy_link);
    tcase_add_test(tests, requests_are_merged_and_values_read_when_sent);
    tcase_add_test(tests, priority_requests_cannot_starve_the_rest);
    tcase_add_test(tests, a_full_queue_sheds_requests_until_they_are_retried);
    tcase_add_loop_test(tests, a_value_from_beyond_the_known_updates_is_held_back, 0, 2);
    tcase_add_loop_test(tests, an_item_carries_its_update_rate, 0, 5);
    tcase_add_test(tests, the_widest_header_leaves_room_for_every_message_at_the_least_mtu);
    tcase_add_test(tests, a_callback_cannot_call_back_in);
}
