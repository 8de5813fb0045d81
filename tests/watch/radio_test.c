/* What a watcher hears and sends when the server publishes. */
#include "watch/fixture.h"
#include "wire/frame.h"

static uint32_t dice = 1;

static bool lose_one_in_five(const rig_frame *frame)
{
    (void)frame;
    dice = dice * 1664525u + 1013904223u;
    return (dice >> 16) % 5 == 0;
}

static bool lose_one_item(const rig_frame *frame)
{
    if (rig_frame_type(frame) != MOBC_FRAME_ITEM)
        return false;
    rig.lose = NULL;
    return true;
}

START_TEST(a_watcher_hears_one_frame_an_interval_while_only_other_items_change)
{
    reset_watchers();
    rig.client_config.listen = (uint32_t)_i;
    rig.server_config.reports = 1;
    rig_start(1);
    start_publishing(100);
    rig_client *client = watch_items(3, 0);
    rig_run(3 * INTERVAL);
    client->rx_frames = 0;
    for (uint64_t id = 10; id < 30; id++) {
        rig_update(id);
        rig_run(INTERVAL);
    }
    ck_assert_uint_eq(client->rx_frames, 20);
}

START_TEST(published_changes_need_no_request_however_the_client_listens)
{
    reset_watchers();
    rig.client_config.listen = (uint32_t)_i;
    rig_start(1);
    start_publishing(0);
    rig_client *client = watch_items(3, 0);
    rig_run(3 * INTERVAL);
    client->tx_bytes = 0;
    for (uint32_t change = 1; change <= 20; change++) {
        rig_update(1);
        rig_run(INTERVAL + SECOND);
        assert_told(1, 1 + change);
    }
    ck_assert_uint_eq(client->tx_bytes, 0);
}

START_TEST(a_burst_that_takes_several_intervals_needs_no_request)
{
    reset_watchers();
    rig.server_config.bits_per_second = 20000;
    rig_start(1);
    start_publishing(0);
    rig_client *client = watch_items(1, 0);
    rig_run(3 * INTERVAL);
    client->tx_bytes = 0;
    for (uint64_t id = 0; id < 150; id++) {
        rig.items[id].size = 1000;
        rig_update(id);
    }
    rig_run(2 * INTERVAL);
    ck_assert_uint_eq(told[0][0].values, 1);
    rig_run(3 * INTERVAL);
    assert_told(0, 2);
    ck_assert_uint_eq(client->tx_bytes, 0);
}

START_TEST(a_backlog_that_never_ends_only_delays_a_request)
{
    reset_watchers();
    rig.server_config.bits_per_second = 20000;
    for (uint32_t id = 100; id < 200; id++)
        rig.items[id].size = 1000;
    rig_start(1);
    mobcache_publisher_config config = {sizeof config, MOBCACHE_PUBLISHER_CHOSEN_ONLY,
                                        .cycle_ppm = MOBCACHE_PPM};
    RIG_ATTACH(publisher, rig.server, &config);
    for (uint64_t id = 100; id < 200; id++)
        ck_assert_ok(mobcache_server_publish(rig.server, id));
    watch_items(1, 0);
    rig_run(3 * INTERVAL);
    rig_update(0);
    rig_run(11 * INTERVAL);
    assert_told(0, 2);
}

START_TEST(a_watcher_that_loses_a_published_change_asks_for_it)
{
    reset_watchers();
    rig.server_config.reports = 1;
    rig_start(1);
    start_publishing(0);
    rig_client *client = watch_items(1, 0);
    rig_run(3 * INTERVAL);
    rig_update(0);
    rig.lose = lose_one_item;
    rig_run(2 * INTERVAL);
    assert_told(0, 2);
    ck_assert_uint_eq(rig_stats(client).requests, 2);
}

START_TEST(the_automatic_prefetch_policy_does_not_put_a_watcher_to_sleep)
{
    reset_watchers();
    rig_start(1);
    rig_client *client = &rig.clients[0];
    mobcache_auto_config config = {.struct_size = sizeof config};
    if (_i)
        RIG_ATTACH(auto, client->handle, &config);
    watch_items(1, 2 * INTERVAL);
    if (!_i)
        RIG_ATTACH(auto, client->handle, &config);
    rig_get(client, 50);
    rig_run(500 * INTERVAL);
    ck_assert_uint_eq(told[0][0].unconfirmed, 0);
}

static rig_client *start_without_uplink(void)
{
    rig.client_config.flags = MOBCACHE_CLIENT_NO_UPLINK;
    rig_start(1);
    RIG_ATTACH(catchup, rig.clients[0].handle, NULL);
    start_publishing(100);
    return watch_items(4, 5 * INTERVAL);
}

START_TEST(a_client_with_no_uplink_gets_by_on_the_cycle_even_after_a_gap)
{
    reset_watchers();
    rig.items[3].status = MOBCACHE_NOT_FOUND;
    rig_client *client = start_without_uplink();
    rig_run(2 * INTERVAL);
    for (uint32_t id = 0; id < 4; id++)
        assert_told(id, 1);

    client->asleep = true;
    rig_update(1);
    rig_run(50 * INTERVAL);
    client->asleep = false;
    rig_run(2 * INTERVAL);
    for (uint32_t id = 0; id < 4; id++) {
        assert_told(id, id == 1 ? 2 : 1);
        ck_assert_uint_eq(told[0][id].last_notice, MOBCACHE_NOTICE_CONFIRMED);
    }
    ck_assert_uint_eq(client->tx_bytes, 0);
}

START_TEST(a_missing_value_is_taken_from_the_cycle_between_irs)
{
    reset_watchers();
    rig.client_config.listen = MOBCACHE_LISTEN_IRS;
    rig.client_config.flags = MOBCACHE_CLIENT_NO_UPLINK;
    for (uint32_t id = 0; id < 16; id++)
        rig.items[id].size = 1000;
    rig_start(1);
    start_publishing(16);
    rig_client *client = &rig.clients[0];
    attach_watches(client, 1, 1);
    ck_assert_ok(try_to_watch(client, 15, 0));
    rig_run(2 * INTERVAL);
    assert_told(15, 1);

    ck_assert_ok(mobcache_client_invalidate(client->handle, 15));
    rig.items[15].version++;
    rig_run(INTERVAL);
    assert_told(15, 2);
}

START_TEST(a_client_with_no_uplink_says_so_when_its_item_is_not_published)
{
    reset_watchers();
    rig_client *client = start_without_uplink();
    ck_assert_ok(mobcache_server_unpublish(rig.server, 2));
    rig_run(20 * INTERVAL);
    ck_assert(told[0][2].values == 0 && told[0][2].unconfirmed == 1);
    ck_assert(told[0][1].values == 1 && told[0][1].unconfirmed == 0);
    ck_assert_uint_lt(client->listened_us, 20 * INTERVAL / 100);
}

START_TEST(a_client_with_no_uplink_gets_fragmented_values_despite_loss)
{
    reset_watchers();
    rig.server_config.mtu = 64;
    for (uint32_t id = 0; id < 4; id++)
        rig.items[id].size = 1000;
    rig_client *client = start_without_uplink();
    rig.lose = lose_one_in_five;
    for (uint32_t change = 0; change < 3; change++) {
        rig_run(30 * INTERVAL);
        for (uint32_t id = 0; id < 4; id++) {
            assert_told(id, 1 + change);
            rig_update(id);
        }
    }
    ck_assert_uint_eq(client->tx_bytes, 0);
}

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_watcher_hears_one_frame_an_interval_while_only_other_items_change,
                        0, 3);
    tcase_add_loop_test(tests, published_changes_need_no_request_however_the_client_listens, 0, 3);
    tcase_add_test(tests, a_burst_that_takes_several_intervals_needs_no_request);
    tcase_add_test(tests, a_backlog_that_never_ends_only_delays_a_request);
    tcase_add_test(tests, a_watcher_that_loses_a_published_change_asks_for_it);
    tcase_add_loop_test(tests, the_automatic_prefetch_policy_does_not_put_a_watcher_to_sleep, 0, 2);
    tcase_add_test(tests, a_client_with_no_uplink_gets_by_on_the_cycle_even_after_a_gap);
    tcase_add_test(tests, a_missing_value_is_taken_from_the_cycle_between_irs);
    tcase_add_test(tests, a_client_with_no_uplink_says_so_when_its_item_is_not_published);
    tcase_add_test(tests, a_client_with_no_uplink_gets_fragmented_values_despite_loss);
}
