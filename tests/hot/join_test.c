/* Hot components, from the server's callback to a joined answer. */
#include "predict/fixture.h"

#define JOIN MOBCACHE_QUERY_JOIN

enum {
    NO_PART = -1
};

/* Items below `count` have a hot component, which is its version and then zeros. */
static struct {
    uint64_t count, repeated, absent, failing;
    uint32_t size;
    uint8_t version;
    bool has_last_id;
} parts;

static int joined[16]; /* the versions answered */

static mobcache_status next_part(void *user, uint64_t first_id, uint8_t *buffer, size_t capacity,
                                 mobcache_component *part)
{
    (void)user;
    first_id += first_id == parts.absent;
    if (first_id >= parts.count && !parts.has_last_id)
        return MOBCACHE_NOT_FOUND;
    if (first_id == parts.failing)
        return MOBCACHE_IO;
    part->id = first_id < parts.count ? first_id : UINT64_MAX;
    part->size = parts.size;
    part->flags = first_id < parts.repeated ? MOBCACHE_COMPONENT_REPEAT : 0;
    if (parts.size && parts.size <= capacity) {
        memset(buffer, 0, parts.size);
        buffer[0] = parts.version;
    }
    return MOBCACHE_OK;
}

static void note_part(rig_client *client, const mobcache_answer *answer)
{
    ck_assert_uint_eq(answer->hot_size, answer->hot ? parts.size : 0);
    joined[(client->answer_count - 1) % 16] = answer->hot_size ? answer->hot[0] : NO_PART;
}

static void set_up(void)
{
    rig_reset();
    rig.on_answer = note_part;
    memset(&parts, 0, sizeof parts);
    parts.count = 20;
    parts.absent = parts.failing = 5000;
    parts.size = 2;
}

static mobcache_hot_server_config hot_server = {.struct_size = sizeof hot_server,
                                                .next = next_part};

static void start(void)
{
    rig_start(2);
    RIG_ATTACH(hot_server, rig.server, &hot_server);
    RIG_ATTACH(hot, alice->handle, NULL);
}

/* Returns the second in which the answer came. */
static uint64_t join(uint64_t id)
{
    rig_query(alice, id, JOIN);
    return rig_finish(alice)->at / SECOND;
}

/* Leaves a joined query for item 1 open, which lacks only its hot component. */
static void await_hot_part(void)
{
    rig_start(1);
    RIG_ATTACH(hot, alice->handle, NULL);
    rig_update(9);
    rig_get(alice, 1);
    rig_query(alice, 1, JOIN);
    rig_run(5 * SECOND);
    ck_assert_uint_eq(alice->answer_count, 1);
}

static rig_frame part_of_item_1(uint64_t sequence, uint64_t stamp, uint8_t version)
{
    mobc_header header = {.type = MOBC_FRAME_HOT, .sequence = sequence, .stamp = stamp};
    return make_frame(header, (uint8_t[]){0, 0, 1, 3, version, 0}, 6);
}

START_TEST(a_hot_item_is_joined_after_a_uir_and_any_other_after_the_ir)
{
    rig.server_config.bits_per_second = _i ? 0 : 100000;
    parts.repeated = 5;
    start();
    ck_assert_uint_eq(join(4), 20);
    parts.version = 1;
    ck_assert_uint_eq(join(4), 24);
    ck_assert_uint_eq(join(5), 40);
    parts.version = 2;
    ck_assert_uint_eq(join(5), 60);
    ck_assert(joined[0] == 0 && joined[1] == 1 && joined[2] == 1 && joined[3] == 2);
    ck_assert_uint_eq(rig_stats(alice).hits, 2);
    ck_assert(rig_get(alice, 5));
    ck_assert(joined[4] == NO_PART && alice->answers[4].at / SECOND == 64);
}
END_TEST

START_TEST(the_counters_hot_items_are_repeated)
{
    start();
    mobcache_counters_config counters = {.struct_size = sizeof counters, .min_count = 2};
    RIG_ATTACH(counters, rig.server, &counters);
    join(3);
    ck_assert_uint_eq(join(3), 40);
    rig_get(bob, 3);
    ck_assert_uint_eq(join(3), 64);
}
END_TEST

START_TEST(an_item_without_a_hot_component_is_answered_without_one)
{
    static const uint64_t ids[] = {7, 500, 0, 500};
    parts.absent = 7;
    parts.count = _i == 2 ? 0 : 20;
    parts.has_last_id = _i == 3;
    start();
    ck_assert_uint_eq(join(ids[_i]), 20);
    ck_assert_uint_eq(join(ids[_i]), 40);
    ck_assert_ok(alice->answers[1].answer.status);
    ck_assert_int_eq(joined[1], NO_PART);
}
END_TEST

START_TEST(a_component_may_be_empty_but_not_over_either_limit)
{
    static const uint32_t sizes[] = {0, 16, 17, 33};
    hot_server.max_size = 32;
    parts.size = sizes[_i];
    start();
    hot_server.max_size = 0;
    join(1);
    const mobcache_answer *answer = &alice->answers[0].answer;
    ck_assert_status(answer->status, _i < 2 ? MOBCACHE_OK : MOBCACHE_TOO_LARGE);
    ck_assert((answer->hot != NULL) == (_i < 2) && (answer->value != NULL) == (_i < 2));
}
END_TEST

START_TEST(a_failed_read_is_never_taken_for_an_absent_component)
{
    parts.failing = _i ? 0 : 7;
    start();
    rig_query(alice, 10, JOIN);
    rig_run(50 * SECOND);
    ck_assert_uint_eq(alice->answer_count, 0);
    parts.failing = 5000;
    rig_finish(alice);
    ck_assert_int_eq(joined[0], 0);
}
END_TEST

static bool lose_first_hot_frame(const rig_frame *frame)
{
    if (rig_frame_type(frame) != MOBC_FRAME_HOT)
        return false;
    rig.lose = NULL;
    return true;
}

START_TEST(a_lost_frame_is_never_taken_for_absent_components)
{
    parts.count = 500;
    start();
    rig.lose = lose_first_hot_frame;
    rig_query(alice, 2, 0);
    ck_assert_uint_eq(join(1), 40);
    ck_assert_int_eq(joined[1], 0);
}
END_TEST

static mobcache_status stuck_at_zero(void *user, uint64_t first_id, uint8_t *buffer,
                                     size_t capacity, mobcache_component *part)
{
    (void)first_id;
    return next_part(user, 0, buffer, capacity, part);
}

START_TEST(a_callback_that_does_not_move_on_cannot_stall_the_server)
{
    mobcache_hot_server_config stuck = {.struct_size = sizeof stuck, .next = stuck_at_zero};
    rig_start(1);
    RIG_ATTACH(hot_server, rig.server, &stuck);
    ck_assert(!rig_get(alice, 1));
}
END_TEST

START_TEST(more_components_than_a_slot_holds_starve_neither_the_last_nor_the_items)
{
    rig.server_config.bits_per_second = 4000;
    rig.server_config.mtu = 100;
    parts.count = _i ? 4000 : 500;
    start();
    join(499);
    ck_assert_int_eq(joined[0], 0);
    rig.on_answer = NULL;
    uint64_t asked_at = rig.now;
    rig_get(bob, 1);
    ck_assert_uint_lt(rig.now - asked_at, 24 * SECOND);
}
END_TEST

START_TEST(a_client_listens_only_as_far_as_its_item)
{
    parts.count = 3000;
    start();
    join(1);
    ck_assert_uint_lt(alice->rx_bytes, 2 * RIG_MTU);
    ck_assert_uint_lt(bob->rx_bytes, RIG_MTU);
}
END_TEST

START_TEST(open_queries_each_keep_their_own_component)
{
    rig.client_config.max_pending = 4;
    start();
    for (uint32_t round = 0; round < 4; round++) {
        parts.version++;
        for (uint64_t i = 0; i < 4; i++)
            rig_query(alice, 10 - round * 2 - i % 3, JOIN);
        rig_finish(alice);
        for (uint32_t i = 0; i < 4; i++)
            ck_assert_int_eq(joined[round * 4 + i], parts.version);
    }
}
END_TEST

START_TEST(a_superseded_repeated_or_lagging_frame_answers_nothing)
{
    await_hot_part();
    rig_frame superseded = part_of_item_1(1, 1, 1), lagging = part_of_item_1(100, 0, 2);
    rig_frame fresh = part_of_item_1(101, 1, 3);
    rig_deliver(alice, &superseded);
    rig_deliver(alice, &lagging);
    ck_assert_uint_eq(alice->answer_count, 1);
    rig_deliver(alice, &fresh);
    ck_assert(alice->answer_count == 2 && joined[1] == 3);
}
END_TEST

START_TEST(a_frame_that_arrived_in_the_tick_of_the_query_does_not_vouch_for_it)
{
    await_hot_part();
    uint64_t arrived = rig.now - 5 * SECOND + (uint64_t)_i;
    rig_frame frame = part_of_item_1(100, 1, 1);
    ck_assert_ok(mobcache_client_receive(alice->handle, frame.bytes, frame.size, &arrived));
    ck_assert_uint_eq(alice->answer_count, 1 + (uint32_t)_i);
}
END_TEST

static void scribble_and_ask_again(rig_client *client, const mobcache_answer *answer)
{
    note_part(client, answer);
    *(uint8_t *)answer->hot = 99;
    rig_query(client, 1, JOIN);
}

START_TEST(a_callback_can_neither_reuse_a_component_nor_spoil_it)
{
    await_hot_part();
    rig_query(alice, 1, JOIN);
    rig_run(5 * SECOND);
    rig.on_answer = scribble_and_ask_again;
    rig_frame frame = part_of_item_1(3 + rig_server_stats().frames_sent, 1, 7);
    rig_deliver(alice, &frame);
    rig_deliver(alice, &frame);
    rig_run(60 * SECOND);
    ck_assert(alice->answer_count == 3 && joined[1] == 7 && joined[2] == 7);
}
END_TEST

START_TEST(a_local_invalidation_discards_the_component_in_hand)
{
    start();
    rig.items[1].nominal_size = 10000;
    rig_query(alice, 1, JOIN);
    rig_run(20 * SECOND + SECOND / 5);
    parts.version = 1;
    ck_assert_ok(mobcache_client_invalidate(alice->handle, 1));
    rig_finish(alice);
    ck_assert_int_eq(joined[0], 1);
}
END_TEST

START_TEST(a_frame_held_up_by_a_busy_link_is_read_again)
{
    parts.count = 1000;
    start();
    rig_query(alice, 999, JOIN);
    rig_run(20 * SECOND - SECOND / 20);
    rig.link_busy = true;
    rig_run(SECOND / 10);
    parts.version = 1;
    rig.link_busy = false;
    rig_finish(alice);
    ck_assert_int_eq(joined[0], 1);
}
END_TEST

START_TEST(frames_have_their_documented_bytes)
{
    parts.count = 3;
    parts.absent = parts.repeated = 1;
    parts.version = 9;
    parts.has_last_id = _i;
    start();
    rig.holding = true;
    rig_run(17 * SECOND);
    assert_body(held_frame(MOBC_FRAME_HOT), "\x02\x00\x00\x03\x09\x00", 6);
    rig.held_count = 0;
    parts.has_last_id = false;
    rig_run(4 * SECOND);
    assert_body(held_frame(MOBC_FRAME_HOT), "\x03\x00\x00\x03\x09\x00\x01\x03\x09\x00", 10);
}
END_TEST

START_TEST(a_malformed_frame_is_refused)
{
    static const struct {
        size_t size;
        const char *bytes;
    } bodies[] = {
        {1, "\x00"},
        {2, "\x08\x00"},
        {5, "\x00\x00\x01\x03\x07"},
        {13, "\x00\x02\xff\xff\xff\xff\xff\xff\xff\xff\xff\x01\x01"},
        {15, "\x00\x00\xff\xff\xff\xff\xff\xff\xff\xff\xff\x01\x01\x01\x01"},
    };
    await_hot_part();
    mobc_header header = {.type = MOBC_FRAME_HOT, .sequence = 100, .stamp = 1};
    rig_frame frame = make_frame(header, bodies[_i].bytes, bodies[_i].size);
    ck_assert_status(mobcache_client_receive(alice->handle, frame.bytes, frame.size, NULL),
                     MOBCACHE_MALFORMED);
    ck_assert_uint_eq(alice->answer_count, 1);
}
END_TEST

START_TEST(a_bad_config_names_its_field)
{
    rig_start(1);
    ASSERT_REJECTS(hot, alice->handle, "max_size", .max_size = MOBCACHE_MAX_MTU);
    ASSERT_REJECTS(hot_server, rig.server, "max_size", .max_size = RIG_MTU - 60);
    ASSERT_REJECTS(hot_server, rig.server, "next", .max_size = RIG_MTU - 61);
    ASSERT_ATTACHES_ONCE(hot, alice->handle, NULL);
    ASSERT_ATTACHES_ONCE(hot_server, rig.server, &hot_server);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, rig_reset);
    tcase_add_loop_test(tests, a_hot_item_is_joined_after_a_uir_and_any_other_after_the_ir, 0, 2);
    tcase_add_test(tests, the_counters_hot_items_are_repeated);
    tcase_add_loop_test(tests, an_item_without_a_hot_component_is_answered_without_one, 0, 4);
    tcase_add_loop_test(tests, a_component_may_be_empty_but_not_over_either_limit, 0, 4);
    tcase_add_loop_test(tests, a_failed_read_is_never_taken_for_an_absent_component, 0, 2);
    tcase_add_test(tests, a_lost_frame_is_never_taken_for_absent_components);
    tcase_add_test(tests, a_callback_that_does_not_move_on_cannot_stall_the_server);
    tcase_add_loop_test(
        tests, more_components_than_a_slot_holds_starve_neither_the_last_nor_the_items, 0, 2);
    tcase_add_test(tests, a_client_listens_only_as_far_as_its_item);
    tcase_add_test(tests, open_queries_each_keep_their_own_component);
    tcase_add_test(tests, a_superseded_repeated_or_lagging_frame_answers_nothing);
    tcase_add_loop_test(tests, a_frame_that_arrived_in_the_tick_of_the_query_does_not_vouch_for_it,
                        0, 2);
    tcase_add_test(tests, a_callback_can_neither_reuse_a_component_nor_spoil_it);
    tcase_add_test(tests, a_local_invalidation_discards_the_component_in_hand);
    tcase_add_test(tests, a_frame_held_up_by_a_busy_link_is_read_again);
    tcase_add_loop_test(tests, frames_have_their_documented_bytes, 0, 2);
    tcase_add_loop_test(tests, a_malformed_frame_is_refused, 0, 5);
    tcase_add_test(tests, a_bad_config_names_its_field);
}
