/* More items in fragments than the client has buffers for, on a lossy link. */
#include <stdio.h>

#include "recovery/network.h"

static const struct {
    uint32_t loss_percent, mtu, size;
} links[] = {{10, 64, 4000}, {20, 64, 1024}, {10, 250, 16000}, {20, 250, 8000}, {2, 100, 300}};

enum {
    LINKS = sizeof links / sizeof *links,
    SEEDS = 18,
    LARGE = 30000
};

static net_device *start_on_link(int link, uint32_t seed)
{
    net_reset(seed);
    net.loss_percent = links[link].loss_percent;
    net.server_config.mtu = links[link].mtu;
    net.server_config.max_item_size = net.client_config.max_item_size = LARGE;
    net.client_config.listen = seed % 3;
    for (uint32_t id = 0; id < 16; id++)
        net.items[id].size = links[link].size;
    net_start_cell(0);
    return net_start_device(0);
}

/* There are one to three large items, and they are asked for first. */
START_TEST(static_items_arrive_beside_large_ones_that_keep_changing)
{
    uint64_t longest = 0;
    for (uint32_t seed = 0; seed < SEEDS; seed++) {
        net_device *device = start_on_link(_i, seed);
        uint32_t large_count = 1 + seed / 2 % 3;
        for (uint32_t id = 0; id < large_count + 2; id++) {
            if (id < large_count)
                net.items[id].size = LARGE;
            net_query(device, id, NULL);
        }
        while (!net.items[large_count].answered_at || !net.items[large_count + 1].answered_at) {
            ck_assert_uint_lt(net.now, HOUR);
            for (uint32_t id = 0; id < large_count; id++)
                net_update(id);
            net_run(15 * SECOND);
        }
        longest = longer(longest, net.now);
    }
    printf("two static items of %u bytes beside changing ones: within %.0f s\n", links[_i].size,
           in_seconds(longest));
}
END_TEST

static uint64_t count_broadcasts(int link, bool together)
{
    uint64_t broadcasts = 0;
    for (uint32_t seed = 0; seed < SEEDS; seed++) {
        net_device *device = start_on_link(link, seed);
        for (uint32_t id = 0; id < 16; id++) {
            net_query(device, id, NULL);
            if (!together || id == 15)
                net_await(device, DAY);
        }
        ck_assert_uint_eq(device->answers, 16);
        broadcasts += net_server_stats(&net.cells[0]).items_sent;
    }
    return broadcasts;
}

START_TEST(items_asked_for_together_cost_little_more_than_one_by_one)
{
    uint64_t apart = count_broadcasts(_i, false), together = count_broadcasts(_i, true);
    printf("16 items of %u bytes together: %.2f times the broadcasts\n", links[_i].size,
           (double)together / (double)apart);
    ck_assert_uint_le(2 * together, 3 * apart);
}
END_TEST

START_TEST(a_static_item_arrives_amid_300_other_updates_a_second)
{
    net_device *device = start_on_link(0, (uint32_t)_i);
    net.server_config.bits_per_second = 1000000;
    net.server_config.max_history = 512;
    net_start_cell(0);
    net.items[0].size = LARGE;
    net_query(device, 0, NULL);
    while (device->open && net.now < 20 * MINUTE) {
        for (int i = 0; i < 300; i++)
            net_update(16 + net_random(NET_ITEMS - 16));
        net_await(device, SECOND);
    }
    printf("a static item amid updates: %.0f s\n", in_seconds(net.now));
    ck_assert_uint_eq(device->answers, 1);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, net_free, net_free);
    tcase_add_loop_test(tests, static_items_arrive_beside_large_ones_that_keep_changing, 0, LINKS);
    tcase_add_loop_test(tests, items_asked_for_together_cost_little_more_than_one_by_one, 0, LINKS);
    tcase_add_loop_test(tests, a_static_item_arrives_amid_300_other_updates_a_second, 0, 3);
}
