/* When the client listens, and what it makes of a poor link. */
#include "support/rig.h"

#include "wire/item.h"

static rig_client *const alice = &rig.clients[0], *const bob = &rig.clients[1];

static uint64_t frames_heard_during(uint64_t duration_us)
{
    uint64_t before = alice->rx_frames;
    rig_run(duration_us);
    return alice->rx_frames - before;
}

START_TEST(the_receiver_is_on_for_little_more_than_what_is_wanted)
{
    for (uint64_t id = 0; id < 4; id++)
        rig.items[id].nominal_size = 10000;
    rig_start(2);
    rig_query(bob, 0, 0);
    rig_query(bob, 1, 0);
    rig_run(SECOND);
    rig_query(alice, 2, 0);
    rig_run(SECOND);
    rig_query(bob, 3, 0);
    rig_run(38 * SECOND);
    ck_assert_uint_eq(alice->answer_count, 1);
    ck_assert(alice->rx_bytes > 10000 && alice->rx_bytes < 10600);
    /* 0.85 s of frames, and a guard for each wake-up. */
    ck_assert_uint_lt(alice->listened_us, 890000);
}
END_TEST

START_TEST(an_idle_client_hears_the_reports_that_its_mode_says)
{
    const uint64_t expected[] = {900, 180, 20}; /* in an hour; on demand, every ninth IR */
    rig.client_config.listen = (uint32_t)_i;
    rig_start(1);
    rig_get(alice, 7);
    uint64_t heard = 0;
    for (int minute = 0; minute < 60; minute++) {
        if (minute % 2)
            rig_update(8);
        heard += frames_heard_during(60 * SECOND);
    }
    ck_assert_uint_eq(heard, expected[_i]);
    ck_assert(rig_get(alice, 7));
    ck_assert_uint_eq(rig_stats(alice).gaps, 0);
}
END_TEST

START_TEST(a_query_between_irs_wakes_for_the_next_uir)
{
    rig.client_config.listen = MOBCACHE_LISTEN_IRS;
    rig_start(1);
    rig_get(alice, 7);
    rig_run(49 * SECOND);
    ck_assert(rig_get(alice, 7));
    ck_assert_uint_eq(alice->answers[1].at / SECOND, 72);
}
END_TEST

START_TEST(a_miss_sleeps_through_the_uirs_before_its_ir)
{
    rig.client_config.listen = MOBCACHE_LISTEN_IRS;
    rig_start(1);
    rig_query(alice, 7, 0);
    ck_assert_uint_eq(frames_heard_during(19 * SECOND), 0);
    ck_assert_uint_eq(rig_finish(alice)->at / SECOND, 20);
}
END_TEST

START_TEST(an_up_to_date_client_dozes_after_the_newest_layer)
{
    rig_start(1);
    for (uint64_t id = 0; id < 1000; id++)
        rig_update(id * 7 % 1000);
    rig_run(30 * SECOND);
    uint64_t heard = alice->rx_bytes, sent = rig_server_stats().bytes_sent;
    ck_assert_uint_eq(frames_heard_during(100 * SECOND), 25);
    ck_assert_uint_lt(alice->rx_bytes - heard, 25 * 20);
    ck_assert_uint_gt(rig_server_stats().bytes_sent - sent, 25 * 15 + 5 * 125);
}
END_TEST

START_TEST(a_sleep_keeps_the_cache_up_to_the_windows_edge)
{
    rig_start(1);
    rig_get(alice, 7); /* just after an IR */
    alice->asleep = true;
    rig_update(8);
    rig_run((_i ? 201 : 199) * SECOND);
    alice->asleep = false;
    ck_assert(rig_get(alice, 7) == !_i);
    ck_assert_uint_eq(rig_stats(alice).flushes, (uint64_t)_i);
}
END_TEST

START_TEST(a_sleep_of_any_length_keeps_the_cache_if_nothing_changed)
{
    rig_start(1);
    rig_get(alice, 7);
    alice->asleep = true;
    rig_run(10000 * SECOND);
    alice->asleep = false;
    ck_assert(rig_get(alice, 7));
}
END_TEST

START_TEST(a_silent_server_is_searched_for_with_the_receiver_on)
{
    rig_start(1);
    alice->deaf = true;
    rig_run(19 * SECOND);
    ck_assert_uint_lt(alice->listened_us, SECOND / 2);
    rig_run(2 * SECOND);
    ck_assert_uint_le(alice->wake.listen_at_us, rig.now);
    alice->deaf = false;
    rig_run(4 * SECOND);
    ck_assert_uint_gt(alice->wake.listen_at_us, rig.now);
}
END_TEST

START_TEST(out_of_range_the_client_dozes_until_it_is_told_to_search)
{
    rig_start(1);
    rig_get(alice, 7);
    alice->deaf = true;
    rig_run((3600 + 17 * (uint64_t)_i) * SECOND);
    ck_assert_uint_lt(alice->listened_us, 3600 * SECOND / 25);
    alice->deaf = false;
    uint64_t back_at = rig.now;
    ck_assert_ok(mobcache_client_search(alice->handle, 0));
    ck_assert(rig_get(alice, 7));
    ck_assert_uint_le(rig.now - back_at, 21 * SECOND);
}
END_TEST

START_TEST(a_report_that_starts_as_the_client_wakes_is_heard)
{
    rig_start(1);
    rig_get(alice, 7);
    alice->asleep = true;
    rig_run(100 * SECOND - rig.now);
    alice->asleep = false;
    ck_assert(rig_get(alice, 7));
    ck_assert_uint_lt(rig.now, 101 * SECOND);
}
END_TEST

START_TEST(a_server_on_a_coarse_timer_is_waited_for)
{
    rig.server_timer_us = 1000;
    rig.server_config.mtu = 100;
    rig.server_config.bits_per_second = 250000;
    rig.client_config.max_pending = 40;
    rig_start(2);
    for (uint64_t id = 0; id < 1000; id++)
        rig_update(id * 7 % 1000);
    for (uint64_t id = 0; id < 40; id++) {
        rig.items[id].size = 1024;
        rig_query(id % 13 == 12 ? alice : bob, id, 0);
        rig_run(1000);
    }
    ck_assert_uint_lt(rig_finish(alice)->at, 24 * SECOND);
    ck_assert_uint_lt(rig_finish(bob)->at, 24 * SECOND);
    ck_assert_uint_lt(alice->rx_bytes, bob->rx_bytes / 2);
}
END_TEST

START_TEST(a_frame_of_an_unknown_type_supersedes_an_earlier_report)
{
    rig_start(1);
    rig_get(alice, 7);
    rig.holding = true;
    rig_run(8 * SECOND);
    rig_query(alice, 7, 0);
    rig.held[1].bytes[0] = 0x37;
    rig_reseal(&rig.held[1]);
    rig_deliver(alice, &rig.held[1]);
    rig_deliver(alice, &rig.held[0]);
    ck_assert_uint_eq(alice->answer_count, 1);
    ck_assert_uint_eq(rig_stats(alice).superseded, 1);
}
END_TEST

static bool lose_second_fragments(const rig_frame *frame)
{
    mobc_frame opened;
    mobc_piece piece;
    mobc_frame_open(&opened, frame->bytes, frame->size);
    return opened.header.type == MOBC_FRAME_ITEM && mobc_piece_open(&piece, &opened) &&
           piece.index == 1;
}

START_TEST(a_prefetch_is_given_up_at_its_first_lost_fragment)
{
    rig.items[7].nominal_size = 20000;
    rig_start(2);
    rig_get(alice, 7);
    rig_update(7);
    rig.lose = lose_second_fragments;
    uint64_t before = alice->rx_bytes;
    rig_query(bob, 7, 0);
    rig_run(22 * SECOND);
    ck_assert_uint_gt(bob->rx_bytes, 18000);
    ck_assert(alice->rx_bytes - before > 2 * RIG_MTU - 100 &&
              alice->rx_bytes - before < 3 * RIG_MTU);
}
END_TEST

START_TEST(the_receiver_goes_off_once_a_repeated_broadcast_completes_the_item)
{
    rig.items[7].nominal_size = 20000;
    rig_start(1);
    rig.lose = lose_second_fragments;
    rig_query(alice, 7, 0);
    rig_run(25 * SECOND);
    ck_assert_uint_eq(alice->answer_count, 0);
    rig.lose = NULL;
    uint64_t before = alice->rx_bytes;
    rig_finish(alice);
    rig_run(3 * SECOND);
    ck_assert_uint_lt(alice->rx_bytes - before, 3 * RIG_MTU);
}
END_TEST

static bool lose_a_fifth(const rig_frame *frame)
{
    return frame->bytes[frame->size - 1] < 256 / 5; /* the CRC is as good as a draw */
}

START_TEST(a_long_item_is_pieced_together_from_several_broadcasts)
{
    rig.server_config.mtu = 100;
    rig.server_config.max_item_size = rig.client_config.max_item_size = 20000;
    rig.items[1].size = rig.items[2].size = rig.items[3].size = 20000; /* 260 fragments each */
    rig_start(1);
    rig.lose = lose_a_fifth;
    for (uint64_t id = 1; id <= 3; id++)
        rig_query(alice, id, 0);
    for (int i = 0; i < 200 && alice->answer_count < 3; i++) {
        rig_update(9);
        rig_run(20 * SECOND);
    }
    ck_assert_uint_eq(alice->answer_count, 3);
    ck_assert_uint_gt(rig.items[1].reads, 1);
}
END_TEST

static bool lose_every_later_fragment_of_a_report(const rig_frame *frame)
{
    mobc_frame opened;
    mobc_frame_open(&opened, frame->bytes, frame->size);
    return opened.header.type <= MOBC_FRAME_UIR && mobc_get(&opened.body) > 1;
}

START_TEST(a_query_turns_to_the_server_when_no_report_arrives_whole)
{
    rig.server_config.mtu = MOBCACHE_MIN_MTU;
    rig_start(1);
    rig_get(alice, 7);
    rig.lose = lose_every_later_fragment_of_a_report;
    for (uint64_t id = 8; id < 1000; id++)
        rig_update(id);
    ck_assert(!rig_get(alice, 7));
}
END_TEST

START_TEST(a_frame_that_waited_does_not_vouch_for_a_later_query)
{
    rig_start(1);
    rig_get(alice, 7);
    rig.holding = true;
    rig_run(12 * SECOND);
    rig_query(alice, 7, 0);
    const uint64_t arrivals[] = {rig.now, rig.now + 2 * SECOND, rig.now + 1};
    rig.now += SECOND;
    for (uint32_t i = 0; i < 3; i++) {
        ck_assert_ok(mobcache_client_receive(alice->handle, rig.held[i].bytes, rig.held[i].size,
                                             &arrivals[i]));
        ck_assert_uint_eq(alice->answer_count, i < 2 ? 1 : 2);
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, rig_reset, rig_reset);
    tcase_add_test(tests, the_receiver_is_on_for_little_more_than_what_is_wanted);
    tcase_add_loop_test(tests, an_idle_client_hears_the_reports_that_its_mode_says, 0, 3);
    tcase_add_test(tests, a_query_between_irs_wakes_for_the_next_uir);
    tcase_add_test(tests, a_miss_sleeps_through_the_uirs_before_its_ir);
    tcase_add_test(tests, an_up_to_date_client_dozes_after_the_newest_layer);
    tcase_add_loop_test(tests, a_sleep_keeps_the_cache_up_to_the_windows_edge, 0, 2);
    tcase_add_test(tests, a_sleep_of_any_length_keeps_the_cache_if_nothing_changed);
    tcase_add_test(tests, a_silent_server_is_searched_for_with_the_receiver_on);
    tcase_add_loop_test(tests, out_of_range_the_client_dozes_until_it_is_told_to_search, 0, 8);
    tcase_add_test(tests, a_report_that_starts_as_the_client_wakes_is_heard);
    tcase_add_test(tests, a_server_on_a_coarse_timer_is_waited_for);
    tcase_add_test(tests, a_frame_of_an_unknown_type_supersedes_an_earlier_report);
    tcase_add_test(tests, a_prefetch_is_given_up_at_its_first_lost_fragment);
    tcase_add_test(tests, the_receiver_goes_off_once_a_repeated_broadcast_completes_the_item);
    tcase_add_test(tests, a_long_item_is_pieced_together_from_several_broadcasts);
    tcase_add_test(tests, a_query_turns_to_the_server_when_no_report_arrives_whole);
    tcase_add_test(tests, a_frame_that_waited_does_not_vouch_for_a_later_query);
}
