/* What any server puts on the air when it is polled late, probed, or given a batch of changes. */
#include "support/tap.h"

#define MILLISECOND UINT64_C(1000)

static uint64_t last_slack_us(void)
{
    uint64_t slack_us = 0;
    TAP_EACH (message)
        if (message->report.is_ir && tap_starts_report(message))
            slack_us = mobc_ticks_to_us(message->report.cadence.slack_ticks);
    return slack_us;
}

/* The link is described, or is only a rate, and the interval is the default or an hour. */
START_TEST(late_reports_arrive_within_the_announced_slack)
{
    tap_use_fast_link();
    if (_i % 2) {
        tap.config.link = NULL;
        tap.config.bits_per_second = 100000;
    }
    if (_i / 2)
        tap.config.long_interval_us = 3600 * TAP_SECOND;
    tap.most_late_us = 20 * MILLISECOND;
    tap_start();
    tap_run(500 * tap.config.long_interval_us);
    uint32_t missed = 0;
    uint64_t due_by = MOBCACHE_NEVER;
    TAP_EACH (message) {
        const mobc_fragment *report = &message->report;
        missed += message->ends_at > due_by;
        due_by = message->ends_at +
                 mobc_ticks_to_us(report->timing.next_ticks + report->cadence.slack_ticks);
    }
    ck_assert_uint_ge(tap.count, 500);
    ck_assert_uint_le(missed, 10);
    ck_assert_uint_le(last_slack_us(), 50 * MILLISECOND);
}
END_TEST

static uint32_t slow_air_us(void *user, size_t size)
{
    (void)user;
    return (uint32_t)size * 15000;
}

/* A frame takes nearly a quarter of a period of 4 s, and a long report doubles that period. */
START_TEST(a_period_that_is_made_longer_is_announced_in_full)
{
    tap.link = (mobcache_link){.struct_size = sizeof tap.link, .air_time = slow_air_us};
    tap.config.long_interval_us = 4 * TAP_SECOND;
    tap.config.mtu = 64;
    tap_start();
    for (uint64_t id = 0; id < 200; id++) {
        tap_update(id * 1000003);
        tap_request(MOBC_ASK_ITEMS, id);
        tap_run(TAP_SECOND / 2);
    }
    uint32_t long_periods = 0;
    const tap_message *last = NULL;
    TAP_EACH (message) {
        if (!tap_starts_report(message))
            continue;
        if (last) {
            uint64_t due_at = last->ends_at + mobc_ticks_to_us(last->report.timing.next_ticks);
            ck_assert_uint_le(message->starts_at - due_at, 50 * MILLISECOND);
            long_periods += message->starts_at - last->starts_at > 5 * TAP_SECOND;
        }
        last = message;
    }
    ck_assert_uint_gt(long_periods, 0);
}
END_TEST

START_TEST(one_stall_widens_the_slack_only_a_little_and_for_a_while)
{
    tap_use_fast_link();
    tap_start();
    tap_run(50 * TAP_SECOND);
    uint64_t prompt_us = last_slack_us();
    ck_assert_uint_le(prompt_us, 5 * MILLISECOND);
    tap.poll_at += 2 * TAP_SECOND;
    tap_run(20 * TAP_SECOND);
    ck_assert_uint_le(last_slack_us(), prompt_us + 41 * MILLISECOND);
    tap_run(3 * 3600 * TAP_SECOND);
    ck_assert_uint_le(last_slack_us(), prompt_us + 256);
}
END_TEST

START_TEST(a_probe_is_answered_at_once)
{
    tap_use_fast_link();
    tap.link.flags = _i == 0 ? 0 : _i == 1 ? MOBCACHE_LINK_PACK : MOBCACHE_LINK_FLEET;
    tap_start();
    tap_run(23 * TAP_SECOND);
    tap.count = 0;
    uint64_t asked_at = tap.now;
    tap_request(0, 0);
    tap_run(TAP_SECOND);
    ck_assert_uint_eq(tap.count, 1);
    tap_run(20 * TAP_SECOND);
    const tap_message *beacon = tap.messages, *report = beacon;
    while (!report->report.is_ir)
        report++;
    ck_assert_uint_eq(beacon->starts_at, asked_at);
    uint64_t next_at = beacon->ends_at + mobc_ticks_to_us(beacon->report.timing.next_ticks);
    ck_assert_uint_lt(report->starts_at - next_at, 256);
}
END_TEST

START_TEST(a_flood_of_probes_draws_little_air)
{
    tap_use_fast_link();
    tap_start();
    for (int i = 0; i < 10000; i++) {
        tap_request(0, 0);
        tap_run(MILLISECOND);
    }
    /* A full frame lasts 4,064 microseconds, so 16 of them fit 154 times into the 10 s. */
    ck_assert_uint_eq(tap_count(MOBC_FRAME_UIR), 154);
}
END_TEST

/* A client that hears an item where it awaits the schedule takes the schedule for lost. */
START_TEST(no_item_takes_the_place_of_a_schedule)
{
    tap.config.mtu = 48 + (uint32_t)_i / 9;
    tap.size = 4 + (uint32_t)_i % 9;
    tap.config.epoch = 0;
    tap.config.nonce = 12345;
    tap.config.long_interval_us = 400 * TAP_SECOND;
    tap_start();
    tap_publish(0, MOBCACHE_PPM);
    for (uint64_t i = 1; i <= 20; i++)
        ck_assert_ok(mobcache_server_publish(tap.server, i << 44));
    tap_run(20 * tap.config.long_interval_us);

    uint32_t awaited = 0;
    for (uint32_t i = 0; i + 1 < tap.count; i++) {
        const tap_message *report = &tap.messages[i], *last = report + 1;
        if (!report->report.timing.has_schedule)
            continue;
        /* A schedule is the last part of its frame, which here is the report's or the next. */
        while (last->header.type != MOBC_FRAME_SCHEDULE && last->frame <= report->frame + 1)
            last++;
        ck_assert_uint_le(last->frame, report->frame + 1);
        awaited++;
    }
    ck_assert_uint_ge(awaited, 19);
}
END_TEST

START_TEST(a_request_merges_with_a_change_that_waits_to_be_published)
{
    tap_start();
    tap_publish(0, 0);
    for (uint64_t id = 0; id < 300; id++)
        tap_update(id);
    ck_assert_uint_eq(tap_stats().backlog, 300);
    uint32_t asked = 0;
    for (int period = 0; period < 60; period++) {
        /* The requests come just before a report, when no schedule has yet to be carried out. */
        for (uint64_t id = 0; period % 4 == 0 && id < 300; id++) {
            if (!tap_times_sent(id)) {
                tap_request(MOBC_ASK_ITEMS, id);
                asked++;
            }
        }
        tap_run(TAP_PERIOD);
    }
    for (uint64_t id = 0; id < 300; id++)
        ck_assert_uint_eq(tap_times_sent(id), 1);
    ck_assert_uint_eq(tap_stats().requests, asked);
    ck_assert_uint_eq(tap_stats().merged, asked);
    ck_assert_uint_eq(tap_stats().backlog, 0);
}
END_TEST

START_TEST(a_priority_request_brings_a_published_change_forward)
{
    tap_start();
    tap_publish(0, 0);
    for (uint64_t id = 0; id < 300; id++)
        tap_update(id);
    tap_run(2 * TAP_PERIOD);
    tap_request(MOBC_ASK_PRIORITY, 5);
    tap_run(2 * TAP_PERIOD);
    ck_assert_uint_eq(tap_times_sent(5), 1);
    tap_run(40 * TAP_PERIOD);
    ck_assert_uint_eq(tap_stats().items_sent, 300);
}
END_TEST

START_TEST(a_change_does_not_wait_for_a_priority_request_that_names_it)
{
    tap_start();
    tap_publish(0, 0);
    for (uint64_t id = 0; id < 200; id++)
        tap_request(MOBC_ASK_PRIORITY, id);
    tap_update(150);
    tap_run(TAP_PERIOD);
    ck_assert_uint_eq(tap_times_sent(150), 1);
    /* A client that has missed that broadcast is served again. */
    tap_request(MOBC_ASK_PRIORITY, 150);
    tap_run(20 * TAP_PERIOD);
    ck_assert_uint_eq(tap_times_sent(150), 2);
    ck_assert_uint_eq(tap_stats().items_sent, 201);
}
END_TEST

START_TEST(a_change_that_a_waiting_priority_request_names_goes_once)
{
    tap_start();
    tap_publish(0, 0);
    for (uint64_t id = 0; id < 100; id++)
        tap_update(id);
    for (uint64_t id = 0; id < 100; id++)
        tap_request(MOBC_ASK_PRIORITY, id);
    tap_run(40 * TAP_PERIOD);
    for (uint64_t id = 0; id < 100; id++)
        ck_assert_uint_eq(tap_times_sent(id), 1);
}
END_TEST

/* Asks whether one item has changed since the stamp 0, and returns how many verdicts come. */
static uint32_t count_verdicts(uint8_t id)
{
    const uint8_t question[] = {0, 0, 0, id};
    tap.count = 0;
    tap_send_section(MOBC_ASK_CHECK, question, sizeof question);
    tap_run(100 * MILLISECOND);
    return tap_count(MOBC_FRAME_VERDICT);
}

START_TEST(verdicts_go_twice_for_a_while_once_a_question_comes_again)
{
    tap_use_fast_link();
    tap_start();
    tap_run(2 * TAP_SECOND);
    ck_assert_uint_eq(count_verdicts(1), 1);
    ck_assert_uint_eq(count_verdicts(2), 1);
    for (uint8_t id = 2; id < 2 + 64; id++)
        ck_assert_uint_eq(count_verdicts(id), 2);
    ck_assert_uint_eq(count_verdicts(100), 1);
}
END_TEST

START_TEST(only_updates_that_no_report_has_listed_count_as_overflows)
{
    tap_use_fast_link();
    tap.config.max_history = 100;
    tap_start();
    for (uint64_t id = 0; id < 300; id++) {
        if (id % 100 == 0)
            tap_run(20 * TAP_SECOND);
        tap_update(id);
    }
    tap_run(20 * TAP_SECOND);
    ck_assert_uint_eq(tap_stats().overflows, 0);
    for (uint64_t id = 1000; id < 1130; id++)
        tap_update(id);
    ck_assert_uint_eq(tap_stats().overflows, 30);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, tap_reset, tap_reset);
    tcase_add_loop_test(tests, late_reports_arrive_within_the_announced_slack, 0, 4);
    tcase_add_test(tests, a_period_that_is_made_longer_is_announced_in_full);
    tcase_add_test(tests, one_stall_widens_the_slack_only_a_little_and_for_a_while);
    tcase_add_loop_test(tests, a_probe_is_answered_at_once, 0, 3);
    tcase_add_test(tests, a_flood_of_probes_draws_little_air);
    tcase_add_loop_test(tests, no_item_takes_the_place_of_a_schedule, 0, 9 * 9);
    tcase_add_test(tests, a_request_merges_with_a_change_that_waits_to_be_published);
    tcase_add_test(tests, a_priority_request_brings_a_published_change_forward);
    tcase_add_test(tests, a_change_does_not_wait_for_a_priority_request_that_names_it);
    tcase_add_test(tests, a_change_that_a_waiting_priority_request_names_goes_once);
    tcase_add_test(tests, verdicts_go_twice_for_a_while_once_a_question_comes_again);
    tcase_add_test(tests, only_updates_that_no_report_has_listed_count_as_overflows);
}
