/* Faults that users of similar caches have met. The rig checks every answer against the truth. */
#include "support/rig.h"

#include "wire/frame.h"

static rig_client *const alice = &rig.clients[0], *const bob = &rig.clients[1];

static rig_frame late_frame;

static bool delay_items(const rig_frame *frame)
{
    bool is_item = rig_frame_type(frame) == MOBC_FRAME_ITEM;
    if (is_item)
        late_frame = *frame;
    return is_item;
}

static bool lose_everything(const rig_frame *frame)
{
    late_frame = *frame;
    return true;
}

START_TEST(a_late_reply_does_not_overwrite_an_invalidation)
{
    rig_start(1);
    rig.lose = delay_items;
    rig_query(alice, 7, 0);
    rig_run(21 * SECOND);
    ck_assert_uint_eq(rig.items[7].reads, 1);
    rig.lose = NULL;
    rig_update(7);
    rig_run(4 * SECOND);
    ck_assert_uint_eq(rig_stats(alice).stamp, 1);

    rig_deliver(alice, &late_frame);
    ck_assert_uint_eq(rig_stats(alice).entries, 0);
    ck_assert_uint_eq(rig_finish(alice)->version, 1);
    ck_assert(rig_get(alice, 7));
}
END_TEST

/* The fetch fails in the database, on the uplink, or on the downlink. */
START_TEST(a_failed_fetch_does_not_block_its_key)
{
    rig_start(1);
    rig.items[7].status = _i == 0 ? MOBCACHE_IO : MOBCACHE_OK;
    alice->mute = _i == 1;
    rig.lose = _i == 2 ? delay_items : NULL;
    const uint64_t id = 7;
    mobcache_query_options hasty = {.struct_size = sizeof hasty, .timeout_us = 30 * SECOND};
    ck_assert_ok(mobcache_client_query(alice->handle, 0, &id, 1, &hasty));
    rig_query(alice, id, 0);
    rig_run(600 * SECOND);
    ck_assert_uint_eq(alice->answer_count, 1);
    ck_assert_status(alice->answers[0].answer.status, MOBCACHE_TIMED_OUT);

    rig.items[7].status = MOBCACHE_OK;
    alice->mute = false;
    rig.lose = NULL;
    rig_run(66 * 20 * SECOND);
    ck_assert_uint_eq(alice->answer_count, 2);
    ck_assert_ok(alice->answers[1].answer.status);
    ck_assert(rig_get(alice, 7));
}
END_TEST

START_TEST(a_lost_report_is_made_good_though_nothing_changes_again)
{
    rig.server_config.reports = 1;
    rig.server_config.window = _i ? 1 : 10;
    rig_start(1);
    rig_get(alice, 7);
    rig_update(7);
    rig.lose = lose_everything;
    rig_run(20 * SECOND);
    ck_assert_uint_eq(rig_frame_type(&late_frame), MOBC_FRAME_IR);
    rig.lose = NULL;
    rig_run(3600 * SECOND);
    ck_assert(!rig_get(alice, 7));
    ck_assert(rig_get(alice, 7));
}
END_TEST

START_TEST(a_client_may_join_at_any_frame)
{
    rig.server_config.mtu = 64;
    rig.items[7].size = 200;
    rig_start(2);
    for (uint64_t id = 0; id < RIG_ITEMS; id += 3)
        rig_update(id);
    rig.holding = true;
    rig_query(bob, 7, 0);
    rig_run(21 * SECOND);
    rig.holding = false;
    ck_assert_uint_gt(rig.held_count, 20);

    for (uint32_t first = 0; first < rig.held_count; first++) {
        rig_update(7);
        rig_restart_client(alice);
        for (uint32_t i = first; i < rig.held_count; i++)
            rig_deliver(alice, &rig.held[i]);
        ck_assert(!rig_get(alice, 7));
        ck_assert(rig_get(alice, 7));
    }
}
END_TEST

START_TEST(reordered_frames_are_not_taken_for_loss)
{
    rig.server_config.mtu = 64;
    rig_start(1);
    rig_get(alice, 1);
    rig.holding = true;
    for (uint64_t report = 0; report < 6; report++) {
        for (uint64_t id = 2 + report; id < RIG_ITEMS; id += 11)
            rig_update(id);
        rig_run(4 * SECOND);
    }
    rig.holding = false;
    ck_assert_uint_gt(rig.held_count, 12);

    /* Backwards, then in pairs that have changed places. */
    for (uint32_t i = 0; i < rig.held_count; i++) {
        uint32_t swapped = (i ^ 1) < rig.held_count ? i ^ 1 : i;
        rig_deliver(alice, &rig.held[_i ? swapped : rig.held_count - 1 - i]);
    }
    ck_assert(rig_get(alice, 1));
    ck_assert_uint_eq(rig_stats(alice).flushes, 0);
}
END_TEST

static void scribble(rig_client *client, const mobcache_answer *answer)
{
    (void)client;
    memset((uint8_t *)answer->value, 0xee, answer->size);
}

START_TEST(changing_an_answers_bytes_harms_no_other_answer)
{
    rig.server_config.mtu = 64;
    rig.items[7].size = _i ? 200 : 8;
    rig_start(1);
    rig.on_answer = scribble;
    for (int round = 0; round < 2; round++) {
        rig_query(alice, 7, 0);
        ck_assert_int_eq(rig_get(alice, 7), round);
    }
    ck_assert_uint_eq(alice->answer_count, 4);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, rig_reset, rig_reset);
    tcase_add_test(tests, a_late_reply_does_not_overwrite_an_invalidation);
    tcase_add_loop_test(tests, a_failed_fetch_does_not_block_its_key, 0, 3);
    tcase_add_loop_test(tests, a_lost_report_is_made_good_though_nothing_changes_again, 0, 2);
    tcase_add_test(tests, a_client_may_join_at_any_frame);
    tcase_add_loop_test(tests, reordered_frames_are_not_taken_for_loss, 0, 2);
    tcase_add_loop_test(tests, changing_an_answers_bytes_harms_no_other_answer, 0, 2);
}
