/* `shared`: hints, the server and its advice. */
#include "predict/fixture.h"

static rig_client *const carol = &rig.clients[2];
static mobcache_shared_server_config shared_server;

static void set_up(void)
{
    rig_reset();
    shared_server = (mobcache_shared_server_config){.struct_size = sizeof shared_server};
}

static void attach_teacher(rig_client *client)
{
    mobcache_shared_config config = {sizeof config, MOBCACHE_SHARED_SEND_HINTS};
    RIG_ATTACH(shared, client->handle, &config);
}

/* Alice teaches; the others only take advice. */
static void start(void)
{
    rig_start(3);
    RIG_ATTACH(shared_server, rig.server, &shared_server);
    attach_teacher(alice);
    RIG_ATTACH(shared, bob->handle, NULL);
    RIG_ATTACH(shared, carol->handle, NULL);
}

/* Hands the server a request of one section. */
static mobcache_status tell_server(uint32_t tag, const uint64_t *numbers, uint32_t count)
{
    uint8_t body[300];
    mobc_writer out = {body, body + sizeof body, false};
    uint8_t *section = mobc_section_begin(&out, tag);
    for (uint32_t i = 0; i < count; i++)
        mobc_put(&out, numbers[i]);
    ck_assert(mobc_section_end(&out, section));
    rig_frame frame =
        make_frame((mobc_header){.type = MOBC_FRAME_REQUEST}, body, (size_t)(out.at - body));
    return mobcache_server_receive(rig.server, frame.bytes, frame.size);
}

static void teach(uint64_t first, uint32_t count)
{
    uint64_t hint[25] = {0};
    for (uint32_t i = 0; i < count; i++)
        hint[1 + i] = first + i;
    ck_assert_ok(tell_server(MOBC_ASK_HINTS, hint, 1 + count));
}

START_TEST(one_clients_trail_predicts_anothers_first_visit)
{
    rig.server_config.bits_per_second = _i ? 0 : 100000;
    start();
    get_each(alice, 10, 4);
    ck_assert_uint_eq(get_each(bob, 10, 4), 3);
    ck_assert(rig_stats(bob).requests == 1 && rig_stats(bob).prefetches == 3);
    ck_assert_uint_eq(rig_stats(carol).prefetches, 0);
}
END_TEST

START_TEST(hints_are_opt_in)
{
    start();
    get_each(bob, 10, 4);
    assert_body(&bob->request, "\x01\x81\x00\x0d", 4);
    ck_assert_uint_eq(get_each(carol, 10, 4), 0);
}
END_TEST

START_TEST(hints_hold_misses_and_first_uses_and_only_ride_on_requests)
{
    start();
    teach(10, 3);
    rig_get(alice, 10);
    rig_run(SECOND);
    if (_i)
        reboot(alice, attach_teacher);
    uint64_t requests = rig_stats(alice).requests;
    ck_assert(rig_get(alice, 12) && rig_get(alice, 10) && rig_get(alice, 12));
    ck_assert_uint_eq(rig_stats(alice).requests, requests);
    rig_get(alice, 50);
    if (_i)
        assert_body(&alice->request, "\x01\x81\x00\x32\x08\x83\x00\x00\x0c\x32", 10);
    else
        assert_body(&alice->request, "\x01\x81\x00\x32\x08\x84\x00\x01\x0a\x0c\x32", 11);
}
END_TEST

START_TEST(hints_carry_eight_ids_of_context_and_wait_out_a_busy_link)
{
    start();
    get_each(alice, 1, 30);
    alice->link_busy = true;
    rig_query(alice, 31, 0);
    rig_run(SECOND);
    alice->link_busy = false;
    rig_finish(alice);
    assert_body(&alice->request,
                "\x01\x81\x00\x1f\x08\x8a\x00\x08\x17\x18\x19\x1a\x1b\x1c\x1d\x1e\x1f", 17);
}
END_TEST

START_TEST(long_ids_fit_the_least_mtu)
{
    const uint64_t first = UINT64_MAX - 8;
    rig.server_config.mtu = rig.client_config.mtu = MOBCACHE_MIN_MTU;
    start();
    for (uint32_t i = 0; i < 9; i++) {
        rig_query(alice, first + i, 0);
        rig_finish(alice);
        ck_assert_uint_le(alice->request.size, MOBCACHE_MIN_MTU);
    }
    uint64_t sent = rig_server_stats().items_sent;
    for (uint32_t i = 0; i < 8; i += 2)
        rig_query(bob, first + i, 0);
    rig_finish(bob);
    rig_run(SECOND);
    ck_assert_uint_eq(rig_server_stats().items_sent - sent, 8);
}
END_TEST

START_TEST(advice_lists_each_lead_once_and_spans_frames)
{
    rig.server_config.mtu = MOBCACHE_MIN_MTU;
    rig.client_config.max_prefetches = 64;
    start();
    for (uint64_t lead = 200; lead < 280; lead += 10) {
        teach(lead, 8);
        rig_query(bob, lead, 0);
        rig_query(carol, lead, 0);
    }
    rig_run(23 * SECOND);
    ck_assert(rig_stats(bob).prefetches == 56 && rig_stats(carol).prefetches == 56);
    ck_assert_uint_eq(rig_server_stats().items_sent, 64);
}
END_TEST

START_TEST(advice_has_its_documented_bytes)
{
    start();
    teach(10, 3);
    rig_query(bob, 10, 0);
    rig_query(carol, 10, 0);
    rig.holding = true;
    rig_run(21 * SECOND);
    assert_body(held_frame(MOBC_FRAME_ADVICE), "\x0a\x02\x0b\x0c", 4);
}
END_TEST

START_TEST(a_client_takes_only_what_it_lacks_up_to_half_its_cache)
{
    rig.client_config.cache_items = 6;
    start();
    rig_get(bob, 11);
    teach(10, 8);
    rig_get(bob, 10);
    rig_run(SECOND);
    ck_assert(holds(bob, 12) && holds(bob, 14) && !holds(bob, 15));
    ck_assert_uint_eq(rig_stats(bob).prefetches, 3);
}
END_TEST

START_TEST(the_server_stays_within_its_limits)
{
    static const uint64_t expected[] = {2 + 7, 2 + 3, 2};
    shared_server.max_leads = _i == 0;
    rig.server_config.max_requests = _i == 1 ? 8 : 0;
    start();
    for (uint64_t lead = 10; lead <= 20; lead += 10) {
        teach(lead, 8);
        rig_query(bob, lead, _i == 2 ? MOBCACHE_QUERY_PRIORITY : 0);
    }
    rig_run(45 * SECOND);
    ck_assert_uint_eq(rig_server_stats().items_sent, expected[_i]);
}
END_TEST

START_TEST(nothing_is_added_while_the_downlink_is_behind)
{
    start();
    teach(10, 4);
    for (uint64_t id = 100; id < 110; id++) {
        rig.items[id].nominal_size = 100000;
        rig_query(carol, id, 0);
    }
    rig_run(45 * SECOND);
    rig_get(bob, 10);
    rig_run(40 * SECOND);
    ck_assert_uint_eq(rig_stats(bob).prefetches, 0);
}
END_TEST

static bool lose_follower(const rig_frame *frame)
{
    mobc_frame opened;
    mobc_frame_open(&opened, frame->bytes, frame->size);
    return opened.header.type == MOBC_FRAME_ITEM && mobc_get(&opened.body) == 11;
}

START_TEST(a_lost_follower_is_asked_for_in_time_for_the_next_round)
{
    start();
    teach(10, 2);
    rig.lose = lose_follower;
    rig_get(bob, 10);
    rig_run(SECOND);
    rig.lose = NULL;
    ck_assert(!rig_get(bob, 11));
    ck_assert_uint_eq(bob->answers[1].at / SECOND, 40);
}
END_TEST

START_TEST(advice_is_taken_only_when_it_is_new_and_for_an_own_miss)
{
    start();
    rig_query(bob, 10, 0);
    rig_query(carol, 20, 0);
    rig_run(0);
    mobc_header header = {.type = MOBC_FRAME_ADVICE, .sequence = _i ? 2 : 1};
    rig_frame advice = make_frame(header, "\x0a\x01\x1e\x14\x01\x14", 6);
    rig_frame other = make_frame(header, "\x0b\x01\x1e", 3);
    rig_deliver(bob, &advice);
    rig_deliver(carol, &other);
    rig_get(alice, 30);
    rig_run(SECOND);
    ck_assert(holds(bob, 30) == _i && !holds(bob, 20) && !holds(carol, 30));
}
END_TEST

START_TEST(malformed_hints_and_advice_are_refused)
{
    uint64_t hint[26] = {0};
    start();
    ck_assert_status(tell_server(MOBC_ASK_HINTS, hint, 1), MOBCACHE_MALFORMED);
    ck_assert_status(tell_server(MOBC_ASK_HINTS, hint, 26), MOBCACHE_MALFORMED);
    hint[0] = UINT64_MAX;
    ck_assert_status(tell_server(MOBC_ASK_HINTS, hint, 3), MOBCACHE_MALFORMED);
    mobc_header header = {.type = MOBC_FRAME_ADVICE, .sequence = 99};
    rig_frame cut = make_frame(header, "\x0a\xff\xff\xff\xff\x0f\x0b", 7);
    ck_assert_status(mobcache_client_receive(bob->handle, cut.bytes, cut.size, NULL),
                     MOBCACHE_MALFORMED);
}
END_TEST

START_TEST(a_bad_config_names_its_field)
{
    rig_start(1);
    ASSERT_REJECTS(shared, alice->handle, "flags", .flags = 2);
    ASSERT_REJECTS(shared_server, rig.server, "max_items", .max_items = UINT32_MAX);
    ASSERT_REJECTS(shared_server, rig.server, "max_leads", .max_leads = 4097);
    ASSERT_REJECTS(shared_server, rig.server, "reserved", .reserved = 1);
    ASSERT_ATTACHES_ONCE(shared, alice->handle, NULL);
    ASSERT_ATTACHES_ONCE(shared_server, rig.server, NULL);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, rig_reset);
    tcase_add_loop_test(tests, one_clients_trail_predicts_anothers_first_visit, 0, 2);
    tcase_add_test(tests, hints_are_opt_in);
    tcase_add_loop_test(tests, hints_hold_misses_and_first_uses_and_only_ride_on_requests, 0, 2);
    tcase_add_test(tests, hints_carry_eight_ids_of_context_and_wait_out_a_busy_link);
    tcase_add_test(tests, long_ids_fit_the_least_mtu);
    tcase_add_test(tests, advice_lists_each_lead_once_and_spans_frames);
    tcase_add_test(tests, advice_has_its_documented_bytes);
    tcase_add_test(tests, a_client_takes_only_what_it_lacks_up_to_half_its_cache);
    tcase_add_loop_test(tests, the_server_stays_within_its_limits, 0, 3);
    tcase_add_test(tests, nothing_is_added_while_the_downlink_is_behind);
    tcase_add_test(tests, a_lost_follower_is_asked_for_in_time_for_the_next_round);
    tcase_add_loop_test(tests, advice_is_taken_only_when_it_is_new_and_for_an_own_miss, 0, 2);
    tcase_add_test(tests, malformed_hints_and_advice_are_refused);
    tcase_add_test(tests, a_bad_config_names_its_field);
}
