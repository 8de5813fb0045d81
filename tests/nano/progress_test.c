/* When the nano client listens and transmits, and how it recovers. The bounds are those of
 * doc/reference/nano.md. Each loop test runs at a short period and at a long one. */
#include "nano/fixture.h"

#include "wire/device_status.h"

static const uint64_t periods_s[] = {4, 300, 1800};

/* A fleet frame on a grid of four points, whose parts follow. */
#define FLEET(...) BODY_OF(MOBC_FRAME_FLEET, 4 * 4, __VA_ARGS__)

static size_t size_of(const uint64_t *numbers, size_t count)
{
    size_t size = 0;
    while (count--)
        size += mobc_number_size(numbers[count]);
    return size;
}

#define PART(type, ...) type, size_of(NUMBERS(__VA_ARGS__)), __VA_ARGS__
#define FLEET_IR() FLEET(PART(MOBC_FRAME_IR, IR_HEAD(1), 0))

/* The server sends an IR each period, which the client hears if it listens. It goes on until the
 * client has heard one and is in touch, and returns the time that took. */
static uint64_t serve_until_in_touch(uint64_t limit_us)
{
    uint64_t start_us = now_us;
    for (; now_us - start_us < limit_us; wait_us(period_us)) {
        if (!is_listening())
            server.sequence++;
        else if (IR(0) == MOBCACHE_OK && (ITEM(7, 'n'), read_next() == 'n'))
            break;
    }
    return now_us - start_us;
}

START_TEST(an_idle_client_hears_only_reports)
{
    start_in_touch(periods_s[_i]);
    for (int report = 0; report < 100; report++) {
        wait_us(period_us);
        ck_assert(is_listening());
        IR(0);
    }
    ck_assert_uint_lt(listened_us / 100, 3100 + period_us * 31 / MOBCACHE_PPM);
    ck_assert_uint_eq(frames_sent, 0);
}
END_TEST

START_TEST(an_outage_costs_a_small_share)
{
    start_in_touch(periods_s[_i % 3]);
    if (_i >= 3)
        FLEET_IR();
    wait_us(288 * period_us);
    ck_assert_uint_lt(listened_us, 288 * period_us / (_i >= 3 ? 70 : 35));
    ck_assert_uint_eq(step.contact, MOBCACHE_CONTACT_SEARCHING);
    listened_us = frames_sent = 0;
    wait_us(5000 * period_us);
    /* At the longest period, the limit of three days on any rest sets the share. */
    ck_assert_uint_lt(listened_us, 5000 * period_us / (_i == 2 ? 90 : 110));
    ck_assert_uint_lt(frames_sent, 5000 / 30);
}
END_TEST

START_TEST(a_server_in_its_old_phase_is_heard_without_a_search)
{
    start_in_touch(periods_s[_i]);
    wait_us(12 * period_us);
    frames_sent = 0;
    ck_assert_uint_le(serve_until_in_touch(100 * period_us), 2 * period_us);
    ck_assert_uint_eq(frames_sent, 0);
}
END_TEST

START_TEST(a_server_in_a_new_phase_is_found)
{
    for (uint64_t periods = 1; periods < 3000; periods *= 3) {
        start_in_touch(periods_s[_i]);
        wait_us(periods * period_us + period_us / 3);
        uint64_t bound_us = mobc_min(periods + 11, 258) * period_us + 10 * period_us;
        ck_assert_uint_lt(serve_until_in_touch(2 * bound_us), bound_us);
    }
}
END_TEST

START_TEST(a_missed_report_is_looked_for_at_its_repeats)
{
    start_in_touch(300);
    FLEET_IR();
    wait_us(period_us);
    for (int repeat = 1; repeat <= 3; repeat++) {
        wait_us(period_us / 8);
        ck_assert(!is_listening());
        wait_us(period_us / 8);
        ck_assert(is_listening());
    }
}
END_TEST

START_TEST(a_backlog_says_whether_to_listen_wait_or_ask)
{
    static const struct {
        uint64_t from, to_more, last_more;
        bool listens;
        uint64_t asks_for;
    } cases[] = {{5, 2, 9, true, 0}, {5, 1, 9, false, 0}, {8, 1, 9, false, 7}};
    start_in_touch(300);
    server.stamp++;
    ck_assert_ok(FLEET(PART(MOBC_FRAME_IR, IR_HEAD(1), 0, RUN_OF(7), 1),
                       PART(MOBC_FRAME_BACKLOG, 0, cases[_i].from, cases[_i].to_more,
                            cases[_i].last_more, TICKS(200 * SECOND))));
    wait_us(period_us / 4);
    ck_assert_int_eq(is_listening(), cases[_i].listens);
    wait_us(period_us / 8);
    ck_assert(!is_listening());
    wait_us(period_us / 8 * 3);
    ck_assert_uint_eq(frames_sent, cases[_i].asks_for != 0);
    if (frames_sent) {
        mobc_reader ids = sent_section(MOBC_ASK_ITEMS);
        ck_assert_uint_eq(mobc_get(&ids), cases[_i].asks_for);
    }
}
END_TEST

START_TEST(a_schedule_says_when_to_listen)
{
    start_in_touch(4);
    server.stamp++;
    BODY_OF(MOBC_FRAME_UIR, 1, 1, TICKS(period_us), TICKS(SECOND), 0, RUN_OF(8), 1);
    ck_assert(!is_listening());
    wait_us(SECOND);
    ck_assert(is_listening());
    BODY_OF(MOBC_FRAME_SCHEDULE, 0, 3, TICKS(SECOND), 8, 10, 4, 10);
    ck_assert(!is_listening());
    wait_us(SECOND);
    ck_assert(is_listening());
    ITEM(8, 'c');
    ck_assert(!is_listening());
    ck_assert_uint_eq(frames_sent, 0);
}
END_TEST

/* A higher epoch, a higher stamp, a higher sequence, and a restart with a new nonce. */
START_TEST(no_stray_frame_locks_the_client_out)
{
    int kind = _i / 2;
    start(periods_s[_i % 2]);
    server.sender = kind == 3 ? MOBC_SENDER_RANDOM_EPOCH : 1;
    mobc_header real = server;
    server.epoch += kind == 0 || kind == 3;
    server.stamp += kind == 1;
    server.sequence += kind == 2 ? UINT64_C(1) << 40 : 0;
    IR(0);
    server = real;
    wait_us(period_us / 3);
    uint64_t wait = kind == 3 ? 2 * period_us : mobc_max(HOUR, 10 * period_us);
    uint64_t taken_us = serve_until_in_touch(2 * HOUR);
    ck_assert_uint_ge(taken_us, wait);
    ck_assert_uint_le(taken_us, wait + 12 * period_us);
}
END_TEST

START_TEST(a_recording_or_a_setting_prevents_a_fall_back)
{
    start(4);
    config.fall_back_s = _i ? MOBCACHE_FALL_BACK_NEVER : 1;
    restart_label();
    IR(0);
    server.epoch--;
    for (uint64_t report = 0; report < 2000; report++) {
        wait_us(period_us);
        server.sequence = _i ? report : report % 8;
        ck_assert_status(IR(0), MOBCACHE_FOREIGN);
    }
    poll_label();
    ck_assert_uint_eq(step.contact, MOBCACHE_CONTACT_OTHER_HISTORY);
}
END_TEST

START_TEST(a_long_recording_of_what_was_heard_is_no_live_server)
{
    start_in_touch(4);
    for (int pass = 0; pass < 2; pass++) {
        for (server.sequence = 10; server.sequence < 2000; wait_us(period_us))
            IR(0);
        server.sequence = 10 + 2000 * (uint64_t)!pass;
        ITEM(7, pass ? 'x' : 'a');
    }
    ck_assert_nothing_to_read();
    ck_assert_uint_eq(step.contact, MOBCACHE_CONTACT_SEARCHING);
}
END_TEST

START_TEST(a_fast_recording_is_no_live_server)
{
    start_in_touch(4);
    server.epoch--;
    for (int report = 0; report < 2000; report++) {
        wait_us(period_us / 4);
        ck_assert_status(IR(0), MOBCACHE_FOREIGN);
    }
}
END_TEST

/* The last server was a fleet server, and the new one is silent between its reports. */
START_TEST(a_server_that_short_searches_miss_is_found)
{
    start_in_touch(300);
    FLEET_IR();
    wait_us(period_us / 8 + (uint64_t)_i * period_us / 4);
    ck_assert_uint_lt(serve_until_in_touch(1000 * period_us), 130 * period_us);
}
END_TEST

START_TEST(too_short_a_slack_is_not_kept_for_ever)
{
    start_in_touch(4);
    wait_us(period_us);
    while (!step.send_size) {
        ck_assert_uint_lt(now_us, 11 * period_us);
        now_us = step.poll_at_us;
        poll_label();
    }
    UIR(0); /* This is the beacon that answers the probe. */
    wait_us(period_us + 20 * slack_us);
    ck_assert(is_listening());
}
END_TEST

START_TEST(too_short_a_slack_does_not_hide_every_ir)
{
    start_in_touch(4);
    uint64_t intervals = 0;
    for (UIR(0); wait_us(period_us + 5 * slack_us), !is_listening(); UIR(0)) {
        ck_assert_uint_lt(++intervals, 10);
        wait_us(period_us - 5 * slack_us);
    }
}
END_TEST

START_TEST(requests_to_a_deaf_server_back_off)
{
    start(periods_s[_i]);
    uint64_t longest_gap = 0, last = 0, priority_requests = 0;
    for (uint64_t interval = 0; interval < 2000; interval++) {
        uint64_t before = frames_sent;
        IR(0);
        wait_us(period_us);
        if (frames_sent == before)
            continue;
        longest_gap = mobc_max(longest_gap, interval - last);
        last = interval;
        priority_requests += !sent_section(MOBC_ASK_PRIORITY).bad;
    }
    ck_assert_uint_le(longest_gap, 64);
    ck_assert_uint_lt(frames_sent, 90);
    ck_assert_uint_ge(priority_requests, frames_sent / 8);
    ck_assert_uint_lt(listened_us, 2000 * period_us / 200);
}
END_TEST

START_TEST(the_uplink_keeps_its_gap_or_stays_silent)
{
    start(4);
    config.send_gap_s = 60;
    config.flags = _i ? MOBCACHE_NANO_NO_UPLINK : 0;
    restart_label();
    poll_label();
    for (int interval = 0; interval < 32; interval++) {
        IR(0);
        wait_us(period_us);
    }
    ck_assert_uint_eq(frames_sent, _i ? 0 : 3);
}
END_TEST

START_TEST(steps_of_the_clock_cost_only_time)
{
    start_in_touch(4);
    now_us += 10000 * HOUR;
    poll_label();
    ck_assert_uint_ge(step.unconfirmed_s, 3 * 24 * 3600);
    now_us = 0;
    ck_assert_uint_lt(serve_until_in_touch(HOUR), 30 * period_us);
}
END_TEST

/* Hears IRs until the client sends a status, and returns that. */
static mobc_status_section await_status(uint64_t least_intervals, uint64_t most_intervals)
{
    uint64_t intervals = 0;
    for (uint64_t before = frames_sent; frames_sent == before; intervals++) {
        ck_assert_uint_lt(intervals, most_intervals);
        IR(1);
        wait_us(period_us);
    }
    ck_assert_uint_ge(intervals, least_intervals);
    mobc_status_section status;
    ck_assert(mobc_status_open(&status, sent_section(MOBC_ASK_STATUS)));
    ck_assert(status.device == 42 && status.sender == 1 && status.sequence == server.sequence);
    return status;
}

START_TEST(a_status_claims_only_what_is_shown)
{
    start(periods_s[_i]);
    config.heartbeat_s = (uint32_t)periods_s[_i] * 32;
    restart_label();
    ITEM(7, 'a');
    ITEM(8, 'b');
    ck_assert_reads('a');
    ck_assert_ok(mobcache_nano_shown(label, (const uint8_t *)"3V", 2));
    ck_assert(!await_status(4, 9).is_shown);

    ck_assert_reads('b');
    ck_assert(!await_status(28, 33).is_shown);
    ck_assert_ok(mobcache_nano_shown(label, (const uint8_t *)"3V", 2));
    mobc_status_section status = await_status(1, 4);
    ck_assert(status.is_shown && status.stamp == 100 && status.heartbeat_s == config.heartbeat_s);
    ck_assert_uint_eq(status.digest, mobc_status_digest_of(7) + mobc_status_digest_of(8));
    ck_assert(status.data_size == 2 && !memcmp(status.data, "3V", 2));

    BODY_OF(MOBC_FRAME_CALL, 41, 0);
    await_status(28, 33);
    BODY_OF(MOBC_FRAME_CALL, 41, 0, 42, 0);
    await_status(1, 1);
    ck_assert_ok(mobcache_nano_watch(label, NUMBERS(7)));
    ck_assert(!await_status(28, 33).is_shown);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, an_idle_client_hears_only_reports, 0, 3);
    tcase_add_loop_test(tests, an_outage_costs_a_small_share, 0, 6);
    tcase_add_loop_test(tests, a_server_in_its_old_phase_is_heard_without_a_search, 0, 3);
    tcase_add_loop_test(tests, a_server_in_a_new_phase_is_found, 0, 3);
    tcase_add_test(tests, a_missed_report_is_looked_for_at_its_repeats);
    tcase_add_loop_test(tests, a_backlog_says_whether_to_listen_wait_or_ask, 0, 3);
    tcase_add_test(tests, a_schedule_says_when_to_listen);
    tcase_add_loop_test(tests, no_stray_frame_locks_the_client_out, 0, 8);
    tcase_add_loop_test(tests, a_recording_or_a_setting_prevents_a_fall_back, 0, 2);
    tcase_add_test(tests, a_long_recording_of_what_was_heard_is_no_live_server);
    tcase_add_test(tests, a_fast_recording_is_no_live_server);
    tcase_add_loop_test(tests, a_server_that_short_searches_miss_is_found, 0, 4);
    tcase_add_test(tests, too_short_a_slack_is_not_kept_for_ever);
    tcase_add_test(tests, too_short_a_slack_does_not_hide_every_ir);
    tcase_add_loop_test(tests, requests_to_a_deaf_server_back_off, 0, 3);
    tcase_add_loop_test(tests, the_uplink_keeps_its_gap_or_stays_silent, 0, 2);
    tcase_add_test(tests, steps_of_the_clock_cost_only_time);
    tcase_add_loop_test(tests, a_status_claims_only_what_is_shown, 0, 3);
}
