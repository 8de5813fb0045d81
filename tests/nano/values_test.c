/* What the nano client takes for current, and what its calls refuse. */
#include "nano/fixture.h"

START_TEST(only_real_changes_are_read)
{
    start_in_touch(4);
    ITEM(7, 'a');
    ITEM(9, 'z');
    ck_assert_nothing_to_read();
    server.stamp++;
    ITEM(8, 'c');
    mobcache_answer answer = {.struct_size = sizeof answer};
    ck_assert_ok(mobcache_nano_read(label, &answer));
    ck_assert(answer.id == 8 && answer.tag == 1 && answer.epoch == 5 && answer.stamp == 101);
    ck_assert(answer.size == 1 && answer.value[0] == 'c');
    BODY_OF(MOBC_FRAME_ABSENT, 8, 0);
    ck_assert_reads(MOBCACHE_NOT_FOUND);
    server.epoch++;
    ITEM(7, 'a');
    ck_assert_nothing_to_read();
}
END_TEST

START_TEST(large_values_are_too_large)
{
    start_in_touch(4);
    ck_assert_ok(BODY_OF(MOBC_FRAME_ITEM, 7, 3, 0, 0, 0, 2, 0, 'x', 'y'));
    ck_assert_reads(MOBCACHE_TOO_LARGE);
    ck_assert_ok(BODY_OF(MOBC_FRAME_ITEM, 8, 17, 0, 0, 0, 17, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11,
                         12, 13, 14, 15, 16, 17));
    ck_assert_reads(MOBCACHE_TOO_LARGE);
    IR(0);
    ck_assert_uint_eq(wait_for_request(), 0);
    server.sender++;
    IR(0);
    ck_assert_uint_eq(wait_for_request(), 7 + 8);
}
END_TEST

START_TEST(a_report_invalidates_only_what_is_older_than_its_layer)
{
    start_in_touch(4);
    server.stamp = 105;
    ITEM(8, 'c');
    server.stamp = 110;
    /* The layer at 105 lists 3, 4, 7 and 8, with the gaps 0, 2 and 0 at a width of 1. */
    ck_assert_ok(IR(5, 3, 3, 1, 0, 0x0d, 50));
    ck_assert_uint_eq(wait_for_request(), 7);
}
END_TEST

START_TEST(a_value_that_is_invalidated_before_it_is_read_is_withheld)
{
    start_in_touch(4);
    ITEM(7, 'x');
    server.stamp++;
    IR(0, RUN_OF(7), 1);
    ck_assert_nothing_to_read();
}
END_TEST

START_TEST(a_gap_is_left_to_the_next_ir)
{
    start_in_touch(4);
    server.stamp = 110;
    UIR(5);
    ck_assert_uint_eq(wait_for_request(), 0);
    IR(5);
    ck_assert_uint_eq(wait_for_request(), 7 + 8);
}
END_TEST

START_TEST(irs_that_never_come_whole_lead_to_a_request)
{
    start_in_touch(4);
    server.stamp = 110;
    for (int irs = 1; irs <= 5; irs++) {
        BODY_OF(MOBC_FRAME_IR, IR_HEAD(0), 0, RUN_OF(1));
        ck_assert_uint_eq(wait_for_request(), irs < 5 ? 0 : 7 + 8);
    }
}
END_TEST

START_TEST(fragments_count_only_in_order)
{
    start_in_touch(4);
    wait_us(period_us);
    server.stamp = 110;
    BODY_OF(MOBC_FRAME_IR, IR_HEAD(0), 0, RUN_OF(1));
    ck_assert(is_listening());
    server.sequence--;
    BODY_OF(MOBC_FRAME_IR, _i ? 5 : 3, 10);
    poll_label();
    ck_assert_uint_eq(step.unconfirmed_s, _i ? 4 : 0);
}
END_TEST

START_TEST(repeated_and_superseded_frames_give_no_value)
{
    start_in_touch(4);
    for (server.sender = 2; server.sender <= 4; server.sender++)
        IR(0);
    server.sender = 1;
    server.sequence = 1;
    ITEM(7, 'x');
    server.sequence = 50;
    server.stamp--;
    ITEM(7, 'x');
    server.stamp++;
    server.epoch--;
    ck_assert_status(ITEM(7, 'x'), MOBCACHE_FOREIGN);
    server.epoch += 2;
    server.sender = MOBC_SENDER_RANDOM_EPOCH;
    ck_assert_status(ITEM(7, 'x'), MOBCACHE_FOREIGN);
    server.database++;
    ck_assert_status(ITEM(7, 'x'), MOBCACHE_FOREIGN);
    ck_assert_nothing_to_read();
}
END_TEST

#define PACKED_ITEM(id, byte) MOBC_FRAME_ITEM, 8, id, 1, 0, 0, 0, 1, 0, byte

START_TEST(a_packed_frame_counts_whole_or_not_at_all)
{
    start_in_touch(4);
    ck_assert_status(BODY_OF(MOBC_FRAME_PACKED, 0, PACKED_ITEM(7, 'x'), MOBC_FRAME_ABSENT, 2, 8, 2),
                     MOBCACHE_MALFORMED);
    ck_assert_ok(BODY_OF(MOBC_FRAME_PACKED, 1, PACKED_ITEM(7, 'x'))); /* It is outdated. */
    ck_assert_nothing_to_read();
    ck_assert_ok(BODY_OF(MOBC_FRAME_PACKED, 0, 23, 1, 0, PACKED_ITEM(7, 'x')));
    ck_assert_reads('x');
}
END_TEST

START_TEST(the_parts_after_an_unusable_fragment_count)
{
    start_in_touch(4);
    ck_assert_ok(BODY_OF(MOBC_FRAME_PACKED, 0, MOBC_FRAME_IR, 2, 3, 0, PACKED_ITEM(7, 'x')));
    ck_assert_reads('x');
}
END_TEST

START_TEST(values_messages_are_read)
{
    start(4);
    ck_assert_ok(mobcache_nano_watch(label, NUMBERS(7, 10, 11)));
    ck_assert_ok(BODY_OF(MOBC_FRAME_VALUES, 7, 3, 'a', 'b', 4, 'c', 'd', 1, 0));
    ck_assert_reads('a');
    ck_assert_reads('c');
    ck_assert_reads(MOBCACHE_NOT_FOUND);
}
END_TEST

START_TEST(malformed_bodies_are_refused)
{
    start(4);
    const mobcache_status refusals[] = {
        IR(101),                                           /* a bound before the first stamp */
        IR(5, RUN_OF(1), 4),                               /* bounds out of order */
        IR(5, RUN_OF(1)),                                  /* no floor */
        IR(5, 1, 1, 57, 1, 5),                             /* too wide a run */
        IR(5, 1, 1, 0, 3, 5),                              /* a bit after the run's end */
        BODY_OF(MOBC_FRAME_IR, 1, 0, 1, 1000, 0, 1, 1, 0), /* no reports */
        BODY_OF(MOBC_FRAME_UIR, 1, 0, UINT32_C(1) << 29, 0),
        BODY_OF(MOBC_FRAME_ITEM, 7, 2, 0, 0, 0, 2, 0, 'x'),
        BODY_OF(MOBC_FRAME_ITEM, 7, 1, 0, 0, 0, 1, 0, 'x', 'y'),
        BODY_OF(MOBC_FRAME_ITEM, 7, 1, 0, 101, 0, 1, 0, 'x'),
        BODY_OF(MOBC_FRAME_VALUES, UINT64_MAX, 0, 0),
        BODY_OF(MOBC_FRAME_SCHEDULE, 2),
        BODY_OF(MOBC_FRAME_SCHEDULE, 0, 7),
        BODY_OF(MOBC_FRAME_BACKLOG, 64, 0, 0, 0, 0),
        BODY_OF(MOBC_FRAME_CALL, 1),
    };
    for (size_t i = 0; i < MOBC_COUNT(refusals); i++)
        ck_assert_msg(refusals[i] == MOBCACHE_MALFORMED, "case %zu", i);
    poll_label();
    ck_assert_uint_eq(step.contact, MOBCACHE_CONTACT_SEARCHING);
}
END_TEST

START_TEST(an_item_keeps_its_value_while_it_keeps_its_index)
{
    start_in_touch(4);
    ck_assert_status(mobcache_nano_watch(label, NUMBERS(1, 2, 3, 4)), MOBCACHE_NO_ROOM);
    ck_assert_status(mobcache_nano_watch(label, NUMBERS(1, 2, 1)), MOBCACHE_INVALID);
    ck_assert_ok(mobcache_nano_watch(label, NUMBERS(7, 20, 8)));
    IR(0);
    ck_assert_uint_eq(wait_for_request(), 20 + 8);
}
END_TEST

START_TEST(a_size_of_zero_gives_the_length_for_the_default)
{
    mobcache_nano array[MOBCACHE_NANO_LENGTH(3, 0)];
    mobcache_nano_config plain = {.struct_size = sizeof plain, .period_ms = 1000};
    ck_assert_ok(mobcache_nano_init(array, sizeof array, &plain, NULL));
    ck_assert_ok(mobcache_nano_watch(array, NUMBERS(1, 2, 3)));
}
END_TEST

START_TEST(the_array_may_move)
{
    start_in_touch(4);
    ITEM(7, 'x');
    mobcache_nano copy[MOBC_COUNT(label)];
    memcpy(copy, label, sizeof label);
    memset(label, 0xff, sizeof label);
    mobcache_answer answer = {.struct_size = sizeof answer};
    ck_assert_ok(mobcache_nano_read(copy, &answer));
    ck_assert_int_eq(answer.value[0], 'x');
}
END_TEST

START_TEST(a_rejected_config_names_its_field)
{
    const struct {
        const char *field;
        mobcache_nano_config config;
    } cases[] = {
        {"struct_size", {0}},
        {"period_ms", {sizeof config, .period_ms = 0}},
        {"period_ms", {sizeof config, .period_ms = 86400001}},
        {"max_item_size", {sizeof config, 1, .max_item_size = 256}},
        {"flags", {sizeof config, 1, .flags = 2}},
        {"guard_us", {sizeof config, 1, .guard_us = 10000001}},
        {"drift_ppm", {sizeof config, 1, .drift_ppm = 500001}},
        {"send_gap_s", {sizeof config, 1, .send_gap_s = 65536}},
        {"heartbeat_s", {sizeof config, 1, .heartbeat_s = 259201}},
        {"heartbeat_s", {sizeof config, 1, .flags = MOBCACHE_NANO_NO_UPLINK, .heartbeat_s = 1}},
        {"fall_back_s", {sizeof config, 1, .fall_back_s = 65535}},
    };
    for (size_t i = 0; i < MOBC_COUNT(cases); i++) {
        const char *field = NULL;
        ck_assert_status(mobcache_nano_init(label, sizeof label, &cases[i].config, &field),
                         MOBCACHE_INVALID);
        ck_assert_str_eq(field, cases[i].field);
    }
    start(4);
    ck_assert_status(mobcache_nano_init(label, 192, &config, NULL), MOBCACHE_NO_ROOM);
    step.struct_size = sizeof step;
    ck_assert_status(mobcache_nano_poll(label, 0, sent, 47, &step), MOBCACHE_INVALID);
    ck_assert_status(mobcache_nano_poll(label, 0, NULL, 64, &step), MOBCACHE_INVALID);
    ck_assert_status(mobcache_nano_read(label, &(mobcache_answer){0}), MOBCACHE_INVALID);
    ck_assert_status(mobcache_nano_receive(label, 0, NULL, 0), MOBCACHE_INVALID);
    ck_assert_status(mobcache_nano_shown(label, sent, 9), MOBCACHE_INVALID);
    memset(label, 0, sizeof label);
    ck_assert_status(mobcache_nano_poll(label, 0, sent, 64, &step), MOBCACHE_INVALID);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, only_real_changes_are_read);
    tcase_add_test(tests, large_values_are_too_large);
    tcase_add_test(tests, a_report_invalidates_only_what_is_older_than_its_layer);
    tcase_add_test(tests, a_value_that_is_invalidated_before_it_is_read_is_withheld);
    tcase_add_test(tests, a_gap_is_left_to_the_next_ir);
    tcase_add_test(tests, irs_that_never_come_whole_lead_to_a_request);
    tcase_add_loop_test(tests, fragments_count_only_in_order, 0, 2);
    tcase_add_test(tests, repeated_and_superseded_frames_give_no_value);
    tcase_add_test(tests, a_packed_frame_counts_whole_or_not_at_all);
    tcase_add_test(tests, the_parts_after_an_unusable_fragment_count);
    tcase_add_test(tests, values_messages_are_read);
    tcase_add_test(tests, malformed_bodies_are_refused);
    tcase_add_test(tests, an_item_keeps_its_value_while_it_keeps_its_index);
    tcase_add_test(tests, a_size_of_zero_gives_the_length_for_the_default);
    tcase_add_test(tests, the_array_may_move);
    tcase_add_test(tests, a_rejected_config_names_its_field);
}
