/* Links that cannot carry their schedule, and stamps and items that cannot fit a small frame. */
#include "support/channel.h"

#include "wire/item.h"

static mobcache_server_config *const config = &channel.server_config;
static channel_device *const label = &channel.devices[0];

static const char *rejected_by_server(void)
{
    const char *field = "nothing";
    mobcache_status status = mobcache_server_size(config, &(size_t){0}, &field);
    return status == MOBCACHE_INVALID ? field : mobcache_strerror(status);
}

#define REJECTS(change, field)                                                                     \
    do {                                                                                           \
        channel_reset();                                                                           \
        (void)(change);                                                                            \
        ck_assert_str_eq(rejected_by_server(), field);                                             \
    } while (0)

static uint32_t a_minute_on_air(void *user, size_t size)
{
    (void)user, (void)size;
    return MINUTE;
}

START_TEST(a_schedule_that_the_link_cannot_carry_is_refused)
{
    mobcache_link *link = &channel.link;
    REJECTS(link->slot_us = 128 * SECOND, "link.slot_us");
    REJECTS(link->slot_us = 30 * SECOND, "link.slot_us");
    REJECTS((link->slot_us = 32 * SECOND, config->reports = 4), "link.slot_us");
    REJECTS((link->slot_us = 32 * SECOND, link->duty_cycle_ppm = 9000), "link.duty_cycle_ppm");
    REJECTS(link->duty_cycle_ppm = 9000, "link.duty_cycle_ppm");
    REJECTS(link->hold_us = 16 * SECOND, "link.hold_us");
    REJECTS(link->bits_per_second = 31, "link.bits_per_second");
    REJECTS((link->overhead_bytes = 0, link->air_time = a_minute_on_air), "link.air_time");
    REJECTS((link->duty_cycle_ppm = 100000, link->lead_us = 40 * SECOND), "link.lead_us");
}
END_TEST

START_TEST(a_bad_field_is_named)
{
    mobcache_link *link = &channel.link;
    REJECTS(link->struct_size = 0, "link.struct_size");
    REJECTS(link->flags = MOBCACHE_LINK_CONFIG_CLOCK_KEPT, "link.flags");
    REJECTS(link->bits_per_second = 0, "link.bits_per_second");
    REJECTS(link->overhead_bytes = 65536, "link.overhead_bytes");
    REJECTS(link->air_time = a_minute_on_air, "link.overhead_bytes");
    REJECTS(link->duty_cycle_ppm = MOBCACHE_PPM + 1, "link.duty_cycle_ppm");
    REJECTS(link->slot_phase_us = 1, "link.slot_phase_us");
    REJECTS(link->lead_us = link->slot_us = SECOND, "link.lead_us");
    REJECTS(link->reserved = 1, "link.reserved");
    REJECTS(config->reserved = link, "reserved");
    REJECTS(config->long_interval_us = HOUR, "interval_us");
    REJECTS((config->interval_us = 0, config->long_interval_us = 24 * HOUR + 1),
            "long_interval_us");
    REJECTS(config->mtu = MOBCACHE_ABSOLUTE_MIN_MTU - 1, "mtu");
}
END_TEST

static const char *rejected_by_client(void)
{
    const char *field = "nothing";
    mobcache_link_size(label->handle, &channel.link_config, &(size_t){0}, &field);
    return field;
}

START_TEST(a_bad_field_of_the_clients_part_is_named)
{
    channel.without_part = true;
    channel_start(1);
    channel.uplink = (mobcache_link){.duty_cycle_ppm = MOBCACHE_PPM + 1, .overhead_bytes = 65536};
    channel.link_config.flags = MOBCACHE_LINK_PACK;
    ck_assert_str_eq(rejected_by_client(), "flags");
    channel.link_config.flags = 0;
    ck_assert_str_eq(rejected_by_client(), "uplink.struct_size");
    channel.uplink.struct_size = sizeof channel.uplink;
    ck_assert_str_eq(rejected_by_client(), "uplink.duty_cycle_ppm");
    channel.uplink.duty_cycle_ppm = 10000;
    ck_assert_str_eq(rejected_by_client(), "uplink.overhead_bytes");
    channel.uplink.overhead_bytes = 0;
    ck_assert_str_eq(rejected_by_client(), "uplink.bits_per_second");
    channel.uplink.reserved = 1;
    ck_assert_str_eq(rejected_by_client(), "uplink.reserved");
    channel.uplink.flags = MOBCACHE_LINK_CONFIG_CLOCK_KEPT;
    ck_assert_str_eq(rejected_by_client(), "uplink.flags");

    CHANNEL_ATTACH(link, label->handle, NULL);
    ck_assert_status(mobcache_link_attach(label->handle, channel_block(256), 256, NULL),
                     MOBCACHE_INVALID);
}
END_TEST

/* The frames are as small as they may be, and the header is wide. */
static void use_smallest_frames(void)
{
    config->mtu = channel.client_config.mtu = MOBCACHE_ABSOLUTE_MIN_MTU;
    config->epoch = config->sender = UINT32_MAX;
}

START_TEST(small_frames_serve_a_client_that_has_no_part)
{
    config->mtu = channel.client_config.mtu = _i ? 51 : 48;
    config->link = NULL;
    config->bits_per_second = channel.link.bits_per_second;
    config->interval_us = 20 * SECOND;
    channel.link.overhead_bytes = 0;
    channel.without_part = true;
    channel.update_every_us = 10 * MINUTE;
    channel_start(1);
    channel_refresh(3, 10 * MINUTE, 6 * HOUR);
    ck_assert_uint_eq(label->answered, label->queried);
}
END_TEST

START_TEST(a_header_that_leaves_no_room_is_refused)
{
    REJECTS((use_smallest_frames(), config->stamp = UINT64_MAX / 2), "stamp");
    REJECTS((use_smallest_frames(), config->database = UINT32_MAX), "mtu");
}
END_TEST

/* Every message must still be sent with the widest stamp that is accepted, and the widest ids. */
START_TEST(a_stamp_that_cannot_fit_is_refused_and_all_others_work)
{
    use_smallest_frames();
    config->epoch = config->sender = _i & 1 ? UINT32_MAX : 1u << 14;
    channel.link.slot_us = _i & 2 ? 4 * SECOND : 0;
    channel.knows_stamps = true;
    uint64_t widest = 0;
    for (config->stamp = 127; mobcache_server_size(config, &(size_t){0}, NULL) == MOBCACHE_OK;) {
        widest = config->stamp;
        config->stamp = widest << 7 | 127;
    }
    config->stamp = widest - 40;
    channel.sizes[UINT8_MAX] = 60;
    channel_start(1);
    for (uint64_t round = 0; round < 4; round++) {
        channel_query(label, UINT64_MAX - 2, 3, 0);
        channel_finish(label, HOUR);
        for (uint64_t i = 0; i < 10; i++)
            channel_update(UINT64_MAX - i * (UINT64_MAX / 10));
        channel_run(round * 20 * MINUTE);
    }
    ck_assert_uint_eq(label->answered, 12);
    ck_assert_uint_eq(label->hits, 6);

    ck_assert_status(mobcache_server_update(channel.server, &(uint64_t){1}, 1, 0),
                     MOBCACHE_TOO_LARGE);
    ck_assert_status(mobcache_server_skip(channel.server, widest + 1), MOBCACHE_TOO_LARGE);
}
END_TEST

/* Its id, sizes, age, update gap and index take 25 bytes. */
START_TEST(an_item_whose_fields_fill_the_frame_is_too_large)
{
    for (uint32_t room = 17; room < 30; room++) {
        mobc_piece piece = {.id = UINT64_MAX, .shape = {1u << 21, MOBCACHE_MAX_ITEM, 0}};
        uint32_t overhead = mobc_piece_fit(&piece, 1, room);
        ck_assert_status(piece.status, room > 25 ? MOBCACHE_OK : MOBCACHE_TOO_LARGE);
        ck_assert_uint_ge(piece.shape.piece_size, 1);
        ck_assert_uint_le(overhead + piece.shape.piece_size, room);
    }
}
END_TEST

START_TEST(a_report_that_cannot_be_encoded_says_so)
{
    const mobcache_report_config sizes = {sizeof sizes, 1};
    const mobcache_report_header header = {.struct_size = sizeof header,
                                           .kind = MOBCACHE_REPORT_IR,
                                           .database = UINT32_MAX,
                                           .epoch = UINT32_MAX,
                                           .sender = UINT32_MAX,
                                           .sequence = (uint64_t)1 << 48,
                                           .stamp = UINT64_MAX - 1};
    mobcache_report *report;
    ck_assert_ok(mobcache_report_new(&sizes, &report));
    ck_assert_ok(mobcache_report_begin(report, &header));
    ck_assert_ok(mobcache_report_add(report, UINT64_MAX, 1));
    uint8_t frame[MOBCACHE_MIN_MTU];
    uint64_t cursor = 0;
    size_t size;
    ck_assert_ok(mobcache_report_encode(report, &cursor, frame, MOBCACHE_ABSOLUTE_MIN_MTU, &size));
    ck_assert_status(
        mobcache_report_encode(report, &cursor, frame, MOBCACHE_ABSOLUTE_MIN_MTU, &size),
        MOBCACHE_TOO_LARGE);
    ck_assert_ok(mobcache_report_encode(report, &cursor, frame, MOBCACHE_MIN_MTU, &size));
    mobcache_report_free(report);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, channel_reset, channel_reset);
    tcase_add_test(tests, a_schedule_that_the_link_cannot_carry_is_refused);
    tcase_add_test(tests, a_bad_field_is_named);
    tcase_add_test(tests, a_bad_field_of_the_clients_part_is_named);
    tcase_add_loop_test(tests, small_frames_serve_a_client_that_has_no_part, 0, 2);
    tcase_add_test(tests, a_header_that_leaves_no_room_is_refused);
    tcase_add_loop_test(tests, a_stamp_that_cannot_fit_is_refused_and_all_others_work, 0, 4);
    tcase_add_test(tests, an_item_whose_fields_fill_the_frame_is_too_large);
    tcase_add_test(tests, a_report_that_cannot_be_encoded_says_so);
}
