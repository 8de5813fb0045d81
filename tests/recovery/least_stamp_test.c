/* Queries that name a least stamp, so that a caller reads its own write. */
#include "recovery/variants.h"

static uint64_t server_stamp(void)
{
    return net_server_stats(&net.cells[0]).stamp;
}

/* The write has reached the database, but the cell has yet to hear of it. The item is cached or
 * not, and the query has priority or not. */
START_TEST(a_query_waits_until_its_stamp_is_heard)
{
    uint64_t id = _i & 1 ? 7 : 8;
    net_reset(1);
    net_device *device = net_start_pair();
    uint64_t stamp = server_stamp() + 2, requests = device->requests;
    net_query(device, id,
              &(mobcache_query_options){.flags = _i & 2 ? MOBCACHE_QUERY_PRIORITY : 0,
                                        .min_stamp = stamp});
    net_update(99);
    /* This is long enough for the client to move its planning times back. */
    net_run(_i ? HOUR : 4 * DAY);
    ck_assert_uint_eq(device->open, 1);
    ck_assert_uint_eq(device->requests, requests);

    net_update(id);
    ck_assert_uint_lt(net_await(device, HOUR), 2 * net_interval());
    ck_assert_ok(device->last.status);
    ck_assert_uint_eq(device->last.stamp, stamp);
}
END_TEST

START_TEST(a_stamp_that_was_heard_costs_no_wait)
{
    net_reset(1);
    net.server_config.stamp = 50;
    net_device *device = net_start_pair();
    net_query(device, 7, &(mobcache_query_options){.min_stamp = 50, .min_epoch = _i ? 5 : 0});
    ck_assert_uint_le(net_await(device, HOUR), 4 * SECOND);
    ck_assert_uint_eq(device->last.flags, 0);
}
END_TEST

START_TEST(a_waiting_query_holds_up_no_other_and_can_end)
{
    net_reset(1);
    net_device *device = net_start_pair();
    net_query(device, 8, &(mobcache_query_options){.min_stamp = 9, .timeout_us = 5 * MINUTE});
    net_query(device, 8, NULL);
    ck_assert_ok(mobcache_client_invalidate(device->handle, 8));
    net_run(MINUTE);
    ck_assert_uint_eq(device->open, 1);
    net_run(5 * MINUTE);
    ck_assert_uint_eq(device->timeouts, 1);

    net_query(device, 8, &(mobcache_query_options){.min_stamp = 9});
    ck_assert_ok(mobcache_client_cancel(device->handle, 0));
    ck_assert_status(device->last.status, MOBCACHE_CANCELLED);
}
END_TEST

/* The query names the client's epoch, or leaves it out. */
START_TEST(a_later_epoch_satisfies_the_query)
{
    net_reset(1);
    net_device *device = net_start_pair();
    net_query(device, 7, &(mobcache_query_options){.min_stamp = 1000, .min_epoch = _i ? 5 : 0});
    net.server_config.epoch = 6;
    net_start_cell(0);
    ck_assert_uint_lt(net_await(device, HOUR), 4 * net_interval());
    ck_assert_uint_eq(device->last.epoch, 6);
}
END_TEST

START_TEST(a_higher_stamp_of_an_earlier_epoch_does_not)
{
    net_reset(1);
    net.server_config.stamp = 1000;
    net_device *device = net_start_pair();
    net_query(device, 7, &(mobcache_query_options){.min_stamp = 1, .min_epoch = 6});
    net_run(5 * MINUTE);
    net.server_config.epoch = 6;
    net.server_config.stamp = 0;
    net_start_cell(0);
    net_run(5 * MINUTE);
    ck_assert_uint_eq(device->open, 1);
    net_update(7);
    ck_assert_uint_lt(net_await(device, HOUR), 2 * net_interval());
}
END_TEST

/* Random epochs have no order, so one is known to be over only if the client has left it. */
START_TEST(another_random_epoch_satisfies_it_only_after_its_own)
{
    net_reset(1);
    net.server_config.nonce = 100;
    net_device *device = net_start_pair();
    net_query(device, 7, &(mobcache_query_options){.min_stamp = 1, .min_epoch = 50 * (uint32_t)_i});
    net.server_config.nonce = 200;
    net.server_config.stamp = 50;
    net_start_cell(0);
    net_run(10 * MINUTE);
    ck_assert_uint_eq(net_client_stats(device).epoch, 200);
    ck_assert_uint_eq(device->open, _i == 1);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, net_free, net_free);
    tcase_add_loop_test(tests, a_query_waits_until_its_stamp_is_heard, 0, 4);
    tcase_add_loop_test(tests, a_stamp_that_was_heard_costs_no_wait, 0, 2);
    tcase_add_test(tests, a_waiting_query_holds_up_no_other_and_can_end);
    tcase_add_loop_test(tests, a_later_epoch_satisfies_the_query, 0, 2);
    tcase_add_test(tests, a_higher_stamp_of_an_earlier_epoch_does_not);
    tcase_add_loop_test(tests, another_random_epoch_satisfies_it_only_after_its_own, 0, 3);
}
