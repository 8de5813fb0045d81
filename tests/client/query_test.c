/* Queries over a sound link. */
#include "support/rig.h"

static rig_client *const alice = &rig.clients[0], *const bob = &rig.clients[1];

START_TEST(a_miss_waits_for_the_ir_and_a_hit_for_the_next_report)
{
    rig_start(1);
    ck_assert(!rig_get(alice, 7));
    ck_assert_uint_eq(alice->answers[0].at / SECOND, 20);
    ck_assert(rig_get(alice, 7));
    ck_assert_uint_eq(alice->answers[1].at / SECOND, 24);
    mobcache_client_stats stats = rig_stats(alice);
    ck_assert(stats.queries == 2 && stats.hits == 1 && stats.misses == 1 && stats.requests == 1);
}
END_TEST

START_TEST(without_uirs_a_hit_waits_for_the_ir)
{
    rig.server_config.reports = 1;
    rig_start(1);
    rig_get(alice, 7);
    ck_assert(rig_get(alice, 7));
    ck_assert_uint_eq(alice->answers[1].at / SECOND, 40);
}
END_TEST

START_TEST(an_update_invalidates_only_its_item)
{
    rig.server_config.bits_per_second = _i ? 0 : 100000;
    rig_start(1);
    rig_get(alice, 1);
    rig_get(alice, 2);
    rig_update(1);
    ck_assert(!rig_get(alice, 1));
    ck_assert_uint_eq(alice->answers[2].answer.stamp, 1);
    ck_assert_uint_eq(alice->answers[2].answer.epoch, 1);
    ck_assert(rig_get(alice, 2));
    ck_assert_uint_eq(rig_stats(alice).invalidations, 1);
}
END_TEST

START_TEST(a_copy_fetched_after_its_update_survives_the_reports_that_list_it)
{
    rig_start(1);
    rig_update(1);
    rig_query(alice, 1, MOBCACHE_QUERY_PRIORITY);
    rig_finish(alice);
    for (int i = 0; i < 60; i++) {
        ck_assert(rig_get(alice, 1));
        rig_update(2);
    }
}
END_TEST

START_TEST(a_priority_request_is_served_at_once)
{
    rig_start(1);
    uint64_t asked_at = rig.now;
    rig_query(alice, 7, MOBCACHE_QUERY_PRIORITY);
    ck_assert_uint_lt(rig_finish(alice)->at - asked_at, SECOND / 100);
}
END_TEST

START_TEST(an_invalid_entry_is_prefetched_when_another_client_asks)
{
    rig.client_config.flags = _i ? MOBCACHE_CLIENT_NO_PREFETCH : 0;
    rig_start(2);
    rig_get(alice, 7);
    rig_update(7);
    rig_get(bob, 7);
    rig_get(bob, 8);
    ck_assert_uint_eq(rig_stats(alice).prefetches, !_i);
    ck_assert_uint_eq(rig_stats(alice).entries, 1);
    ck_assert(rig_get(alice, 7) == !_i);
}
END_TEST

START_TEST(a_query_may_hold_more_items_than_the_cache_or_a_frame)
{
    rig.client_config.cache_items = 3;
    rig.client_config.max_pending = 300;
    rig.client_config.mtu = rig.server_config.mtu = _i ? RIG_MTU : MOBCACHE_MIN_MTU;
    rig_start(1);
    uint64_t ids[300];
    for (uint64_t i = 0; i < 300; i++)
        ids[i] = i;
    ck_assert_ok(mobcache_client_query(alice->handle, 0, ids, 300, NULL));
    ck_assert_status(mobcache_client_query(alice->handle, 0, ids, 1, NULL), MOBCACHE_BUSY);
    ck_assert_uint_lt(rig_finish(alice)->at, 24 * SECOND);
    ck_assert_uint_eq(alice->answer_count, 300);
    for (uint32_t i = 0; i < 300; i++) {
        ck_assert_ok(alice->answers[i].answer.status);
        ck_assert_uint_eq(alice->answers[i].answer.id, i);
        ck_assert_uint_eq(alice->answers[i].answer.remaining, 299 - i);
    }
    ck_assert_uint_eq(rig_stats(alice).retries, 0);
}
END_TEST

START_TEST(unknown_deleted_and_oversized_items_end_their_queries)
{
    rig.client_config.max_item_size = 100;
    rig.items[2].size = 101;  /* for the client */
    rig.items[3].size = 1025; /* for the server */
    rig_start(1);
    rig_get(alice, 1);
    rig.items[1].status = MOBCACHE_NOT_FOUND;
    rig_update(1);
    const mobcache_status expected[] = {MOBCACHE_NOT_FOUND, MOBCACHE_TOO_LARGE, MOBCACHE_TOO_LARGE,
                                        MOBCACHE_NOT_FOUND};
    const uint64_t ids[] = {1, 2, 3, UINT64_MAX};
    for (int i = 0; i < 4; i++) {
        rig_query(alice, ids[i], 0);
        ck_assert_status(rig_finish(alice)->answer.status, expected[i]);
    }
    ck_assert_uint_eq(rig_stats(alice).entries, 0);
}
END_TEST

START_TEST(an_item_larger_than_the_cache_is_still_answered)
{
    rig.client_config.cache_nominal_bytes = 5000;
    rig.items[1].nominal_size = 100000; /* two slots of air */
    rig_start(1);
    ck_assert(!rig_get(alice, 1));
    ck_assert_uint_eq(alice->answers[0].answer.nominal_size, 100000);
    ck_assert_uint_eq(alice->answers[0].at / SECOND, 28);
    ck_assert_uint_eq(rig_stats(alice).entries, 0);
}
END_TEST

START_TEST(a_query_times_out_or_is_cancelled_exactly_once)
{
    rig_start(1);
    const uint64_t ids[] = {1, 2};
    mobcache_query_options options = {.struct_size = sizeof options, .timeout_us = 3 * SECOND};
    ck_assert_ok(mobcache_client_query(alice->handle, 0, ids, 2, &options));
    ck_assert_ok(mobcache_client_query(alice->handle, 9, ids, 2, NULL));
    uint64_t asked_at = rig.now;
    ck_assert_ok(mobcache_client_cancel(alice->handle, 9));
    ck_assert_uint_eq(alice->answer_count, 2);
    ck_assert_status(mobcache_client_cancel(alice->handle, 9), MOBCACHE_NOT_FOUND);
    rig_run(100 * SECOND);
    ck_assert_uint_eq(alice->answer_count, 4);
    for (uint32_t i = 0; i < 4; i++) {
        ck_assert_status(alice->answers[i].answer.status,
                         i < 2 ? MOBCACHE_CANCELLED : MOBCACHE_TIMED_OUT);
        ck_assert_uint_eq(alice->answers[i].answer.remaining, 1 - i % 2);
    }
    ck_assert_uint_eq(alice->answers[3].at, asked_at + 3 * SECOND);
}
END_TEST

static void query_again(rig_client *client, const mobcache_answer *answer)
{
    ck_assert_status(mobcache_client_poll(client->handle, &client->wake), MOBCACHE_BUSY);
    ck_assert_status(mobcache_client_receive(client->handle, answer->value, 1, NULL),
                     MOBCACHE_BUSY);
    if (client->answer_count < 4) {
        rig_update(answer->id);
        rig_query(client, answer->id, 0);
    }
}

START_TEST(a_query_from_a_callback_is_not_answered_by_the_same_frame)
{
    rig_start(1);
    rig_get(alice, 7);
    rig.on_answer = query_again;
    rig_query(alice, 7, 0);
    ck_assert_uint_eq(rig_finish(alice)->version, 2);
    ck_assert_uint_eq(alice->answer_count, 4);
}
END_TEST

static void cancel_the_rest(rig_client *client, const mobcache_answer *answer)
{
    if (answer->status == MOBCACHE_OK)
        ck_assert_ok(mobcache_client_cancel(client->handle, answer->tag));
}

START_TEST(a_callback_may_cancel_its_own_query)
{
    rig_start(1);
    rig.on_answer = cancel_the_rest;
    const uint64_t ids[] = {1, 1, 2};
    ck_assert_ok(mobcache_client_query(alice->handle, 0, ids, 3, NULL));
    rig_run(30 * SECOND);
    ck_assert_uint_eq(alice->answer_count, 3);
    ck_assert_status(alice->answers[1].answer.status, MOBCACHE_CANCELLED);
    ck_assert_status(alice->answers[2].answer.status, MOBCACHE_CANCELLED);
}
END_TEST

START_TEST(peek_always_says_stale_and_local_invalidation_forces_a_fetch)
{
    rig_start(1);
    uint8_t bytes[8];
    size_t size;
    ck_assert_status(mobcache_client_peek(alice->handle, 7, bytes, 8, &size), MOBCACHE_NOT_FOUND);
    rig_update(7);
    rig_get(alice, 7);
    ck_assert_ok(mobcache_client_invalidate(alice->handle, 7));
    ck_assert_ok(mobcache_client_invalidate(alice->handle, 8));
    ck_assert_status(mobcache_client_peek(alice->handle, 7, NULL, 0, &size), MOBCACHE_NO_ROOM);
    ck_assert_status(mobcache_client_peek(alice->handle, 7, bytes, size, &size), MOBCACHE_STALE);
    ck_assert(size == 8 && bytes[0] == 1);
    ck_assert(!rig_get(alice, 7));
}
END_TEST

START_TEST(requests_wait_out_a_busy_link_and_are_retried_when_lost)
{
    rig_start(1);
    alice->link_busy = true;
    rig_query(alice, 7, 0);
    rig_run(10 * SECOND);
    ck_assert_uint_eq(rig_stats(alice).requests, 0);
    alice->link_busy = false;
    alice->mute = true;
    rig_run(5 * SECOND);
    ck_assert_uint_eq(rig_stats(alice).requests, 1);
    alice->mute = false;
    ck_assert_uint_eq(rig_finish(alice)->at / SECOND, 40);
    ck_assert_uint_eq(rig_stats(alice).retries, 1);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, rig_reset, rig_reset);
    tcase_add_test(tests, a_miss_waits_for_the_ir_and_a_hit_for_the_next_report);
    tcase_add_test(tests, without_uirs_a_hit_waits_for_the_ir);
    tcase_add_loop_test(tests, an_update_invalidates_only_its_item, 0, 2);
    tcase_add_test(tests, a_copy_fetched_after_its_update_survives_the_reports_that_list_it);
    tcase_add_test(tests, a_priority_request_is_served_at_once);
    tcase_add_loop_test(tests, an_invalid_entry_is_prefetched_when_another_client_asks, 0, 2);
    tcase_add_loop_test(tests, a_query_may_hold_more_items_than_the_cache_or_a_frame, 0, 2);
    tcase_add_test(tests, unknown_deleted_and_oversized_items_end_their_queries);
    tcase_add_test(tests, an_item_larger_than_the_cache_is_still_answered);
    tcase_add_test(tests, a_query_times_out_or_is_cancelled_exactly_once);
    tcase_add_test(tests, a_query_from_a_callback_is_not_answered_by_the_same_frame);
    tcase_add_test(tests, a_callback_may_cancel_its_own_query);
    tcase_add_test(tests, peek_always_says_stale_and_local_invalidation_forces_a_fetch);
    tcase_add_test(tests, requests_wait_out_a_busy_link_and_are_retried_when_lost);
}
