/* Requests that do not get through: crowds, cells that cannot hear, and a transport that is busy.
 */
#include <stdio.h>

#include "recovery/variants.h"

static mobcache_query_options crowd_options;

static void ask_again_on_timeout(net_device *device, const mobcache_answer *answer)
{
    if (answer->status == MOBCACHE_TIMED_OUT)
        net_query(device, answer->id, &crowd_options);
}

/* Returns the time until the last device has its answer. */
static uint64_t await_crowd(void)
{
    uint64_t last_at = 0;
    for (net_device *device = net.devices; device < net.devices + net.device_count; device++) {
        if (device->open)
            net_await(device, HOUR - net.now);
        last_at = longer(last_at, device->open ? HOUR : device->last_at);
    }
    return last_at;
}

static const struct {
    const char *name;
    uint32_t timeout_s, flags;
    bool equal_seeds;
    uint32_t loss_percent;
} crowds[] = {
    {"their own seeds", 0, 0, false, 0},   {"equal seeds", 0, 0, true, 0},
    {"10% loss", 0, 0, false, 10},         {"priority", 0, MOBCACHE_QUERY_PRIORITY, false, 0},
    {"timeouts of 60 s", 60, 0, false, 0}, {"timeouts of 25 s", 25, 0, false, 0},
};

START_TEST(a_thousand_clients_that_boot_together_are_all_answered)
{
    net_reset((uint32_t)_i);
    net.uplink_frame_us = 60000;
    net.loss_percent = crowds[_i].loss_percent;
    net.on_answer = ask_again_on_timeout;
    net.client_config.seed *= !crowds[_i].equal_seeds;
    net.client_config.cache_items = 2;
    net.client_config.max_item_size = 16;
    crowd_options = (mobcache_query_options){.flags = crowds[_i].flags,
                                             .timeout_us = crowds[_i].timeout_s * SECOND};
    net_start_cell(0);
    for (uint32_t i = 0; i < NET_DEVICES; i++)
        net_query(net_start_device(i), i, &crowd_options);
    uint64_t wait = await_crowd(), requests = 0;
    for (uint32_t i = 0; i < NET_DEVICES; i++)
        requests += net.devices[i].requests;
    printf("a crowd with %s: answered in %.0f s, %.1f requests each, at most %u at once\n",
           crowds[_i].name, in_seconds(wait), (double)requests / NET_DEVICES,
           net.most_requests_at_once);
    ck_assert_uint_le(wait, 40 * MINUTE);
    if (!crowd_options.timeout_us)
        ck_assert_uint_le(net.most_requests_at_once, 10);
}
END_TEST

/* The same firmware asks for the same item at the same reading of each clock. */
START_TEST(equal_clients_drift_apart_with_their_clocks)
{
    net_reset(1);
    net.uplink_frame_us = 60000;
    net.client_config.seed = 0;
    net_start_cell(0);
    for (uint32_t i = 0; i < 4; i++) {
        net_start_device(i)->clock_ppm = 10 * (int32_t)i;
        net_query(&net.devices[i], 7, NULL);
    }
    ck_assert_uint_lt(await_crowd(), 10 * net_interval());
}
END_TEST

/* The deaf cell is heard first or second, and has the same schedule or another. */
START_TEST(a_cell_that_cannot_hear_does_not_keep_a_client)
{
    uint64_t longest = 0;
    for (uint32_t seed = 0; seed < 120; seed++) {
        net_reset(seed);
        net.loss_percent = 10 * (uint32_t)_i;
        net.client_config.listen = seed % 3;
        for (uint32_t i = 0; i < 2 + seed / 100; i++) {
            net_start_cell(i)->deaf = i != seed % 2;
            net_run(net_random(net_interval()));
            if (seed % 5 == 0)
                net.server_config.reports = 2;
        }
        net_device *device = net_start_device(0);
        for (uint64_t id = 0; id < 3; id++)
            longest = longer(longest, net_get(device, id, DAY));
    }
    printf("a deaf cell at %u%% loss: answered within %.0f s\n", net.loss_percent,
           in_seconds(longest));
    ck_assert_uint_le(longest, 10 * MINUTE);
}
END_TEST

static void attach_age_bound(net_device *device)
{
    mobcache_age_config config = {.struct_size = sizeof config, .max_age_us = net_interval()};
    NET_ATTACH(age, device->handle, &config);
}

/* A reply cannot vouch until its own cell's clock is heard, and "not found" is not cached for the
 * deaf cell's reports to confirm. */
START_TEST(a_bound_on_age_does_not_keep_a_client_at_a_deaf_cell)
{
    for (uint32_t seed = 0; seed < 20; seed++) {
        net_reset(seed);
        net.server_config.interval_us = _i ? HOUR : 20 * SECOND;
        net.equip = attach_age_bound;
        net.items[7].size = ABSENT;
        NET_ATTACH(age_server, net_start_cell(0)->handle, NULL);
        net.cells[0].deaf = true;
        net_device *device = net_start_device(0);
        device->never_dozes = true;
        net_run(2 * net_interval() + net_random(net_interval()));
        device->never_dozes = false;
        NET_ATTACH(age_server, net_start_cell(1)->handle, NULL);
        net_get(device, 7, 20 * net_interval());
        ck_assert_int_eq(device->last.status, MOBCACHE_NOT_FOUND);
    }
}
END_TEST

/* Each report and schedule of the deaf cell comes just after the other's, and lists other items. */
START_TEST(a_busy_deaf_cell_does_not_displace_the_schedule)
{
    net_reset(1);
    net.server_config.reports = 1;
    net_start_cell(0);
    net_run(100);
    net_start_cell(1)->deaf = true;
    net_device *device = net_start_device(0);
    net_run(MINUTE);
    mobcache_publisher_config config = {.struct_size = sizeof config, .cycle_ppm = 100000};
    NET_ATTACH(publisher, net.cells[1].handle, &config);
    ck_assert_ok(mobcache_server_publish(net.cells[1].handle, 100));
    for (uint64_t id = 0; id < 8; id++)
        net_get(device, id, 20 * net_interval());
}
END_TEST

START_TEST(cells_of_different_periods_do_not_end_the_back_off)
{
    net_reset(1);
    net_start_cell(0)->deaf = true;
    net_run(SECOND);
    net.server_config.reports = 2;
    net_start_cell(1)->deaf = true;
    net_device *device = net_start_device(0);
    device->never_dozes = true;
    net_query(device, 8, NULL);
    net_run(DAY);
    ck_assert_uint_gt(device->requests, 50);
    ck_assert_uint_lt(device->requests, 400);
}
END_TEST

START_TEST(a_superseded_report_never_sets_the_schedule)
{
    net_reset(1);
    net.server_config.stamp = 1000;
    net_device *device = net_start_pair();
    net.server_config.stamp = 0;
    net.server_config.interval_us = HOUR;
    device->never_dozes = true;
    net_start_cell(1);
    net_run(SECOND / 10);
    net.cells[1].off = true;
    device->never_dozes = false;
    ck_assert_uint_eq(net_client_stats(device).superseded, 1);
    net_get(device, 7, 5 * SECOND);
}
END_TEST

START_TEST(the_items_of_a_lagging_cell_do_not_end_the_back_off)
{
    net_reset(1);
    net.server_config.stamp = 1000;
    net_device *device = net_start_pair();
    net.cells[0].deaf = device->never_dozes = true;
    net.server_config.stamp = 0;
    net_start_cell(1);
    net_query(device, 8, NULL);
    net_run(DAY);
    ck_assert_uint_eq(device->open, 1);
    ck_assert_uint_lt(device->requests, 180);
}
END_TEST

START_TEST(catch_up_falls_back_when_send_stays_busy)
{
    uint64_t most_polls = 0;
    for (uint32_t variant = 0; variant < VARIANTS; variant++) {
        net_reset_to_variant(variant);
        net.client_config.listen = MOBCACHE_LISTEN_IRS;
        net_device *device = net_start_pair();
        net_set_asleep(device, true);
        net_update(99);
        net_run(30 * net_interval());
        net_set_asleep(device, false);
        net.uplink_fault = variant % 2 ? MOBCACHE_BUSY : MOBCACHE_IO;
        net_query(device, 7, NULL);
        net_run(150 * net_interval());
        ck_assert_uint_eq(net_client_stats(device).stamp, net_server_stats(&net.cells[0]).stamp);
        ck_assert_uint_eq(net_client_stats(device).flushes, 1);

        device->polls = 0;
        net_run(100 * net_interval());
        ck_assert_uint_lt(device->polls, 100 * (3 + net.server_config.reports));
        if (variant < 12)
            most_polls = longer(most_polls, device->polls);
        net.uplink_fault = MOBCACHE_OK;
        ck_assert_uint_lt(net_await(device, DAY), 66 * net_interval());
    }
    printf("a dead uplink: %.1f polls an interval, of which 5 follow reports\n",
           (double)most_polls / 100);
}
END_TEST

START_TEST(a_day_without_an_uplink_costs_little)
{
    net_reset((uint32_t)_i);
    net_device *device = net_start_pair();
    net.uplink_fault = MOBCACHE_IO;
    net.on_answer = ask_again_on_timeout;
    crowd_options = (mobcache_query_options){.flags = _i & 1 ? MOBCACHE_QUERY_PRIORITY : 0,
                                             .timeout_us = (uint64_t)(_i / 2 * _i / 2) * SECOND};
    device->listened_us = device->requests = 0;
    net_query(device, 8, &crowd_options);
    net_run(DAY);
    ck_assert_uint_lt(device->requests, 180);
    ck_assert_uint_lt(device->listened_us, DAY / 100);

    net.uplink_fault = MOBCACHE_OK;
    ck_assert_ok(mobcache_client_search(device->handle, 0));
    device->poll_at = net.now;
    ck_assert_uint_lt(net_await(device, HOUR), 2 * net_interval());
}
END_TEST

START_TEST(prefetches_back_off_as_queries_do)
{
    net_reset_to_variant((uint32_t)_i * 12);
    net_device *device = net_start_pair();
    net.cells[0].deaf = true;
    device->requests = 0;
    for (uint32_t interval = 0; interval < 1000; interval++) {
        mobcache_status status = mobcache_client_prefetch(device->handle, 100 + interval);
        ck_assert(status == MOBCACHE_OK || status == MOBCACHE_BUSY);
        device->poll_at = net.now;
        net_run(net_interval());
    }
    ck_assert_uint_le(device->requests, 1000 / 10);

    /* A query does not wait for that back-off, even for the same item, and its answer ends it. */
    while (mobcache_client_prefetch(device->handle, 8) != MOBCACHE_OK)
        net_run(net_interval());
    device->poll_at = net.now;
    net_run(1);
    net.cells[0].deaf = false;
    net_get(device, 8, 2 * net_interval());
    ck_assert_ok(mobcache_client_prefetch(device->handle, 9));
    device->poll_at = net.now;
    net_run(3 * net_interval());
    net_get(device, 9, 2 * net_interval());
    ck_assert_uint_eq(device->last.flags, 0);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, net_free, net_free);
    tcase_add_loop_test(tests, prefetches_back_off_as_queries_do, 0, 3);
    tcase_add_loop_test(tests, a_thousand_clients_that_boot_together_are_all_answered, 0,
                        sizeof crowds / sizeof *crowds);
    tcase_add_test(tests, equal_clients_drift_apart_with_their_clocks);
    tcase_add_loop_test(tests, a_cell_that_cannot_hear_does_not_keep_a_client, 0, 3);
    tcase_add_loop_test(tests, a_bound_on_age_does_not_keep_a_client_at_a_deaf_cell, 0, 2);
    tcase_add_test(tests, a_busy_deaf_cell_does_not_displace_the_schedule);
    tcase_add_test(tests, cells_of_different_periods_do_not_end_the_back_off);
    tcase_add_test(tests, a_superseded_report_never_sets_the_schedule);
    tcase_add_test(tests, the_items_of_a_lagging_cell_do_not_end_the_back_off);
    tcase_add_test(tests, catch_up_falls_back_when_send_stays_busy);
    tcase_add_loop_test(tests, a_day_without_an_uplink_costs_little, 0, 12);
}
