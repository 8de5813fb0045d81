#include "recovery/shop.h"

#include "support/air_time.h"

#include <string.h>

enum {
    MAX_WATCHES = 3,
    REMEMBERED_CHANGES = 16
};

shop_state shop;

static uint32_t label_count;
static uint32_t told[NET_DEVICES][MAX_WATCHES]; /* the version plus one, or zero for none */
static uint64_t changed_at[NET_ITEMS][REMEMBERED_CHANGES];

static uint32_t item_of(uint32_t label, uint32_t watch)
{
    return (label * shop.spacing + watch) % shop.items;
}

static void take_notice(void *user, uint32_t notice, const mobcache_answer *answer)
{
    uint32_t *last = (uint32_t *)user + answer->tag, version;
    ck_assert(notice == MOBCACHE_NOTICE_VALUE && answer->status == MOBCACHE_OK);
    memcpy(&version, answer->value, sizeof version);
    for (uint32_t each = *last; each && each <= version; each++, shop.lags++)
        shop.lag_us += net.now - changed_at[answer->id][each % REMEMBERED_CHANGES];
    *last = version + 1;
    shop.behind -= version == net.items[answer->id].version;
}

static void equip_label(net_device *device)
{
    uint32_t label = (uint32_t)(device - net.devices);
    mobcache_link_config link = {sizeof link, MOBCACHE_LINK_CONFIG_CLOCK_KEPT, &shop.link};
    mobcache_watches_config watches = {.struct_size = sizeof watches,
                                       .max_watches = shop.watches,
                                       .notice = take_notice,
                                       .user = told[label]};
    NET_ATTACH(link, device->handle, &link);
    NET_ATTACH(watches, device->handle, &watches);
    NET_ATTACH(catchup, device->handle, NULL);
    for (uint32_t watch = 0; watch < shop.watches; watch++) {
        mobcache_watch_options options = {.struct_size = sizeof options, .tag = watch};
        ck_assert_ok(mobcache_client_watch(device->handle, item_of(label, watch), &options));
    }
}

void shop_reset(shop_radio radio, uint64_t seed)
{
    bool is_lora = radio == SHOP_LORA;
    net_reset(seed);
    memset(told, 0, sizeof told);
    shop = (shop_state){.link = {.struct_size = sizeof shop.link,
                                 .flags = MOBCACHE_LINK_FLEET,
                                 .air_time = is_lora ? lora_air_us : ieee_air_us,
                                 .duty_cycle_ppm = is_lora ? 10000 : 0},
                        .items = 200,
                        .watches = MAX_WATCHES,
                        .spacing = MAX_WATCHES};
    for (uint32_t id = 0; id < NET_ITEMS; id++)
        net.items[id].size = 8;
    net.equip = equip_label;
    net.server_config.link = &shop.link;
    net.server_config.bits_per_second = 0;
    net.server_config.interval_us = (is_lora ? 300 : 20) * SECOND;
    net.server_config.reports = 1;
    net.server_config.max_item_size = net.client_config.max_item_size = 8;
    net.server_config.mtu = net.client_config.mtu = is_lora ? 115 : 110;
    net.client_config.guard_us = is_lora ? 2000 : 500;
    net.client_config.drift_ppm = 30;
    net.uplink_frame_us = is_lora ? lora_air_us(NULL, 12) : 0;
}

void shop_start_server(void)
{
    mobcache_server *server = net_start_cell(0)->handle;
    mobcache_publisher_config publisher = {
        .struct_size = sizeof publisher, .max_items = shop.items, .max_changes = 8192};
    NET_ATTACH(publisher, server, &publisher);
}

void shop_open(uint32_t labels)
{
    /* Opening is not what is measured, so nothing is lost meanwhile. */
    uint64_t uplink_frame_us = net.uplink_frame_us;
    net.uplink_frame_us = 0;
    net.client_config.period_ms = (uint32_t)(net_interval() / 1000);
    label_count = labels;
    shop.behind = labels * shop.watches;
    shop_start_server();
    net_run(net_random(net_interval()));
    for (uint32_t label = 0; label < labels; label++)
        net_start_device(label)->clock_ppm = (int32_t)net_random(41) - 20;
    shop_await_current(400 * net_interval());
    net_run(12 * net_interval() + net_random(net_interval()));
    net.uplink_frame_us = uplink_frame_us;
    shop_measure();
}

void shop_measure(void)
{
    shop.measured_from = net.now;
    shop.lag_us = shop.lags = 0;
    for (uint32_t label = 0; label < label_count; label++)
        net.devices[label].listened_us = net.devices[label].requests = 0;
}

void shop_change(uint32_t item)
{
    for (uint32_t label = 0; label < label_count; label++)
        for (uint32_t watch = 0; watch < shop.watches; watch++)
            shop.behind +=
                item_of(label, watch) == item && told[label][watch] == net.items[item].version + 1;
    net_update(item);
    net.cells[0].poll_at = net.now;
    changed_at[item][net.items[item].version % REMEMBERED_CHANGES] = net.now;
}

void shop_trade(uint64_t duration_us)
{
    for (uint64_t end = net.now + duration_us; net.now < end;) {
        /* A change comes in one second out of 173. */
        uint64_t pause_us = net_random(SECOND);
        while (net_random(173))
            pause_us += SECOND;
        net_run(shorter(pause_us, end - net.now));
        shop_change((uint32_t)net_random(shop.items));
    }
}

uint64_t shop_await_current(uint64_t limit_us)
{
    for (uint64_t end = net.now + limit_us; shop.behind; net_run(net_interval() / 20))
        if (net.now > end)
            ck_abort_msg("%u watches are still behind", shop.behind);
    return net.now - shop.measured_from;
}

double shop_listened_s(void)
{
    uint64_t sum_us = 0;
    for (uint32_t label = 0; label < label_count; label++)
        sum_us += net.devices[label].listened_us;
    return in_seconds(sum_us) / label_count;
}

double shop_listened_s_a_day(void)
{
    return shop_listened_s() * (double)DAY / (double)(net.now - shop.measured_from);
}

double shop_requests(void)
{
    uint64_t sum = 0;
    for (uint32_t label = 0; label < label_count; label++)
        sum += net.devices[label].requests;
    return (double)sum / label_count;
}

double shop_lag_s(void)
{
    return in_seconds(shop.lag_us) / (double)shop.lags;
}
