/* Slots, duty cycles, overheads and holds: the server keeps to them, and clients are served. */
#include "support/air_time.h"
#include "support/channel.h"

#include "wire/frame.h"

static channel_device *const label = &channel.devices[0];

static void use_duty_cycle(void)
{
    channel.link.duty_cycle_ppm = 10000;
    channel.server_config.interval_us = 300 * SECOND;
}

static void use_slots(void)
{
    channel.link.slot_us = 32 * SECOND;
    channel.link.slot_phase_us = 5 * SECOND + 123;
}

static void use_lora(void)
{
    use_duty_cycle();
    channel.link.air_time = lora_air_us;
    channel.link.overhead_bytes = 0;
}

enum {
    LINK_DUTY,
    LINK_SLOTS,
    LINK_TWO_POINTS,
    LINK_LORA,
    LINK_SMALL_FRAMES,
    LINK_TIGHT_SLOTS,
    LINK_FAST_DUTY,
    LINK_PACKED,
    LINK_HELD,
    LINK_HELD_AND_PACKED,
    LINK_OVERHEAD,
    LINK_KINDS
};

static void use_fast_link(void)
{
    channel.link.bits_per_second = 250000;
    channel.server_config.interval_us = 20 * SECOND;
    channel.server_config.reports = 5;
}

/* Returns the interval. */
static uint64_t use_link(int kind)
{
    mobcache_link *link = &channel.link;
    if (kind >= LINK_TIGHT_SLOTS)
        use_fast_link();
    if (kind == LINK_DUTY || kind == LINK_SMALL_FRAMES)
        use_duty_cycle();
    if (kind == LINK_SLOTS || kind == LINK_TWO_POINTS)
        use_slots();
    if (kind == LINK_TWO_POINTS)
        link->duty_cycle_ppm = 10000;
    if (kind == LINK_LORA)
        use_lora();
    if (kind == LINK_SMALL_FRAMES)
        channel.server_config.mtu = channel.client_config.mtu = MOBCACHE_ABSOLUTE_MIN_MTU;
    if (kind == LINK_TIGHT_SLOTS)
        link->slot_us = 1250;
    if (kind == LINK_FAST_DUTY)
        link->duty_cycle_ppm = 100000;
    if (kind == LINK_PACKED || kind == LINK_HELD_AND_PACKED)
        link->flags = MOBCACHE_LINK_PACK;
    if (kind == LINK_HELD || kind == LINK_HELD_AND_PACKED)
        link->hold_us = 307200;
    if (kind == LINK_OVERHEAD)
        link->overhead_bytes = 200;
    channel.without_part = kind == LINK_HELD || kind == LINK_OVERHEAD;
    channel.client_config.period_ms =
        channel.server_config.interval_us / channel.server_config.reports / 1000;
    return channel.server_config.interval_us;
}

START_TEST(a_duty_cycle_of_one_percent_costs_a_label_little_listening)
{
    use_duty_cycle();
    channel.update_every_us = 30 * MINUTE;
    channel_start(1);
    channel_run(SECOND);
    channel_refresh(3, 30 * MINUTE, 24 * HOUR);
    ck_assert_uint_eq(label->answered, label->queried);
    ck_assert_uint_le(label->listened_us, channel.now / 400);
    ck_assert_uint_le(channel.air_us, channel.now / 100);
}
END_TEST

START_TEST(a_label_listens_only_at_slots)
{
    use_slots();
    channel.update_every_us = 10 * MINUTE;
    channel_start(1);
    channel_refresh(3, 10 * MINUTE, 1);
    label->listened_off_slot_us = 0;
    channel_refresh(3, 10 * MINUTE, 24 * HOUR);
    channel_query(label, 100, 1, MOBCACHE_QUERY_PRIORITY);
    channel_finish(label, 33 * SECOND);
    ck_assert_uint_eq(label->answered, label->queried);
    /* Only the margin for a clock that has slept through several reports reaches further. */
    ck_assert_uint_le(label->listened_off_slot_us, label->listened_us / 20);
    ck_assert_uint_le(label->listened_us, channel.now / 1000);
}
END_TEST

START_TEST(a_new_client_searches_for_one_step_and_not_a_period)
{
    use_duty_cycle();
    channel_start(1);
    channel_run(SECOND);
    channel_query(label, 0, 1, 0);
    channel_finish(label, 301 * SECOND);
    ck_assert_uint_le(label->listened_us, 61 * SECOND);
}
END_TEST

/* With no loss, a second request shows that an announced time was wrong. */
START_TEST(announced_times_are_true)
{
    uint64_t interval_us = use_link(_i % LINK_KINDS);
    if (_i >= LINK_KINDS && !channel.without_part) {
        channel.clock_ppm = _i >= 2 * LINK_KINDS ? -20000 : 20000;
        channel.client_config.drift_ppm = 30000;
    }
    channel.client_config.listen = MOBCACHE_LISTEN_ALWAYS;
    channel_start(3);
    channel_run(6 * interval_us + 2 * SECOND);
    uint32_t room =
        _i % LINK_KINDS == LINK_TWO_POINTS || _i % LINK_KINDS == LINK_SMALL_FRAMES ? 1 : 3;
    for (uint32_t round = 0; round < 20; round++) {
        for (uint32_t i = 0; i < 3; i++) {
            uint32_t first = (3 * round + i) * 3;
            channel.sizes[first] = room > 1 && i == round % 3 ? 100 + round : 4 + round % 9;
            channel_query(&channel.devices[i], first, room, 0);
        }
        channel_run(2 * interval_us);
        for (uint32_t i = 0; i < 3; i++) {
            channel_finish(&channel.devices[i], 0);
            ck_assert_uint_eq(channel.devices[i].requests, round + 1);
        }
    }
}
END_TEST

START_TEST(every_link_serves_all_through_loss_and_a_busy_transport)
{
    uint64_t interval_us = use_link(_i);
    channel.loss = channel.busy = 0.1;
    channel.update_every_us = interval_us;
    channel.updated_items = 24;
    channel.sizes[1] = 150;
    channel.uplink.duty_cycle_ppm = channel.without_part ? 0 : channel.link.duty_cycle_ppm;
    channel_start(4);
    channel_refresh(3, 60 * interval_us, 1200 * interval_us);
    for (uint32_t i = 0; i < 4; i++)
        ck_assert_uint_eq(channel.devices[i].answered, channel.devices[i].queried);
}
END_TEST

static uint32_t messages[MOBC_FRAME_REQUEST], most_items;
static size_t first_frame_size;

static void count_messages(const channel_frame *frame)
{
    for (uint32_t type = 0; type < MOBC_FRAME_REQUEST; type++)
        messages[type] += channel_count_messages(frame, type);
    uint32_t items = channel_count_messages(frame, MOBC_FRAME_ITEM);
    if (items > most_items && channel_count_messages(frame, MOBC_FRAME_IR)) {
        most_items = items;
        first_frame_size = frame->size;
    }
}

static void start_counting(void)
{
    memset(messages, 0, sizeof messages);
    most_items = 0;
    channel.on_frame = count_messages;
}

START_TEST(a_report_carries_the_small_items_and_needs_no_schedule)
{
    use_lora();
    channel.update_every_us = 173 * SECOND;
    channel.updated_items = 200;
    channel_start(1);
    channel_refresh(2, HOUR, 1);
    channel.update_every_us = 0;
    channel_run(300 * SECOND - channel.now % (300 * SECOND) + SECOND);
    channel_update(201);
    channel_update(202);
    channel_query(label, 201, 2, 0);
    start_counting();
    label->listened_us = 0;
    channel_finish(label, 300 * SECOND);
    ck_assert_uint_eq(most_items, 2);
    ck_assert_uint_le(first_frame_size, 70);
    channel_run(299 * SECOND);
    ck_assert_uint_eq(messages[MOBC_FRAME_SCHEDULE], 0);
}
END_TEST

START_TEST(small_items_pass_a_long_one_in_the_reports_frame)
{
    use_lora();
    channel.sizes[0] = 1000;
    channel_start(2);
    channel_device *other = &channel.devices[1];
    channel_run(SECOND);
    channel_query(label, 0, 1, 0);
    channel_run(400 * SECOND);
    channel_query(other, 1, 2, 0);
    channel_finish(other, 200 * SECOND);
    ck_assert_uint_eq(label->open, 1);
    channel_finish(label, 1000 * SECOND);
    ck_assert_uint_eq(label->answered, 1);
}
END_TEST

static mobcache_status next_component(void *user, uint64_t first_id, uint8_t *buffer,
                                      size_t capacity, mobcache_component *component)
{
    (void)user;
    component->id = first_id;
    component->size = 16;
    memset(buffer, 0, capacity);
    return first_id < 100 ? MOBCACHE_OK : MOBCACHE_NOT_FOUND;
}

/* At some MTUs, the hot components alone fill the point that the report leaves. */
START_TEST(policies_take_turns_on_two_points)
{
    uint64_t interval_us = use_link(LINK_TWO_POINTS);
    channel.server_config.mtu = MOBCACHE_MIN_MTU + (uint32_t)_i;
    channel_start(0);
    const mobcache_hot_server_config hot = {.struct_size = sizeof hot, .next = next_component};
    CHANNEL_ATTACH(hot_server, channel.server, &hot);
    CHANNEL_ATTACH(age_server, channel.server, NULL);
    start_counting();
    channel_run(40 * interval_us);
    ck_assert_uint_ge(messages[MOBC_FRAME_HOT], 15);
    ck_assert_uint_ge(messages[MOBC_FRAME_CLOCK], 15);
}
END_TEST

/* The report alone fills one point, two, or more than the period has. */
START_TEST(items_verdicts_and_policies_all_progress_on_two_points)
{
    uint64_t interval_us = use_link(LINK_TWO_POINTS);
    channel.knows_stamps = true;
    channel.server_config.window = 2;
    channel.sizes[0] = 400;
    channel_start(2);
    const mobcache_hot_server_config hot = {.struct_size = sizeof hot, .next = next_component};
    CHANNEL_ATTACH(hot_server, channel.server, &hot);
    channel_device *sleeper = &channel.devices[1];
    channel_query(sleeper, 10, 1, 0);
    channel_finish(sleeper, 10 * interval_us);
    sleeper->asleep = true;

    start_counting();
    for (uint64_t round = 0; round < 120; round++) {
        /* Ids that are far apart take about 8 bytes each. */
        for (uint64_t i = 1; i <= 3 * (uint64_t)_i; i++)
            channel_update((channel_random(UINT32_MAX) << 30) + 255);
        if (round == 40) {
            for (uint64_t i = 0; i < CHANNEL_ITEMS; i++)
                channel_update(i * CHANNEL_ITEMS + 255);
            channel_query(label, 0, 1, 0);
        }
        if (round == 60) {
            sleeper->asleep = false;
            channel_query(sleeper, 10, 1, 0);
        }
        channel_run(interval_us);
    }
    ck_assert_uint_eq(label->answered, 1);
    ck_assert_uint_eq(sleeper->answered, 2);
    ck_assert_uint_eq(sleeper->hits, 1);
    ck_assert_uint_ge(messages[MOBC_FRAME_VERDICT], 1);
    ck_assert_uint_ge(messages[MOBC_FRAME_HOT], 10);
}
END_TEST

/* Packing makes frames shorter than forecast, by more than any margin on so slow a link. */
START_TEST(a_schedule_comes_when_announced_after_a_packed_report)
{
    channel.link.bits_per_second = 250;
    channel.link.overhead_bytes = 32;
    channel.link.flags = MOBCACHE_LINK_PACK;
    channel.server_config.mtu = MOBCACHE_ABSOLUTE_MIN_MTU;
    channel.server_config.interval_us = 16 * SECOND;
    channel.update_every_us = 10 * SECOND;
    channel.updated_items = 30;
    channel_start(1);
    channel_refresh(2, 3 * MINUTE, 3 * HOUR);
    ck_assert_uint_eq(label->answered, label->queried);
}
END_TEST

START_TEST(a_grid_shrinks_the_window_rather_than_delay_reports)
{
    use_lora();
    channel_start(1);
    for (uint32_t interval = 0; interval < 50; interval++) {
        for (uint32_t i = 0; i < 12; i++)
            channel_update(channel_random(UINT32_MAX) << 30);
        channel_run(300 * SECOND);
    }
    mobcache_server_stats stats = {.struct_size = sizeof stats};
    ck_assert_ok(mobcache_server_get_stats(channel.server, &stats));
    ck_assert_uint_eq(stats.reports, 50);
}
END_TEST

START_TEST(a_server_that_is_always_polled_late_still_serves)
{
    uint64_t interval_us = use_link(_i ? LINK_SLOTS : LINK_DUTY);
    channel.poll_delay_us = 300 * MILLISECOND;
    channel.update_every_us = interval_us;
    channel_start(1);
    channel_refresh(3, 10 * interval_us, 100 * interval_us);
    ck_assert_uint_eq(label->answered, label->queried);
    ck_assert_uint_ge(channel.reports, 95);
}
END_TEST

START_TEST(the_uplink_keeps_its_duty_cycle_even_through_a_reboot)
{
    use_fast_link();
    channel.uplink.duty_cycle_ppm = 10000;
    channel.clock_ppm = 20000;
    channel.client_config.drift_ppm = 30000;
    channel.link_config.flags = MOBCACHE_LINK_CONFIG_CLOCK_KEPT;
    channel_start(1);
    for (uint64_t id = 0; id < 40; id++) {
        channel_query(label, id, 1, MOBCACHE_QUERY_PRIORITY);
        channel_finish(label, 20 * SECOND);
        if (id % 2) {
            channel_power_off(label);
            channel_power_on(label);
        }
    }
    /* Each request of 11 bytes and its off-time take 10.9 s, and little more was waited. */
    ck_assert_uint_eq(label->requests, 40);
    ck_assert_uint_le(channel.now, 40 * 11500 * MILLISECOND);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, channel_reset, channel_reset);
    tcase_add_test(tests, a_duty_cycle_of_one_percent_costs_a_label_little_listening);
    tcase_add_test(tests, a_label_listens_only_at_slots);
    tcase_add_test(tests, a_new_client_searches_for_one_step_and_not_a_period);
    tcase_add_loop_test(tests, announced_times_are_true, 0, 3 * LINK_KINDS);
    tcase_add_loop_test(tests, every_link_serves_all_through_loss_and_a_busy_transport, 0,
                        LINK_KINDS);
    tcase_add_test(tests, a_report_carries_the_small_items_and_needs_no_schedule);
    tcase_add_test(tests, small_items_pass_a_long_one_in_the_reports_frame);
    tcase_add_loop_test(tests, policies_take_turns_on_two_points, 0, 24);
    tcase_add_loop_test(tests, items_verdicts_and_policies_all_progress_on_two_points, 0, 7);
    tcase_add_test(tests, a_schedule_comes_when_announced_after_a_packed_report);
    tcase_add_test(tests, a_grid_shrinks_the_window_rather_than_delay_reports);
    tcase_add_loop_test(tests, a_server_that_is_always_polled_late_still_serves, 0, 2);
    tcase_add_test(tests, the_uplink_keeps_its_duty_cycle_even_through_a_reboot);
}
