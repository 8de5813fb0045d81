/* Labels on LoRa at spreading factor 9 with a 1% duty cycle: 200 items of 8 bytes, one of which
 * changes every 173 s, and a report every 300 s. */
#include "support/air_time.h"
#include "support/channel.h"

#include <string.h>

#define INTERVAL (300 * SECOND)

enum {
    ITEMS = 200,
    LABELS = CHANNEL_DEVICES,
    WATCHES = 3
};

static struct {
    uint32_t versions[LABELS][WATCHES];
    uint64_t changed_at[LABELS * WATCHES];
    uint64_t lag_us;
    uint32_t values;
} seen;

static void take_notice(void *user, uint32_t notice, const mobcache_answer *answer)
{
    ck_assert(notice == MOBCACHE_NOTICE_VALUE && answer->status == MOBCACHE_OK);
    uint32_t *last = (uint32_t *)user + answer->tag, version;
    memcpy(&version, answer->value, sizeof version);
    ck_assert_uint_ge(version, *last);
    *last = version;
    seen.values++;
    seen.lag_us += channel.now - seen.changed_at[answer->id];
}

static void start_shop(uint32_t cycle_ppm, uint32_t client_flags)
{
    channel_reset();
    memset(&seen, 0, sizeof seen);
    channel.link.duty_cycle_ppm = 10000;
    channel.link.air_time = lora_air_us;
    channel.link.overhead_bytes = 0;
    channel.server_config.interval_us = INTERVAL;
    channel.client_config.period_ms = INTERVAL / 1000;
    channel.client_config.flags = client_flags;
    channel_start(LABELS);

    mobcache_publisher_config publisher = {sizeof publisher, .cycle_ppm = cycle_ppm};
    CHANNEL_ATTACH(publisher, channel.server, &publisher);
    for (uint64_t id = 0; id < ITEMS; id++)
        ck_assert_ok(mobcache_server_publish(channel.server, id));
    for (uint32_t label = 0; label < LABELS; label++) {
        mobcache_client *client = channel.devices[label].handle;
        mobcache_watches_config watches = {sizeof watches, WATCHES, take_notice,
                                           seen.versions[label], .crowd = 15};
        CHANNEL_ATTACH(watches, client, &watches);
        for (uint32_t row = 0; row < WATCHES; row++) {
            mobcache_watch_options options = {sizeof options, .tag = row};
            ck_assert_ok(mobcache_client_watch(client, label * WATCHES + row, &options));
        }
    }
    channel_run(6 * HOUR);
    for (uint32_t label = 0; label < LABELS; label++)
        channel.devices[label].listened_us = channel.devices[label].requests = 0;
    ck_assert_uint_eq(seen.values, LABELS * WATCHES);
    seen.values = 0;
    seen.lag_us = channel.air_us = 0;
}

static void change(uint64_t id)
{
    channel_update(id);
    if (id < LABELS * WATCHES)
        seen.changed_at[id] = channel.now;
}

static void run_a_day(void)
{
    for (uint64_t end = channel.now + 24 * HOUR; channel.now < end;) {
        change(channel_random(ITEMS));
        channel_run(channel_random(2 * 173 * SECOND));
    }
}

static void assert_all_current(void)
{
    for (uint32_t id = 0; id < LABELS * WATCHES; id++)
        ck_assert_uint_eq(seen.versions[id / WATCHES][id % WATCHES], channel.versions[id]);
}

static uint32_t count_requests(void)
{
    uint32_t requests = 0;
    for (uint32_t label = 0; label < LABELS; label++)
        requests += channel.devices[label].requests;
    return requests;
}

/* A check-in of 8 bytes costs as much charge as 2.2 s of listening. */
START_TEST(a_label_hears_one_short_frame_an_interval_and_never_asks)
{
    start_shop(_i ? MOBCACHE_PPM / 2 : 0, 0);
    run_a_day();
    channel_run(INTERVAL);
    assert_all_current();
    ck_assert_uint_eq(count_requests(), 0);
    ck_assert_uint_lt(channel.devices[0].listened_us / (24 * HOUR / INTERVAL), 540 * MILLISECOND);
    ck_assert_uint_lt(seen.lag_us / seen.values, 200 * SECOND);
}

START_TEST(a_change_of_many_prices_at_once_needs_no_request)
{
    start_shop(0, 0);
    for (uint64_t id = 0; id < (uint64_t)10 << _i; id++)
        change(id);
    channel_run(8 * INTERVAL);
    assert_all_current();
    ck_assert_uint_eq(count_requests(), 0);
}

START_TEST(labels_end_with_the_last_values_despite_loss)
{
    start_shop(_i ? MOBCACHE_PPM / 2 : 0, _i ? MOBCACHE_CLIENT_NO_UPLINK : 0);
    channel.loss = 0.2;
    run_a_day();
    channel_run(12 * HOUR);
    assert_all_current();
}

START_TEST(the_cycle_takes_about_its_share_of_the_duty_cycle)
{
    uint32_t share_ppm = 125000u << _i;
    start_shop(0, 0);
    channel_run(24 * HOUR);
    double reports_us = (double)channel.air_us;
    start_shop(share_ppm, 0);
    channel_run(24 * HOUR);
    double share = ((double)channel.air_us - reports_us) / (24.0 * HOUR / 100);
    ck_assert_double_eq_tol(share * MOBCACHE_PPM, share_ppm, share_ppm * 0.25);
}

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_label_hears_one_short_frame_an_interval_and_never_asks, 0, 2);
    tcase_add_loop_test(tests, a_change_of_many_prices_at_once_needs_no_request, 0, 4);
    tcase_add_loop_test(tests, labels_end_with_the_last_values_despite_loss, 0, 2);
    tcase_add_loop_test(tests, the_cycle_takes_about_its_share_of_the_duty_cycle, 0, 3);
}
