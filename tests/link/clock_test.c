/* Cheap clocks, deep sleep and long intervals. */
#include "support/channel.h"

static channel_device *const label = &channel.devices[0];

/* A report every 40 s at 250 kbit/s, from a server that knows only the rate. */
static void start(void)
{
    channel_reset();
    channel.link = (mobcache_link){.bits_per_second = 250000};
    channel.server_config.link = NULL;
    channel.server_config.bits_per_second = 250000;
    channel.server_config.interval_us = 40 * SECOND;
    channel.client_config.listen = MOBCACHE_LISTEN_ALWAYS;
    channel.client_config.guard_us = 200;
    channel.update_every_us = 10 * MINUTE;
}

/* The loop's number gives the error's sign, how the clock wanders, and whether there are UIRs. */
static void start_with_clock(int variant, double error_ppm, double wander_ppm)
{
    channel.clock_ppm = variant & 1 ? -error_ppm : error_ppm;
    channel.wander_ppm = wander_ppm;
    channel.wanders_at_random = variant & 2;
    if (variant & 4) {
        channel.server_config.interval_us *= 5;
        channel.server_config.reports = 5;
    }
    channel_start(1);
}

static void set_clock_error(double ppm)
{
    label->clock_us += (double)(channel.now - label->clock_at) * (1 + label->clock_ppm / 1e6);
    label->clock_at = channel.now;
    label->clock_ppm = ppm;
}

START_TEST(a_crystal_costs_two_milliseconds_a_report)
{
    channel.client_config.drift_ppm = 250;
    start_with_clock(_i, 80, 2);
    channel_run(24 * HOUR);
    ck_assert_uint_lt(500 * (channel.reports - label->reports_heard), channel.reports);
    ck_assert_uint_le(label->listened_us, 2 * MILLISECOND * channel.reports);
}
END_TEST

START_TEST(an_rc_oscillator_costs_a_thousandth_of_the_time)
{
    channel.client_config.drift_ppm = 30000;
    start_with_clock(_i, 20000, 50);
    channel_run(24 * HOUR);
    ck_assert_uint_lt(100 * (channel.reports - label->reports_heard), channel.reports);
    ck_assert_uint_le(label->listened_us, channel.now / 1000);
}
END_TEST

START_TEST(a_clock_that_is_worse_than_its_config_costs_one_search)
{
    start_with_clock(_i, 20000, 50);
    channel_run(HOUR);
    label->listened_us = label->reports_heard = channel.reports = 0;
    channel_run(23 * HOUR);
    ck_assert_uint_lt(100 * (channel.reports - label->reports_heard), channel.reports);
    ck_assert_uint_le(label->listened_us, channel.now / 1000);
}
END_TEST

/* The clock is 10% off for long enough to be learned, and then true. */
START_TEST(a_rate_that_has_become_wrong_is_unlearned)
{
    channel.client_config.drift_ppm = _i & 2 ? 30000 : 0;
    start_with_clock(_i, 0, 0);
    for (uint32_t percent = 1; percent <= 10; percent++) {
        set_clock_error((_i & 1 ? -10000.0 : 10000.0) * percent);
        channel_run(3 * HOUR);
    }
    set_clock_error(0);
    channel_run(12 * HOUR);
    label->listened_us = label->reports_heard = channel.reports = 0;
    channel_run(HOUR);
    ck_assert_uint_eq(label->reports_heard, channel.reports);
    ck_assert_uint_le(label->listened_us, 2 * MILLISECOND * channel.reports);
}
END_TEST

START_TEST(a_link_that_delays_frames_is_not_taken_for_a_bad_clock)
{
    uint64_t listened_us[2];
    for (int without_part = 0; without_part < 2; without_part++) {
        start();
        channel.link.struct_size = sizeof channel.link;
        channel.link.hold_us = 307200;
        channel.server_config.link = &channel.link;
        channel.without_part = without_part;
        channel_start(1);
        channel_run(24 * HOUR);
        ck_assert_uint_eq(label->reports_heard, channel.reports);
        listened_us[without_part] = label->listened_us;
    }
    ck_assert_uint_le(listened_us[0], listened_us[1] + listened_us[1] / 10);
}
END_TEST

START_TEST(the_margin_widens_after_a_miss_and_narrows_again)
{
    channel.client_config.drift_ppm = 30000;
    start_with_clock(_i, 20000, 0);
    channel_run(HOUR + SECOND);
    set_clock_error(label->clock_ppm + (_i ? 2000 : -2000));
    label->listened_us = 0;
    channel_run(HOUR);
    ck_assert_uint_lt(label->reports_heard, channel.reports);
    ck_assert_uint_ge(label->reports_heard + 4, channel.reports);
    /* A search would have taken a period. */
    ck_assert_uint_le(label->listened_us, 15 * SECOND);
    label->listened_us = 0;
    channel_run(HOUR);
    ck_assert_uint_le(label->listened_us, 90 * 2 * MILLISECOND);
}
END_TEST

START_TEST(a_client_that_sleeps_through_reports_allows_for_more_wander)
{
    channel.client_config.drift_ppm = 30000;
    channel.client_config.listen = MOBCACHE_LISTEN_ON_DEMAND;
    start_with_clock(_i, 20000, 50);
    channel_refresh(3, 5 * MINUTE, 24 * HOUR);
    ck_assert_uint_le(label->listened_us, channel.now / 200);
}
END_TEST

/* Returns the mean time that the receiver is on for one hit after a deep sleep. */
static uint64_t listening_after_deep_sleep(bool clock_restarts)
{
    channel.server_config.interval_us = 20 * SECOND;
    channel.server_config.reports = 5;
    channel.client_config.listen = MOBCACHE_LISTEN_ON_DEMAND;
    channel.client_config.guard_us = 0;
    channel.update_every_us = 0;
    channel_start(1);
    channel_query(label, 7, 1, 0);
    channel_finish(label, MINUTE);
    label->listened_us = 0;
    for (uint32_t wake = 0; wake < 100; wake++) {
        channel_power_off(label);
        channel_run(120 * SECOND + channel_random(4 * SECOND));
        if (clock_restarts) {
            label->clock_at = channel.now;
            label->clock_us = (double)channel_random(HOUR);
        }
        channel_power_on(label);
        channel_query(label, 7, 1, 0);
        channel_finish(label, MINUTE);
    }
    ck_assert_uint_eq(label->hits, 100);
    return label->listened_us / 100;
}

START_TEST(a_clock_that_is_kept_saves_the_search_after_deep_sleep)
{
    channel.link_config.flags = MOBCACHE_LINK_CONFIG_CLOCK_KEPT;
    channel.clock_ppm = 80;
    ck_assert_uint_le(listening_after_deep_sleep(false), 30 * MILLISECOND);
}
END_TEST

START_TEST(a_clock_that_is_not_kept_means_a_search)
{
    channel.link_config.flags = _i ? MOBCACHE_LINK_CONFIG_CLOCK_KEPT : 0;
    uint64_t listened_us = listening_after_deep_sleep(_i);
    ck_assert_uint_ge(listened_us, SECOND);
    ck_assert_uint_le(listened_us, 4 * SECOND);
}
END_TEST

START_TEST(short_wakes_add_up_to_a_search_when_the_schedule_has_moved)
{
    channel.link_config.flags = MOBCACHE_LINK_CONFIG_CLOCK_KEPT;
    channel_start(1);
    channel_run(10 * MINUTE + SECOND);
    label->clock_us += 17e6;
    label->reports_heard = 0;
    for (uint32_t wake = 0; wake < 8; wake++) {
        channel_run(45 * SECOND);
        channel_power_off(label);
        channel_run(2 * MINUTE);
        channel_power_on(label);
    }
    ck_assert_uint_gt(label->reports_heard, 0);
}
END_TEST

START_TEST(an_interval_may_be_a_day)
{
    const uint64_t day_us = 24 * HOUR;
    if (_i) {
        channel.link = (mobcache_link){sizeof channel.link, .bits_per_second = 250,
                                       .overhead_bytes = 13, .duty_cycle_ppm = 1000};
        channel.server_config.link = &channel.link;
    }
    channel.server_config.interval_us = 0;
    channel.server_config.long_interval_us = day_us;
    channel.client_config.period_ms = day_us / 1000;
    channel.update_every_us = day_us;
    channel.sizes[1] = 300;
    channel.clock_ppm = 80;
    channel_start(1);
    channel_refresh(3, 3 * day_us, 30 * day_us);
    ck_assert_uint_eq(channel.reports - label->reports_heard, 0);
    ck_assert_uint_le(channel.reports, channel.now / day_us + 2);
    ck_assert_uint_le(label->listened_us, channel.now / 2000);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, start, channel_reset);
    tcase_add_loop_test(tests, a_crystal_costs_two_milliseconds_a_report, 0, 8);
    tcase_add_loop_test(tests, an_rc_oscillator_costs_a_thousandth_of_the_time, 0, 8);
    tcase_add_loop_test(tests, a_clock_that_is_worse_than_its_config_costs_one_search, 0, 8);
    tcase_add_loop_test(tests, a_rate_that_has_become_wrong_is_unlearned, 0, 8);
    tcase_add_test(tests, a_link_that_delays_frames_is_not_taken_for_a_bad_clock);
    tcase_add_loop_test(tests, the_margin_widens_after_a_miss_and_narrows_again, 0, 2);
    tcase_add_loop_test(tests, a_client_that_sleeps_through_reports_allows_for_more_wander, 0, 4);
    tcase_add_test(tests, a_clock_that_is_kept_saves_the_search_after_deep_sleep);
    tcase_add_loop_test(tests, a_clock_that_is_not_kept_means_a_search, 0, 2);
    tcase_add_test(tests, short_wakes_add_up_to_a_search_when_the_schedule_has_moved);
    tcase_add_loop_test(tests, an_interval_may_be_a_day, 0, 2);
}
