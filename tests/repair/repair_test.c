/* Repair between a server and clients that hold their items in RAM. */
#include "repair/scenarios.h"
#include "support/suite.h"
#include "wire/repair.h"

enum {
    ITEM = 1,
    OTHER = 2,
    IMAGE_SIZE = 4736,
    IMAGE_FRAGMENTS = 58
};

static uint32_t frames_heard;

static void start(void)
{
    cell_reset(1);
    cell.items[ITEM].size = IMAGE_SIZE;
    frames_heard = 0;
}

static void finish(void)
{
    cell_reset(0);
}

static cell_client *open_cell(bool repairs, uint32_t parts)
{
    cell_start_server(repairs);
    cell_client *client = cell_add_client(parts);
    cell_run(25 * CELL_SECOND);
    return client;
}

static void run_until_frames(uint64_t count)
{
    while (cell.item_frames < count)
        cell_run(CELL_SECOND / 1000);
}

static bool is_item_frame(const cell_frame *frame)
{
    return cell_frame_type(frame) == MOBC_FRAME_ITEM || cell_frame_type(frame) == MOBC_FRAME_REPAIR;
}

/* Each client loses 8 frames of the first broadcast that no other client loses. */
static bool lose_own_eight(cell_client *client, cell_frame *frame)
{
    uint64_t first = 3 + 8 * (uint64_t)(client - cell.clients);
    return is_item_frame(frame) && cell.item_frames >= first && cell.item_frames < first + 8;
}

static double cost_of(const scenario *setup, uint64_t seed)
{
    scenario_result result = scenario_run(setup, seed);
    ck_assert(result.is_answered);
    return (double)result.bytes / (double)scenario_plain_bytes(setup);
}

START_TEST(an_image_reaches_a_crowd_for_little_more_than_its_bytes)
{
    scenario image = {.size = IMAGE_SIZE, .mtu = 110, .clients = 100, .repairs = true};
    image.loss_percent = 5;
    ck_assert_double_le(cost_of(&image, (uint64_t)_i), 1.35);
    image.loss_percent = 20;
    ck_assert_double_le(cost_of(&image, (uint64_t)_i), 1.75);
}
END_TEST

START_TEST(a_long_item_arrives_between_its_changes)
{
    scenario changing = {.size = 300000,
                         .mtu = 64,
                         .clients = 1,
                         .loss_percent = 5,
                         .change_s = 300,
                         .repairs = true};
    ck_assert_double_le(cost_of(&changing, 1), 1.3);
}
END_TEST

START_TEST(one_coded_fragment_makes_up_for_a_different_loss_at_each_client)
{
    cell.on_downlink = lose_own_eight;
    open_cell(true, CELL_REPAIR);
    for (uint32_t i = 0; i < 5; i++)
        cell_query(i ? cell_add_client(CELL_REPAIR) : cell.clients, ITEM, 0);
    ck_assert(cell_finish(CELL_HOUR));
    cell_run(60 * CELL_SECOND);
    /* The checksum, fragment 0 again, and 8 coded fragments with 2 spare. */
    ck_assert_uint_eq(cell.item_frames, IMAGE_FRAGMENTS + 1 + 1 + 10);
}
END_TEST

START_TEST(a_priority_repair_leaves_the_requests_of_dozing_clients_alone)
{
    cell.on_downlink = lose_own_eight;
    cell_client *patient = open_cell(true, CELL_REPAIR), *hurried = cell_add_client(CELL_REPAIR);
    cell_query(patient, ITEM, 0);
    cell_query(hurried, ITEM, 0);
    run_until_frames(IMAGE_FRAGMENTS + 1);
    for (uint64_t requests = patient->requests; patient->requests == requests;)
        cell_run(CELL_SECOND / 10);
    cell_query(hurried, ITEM, MOBCACHE_QUERY_PRIORITY);
    uint64_t requests = patient->requests;
    ck_assert(cell_finish(CELL_HOUR));
    ck_assert_uint_eq(patient->requests, requests);
}
END_TEST

static bool lose_everything(cell_client *client, cell_frame *frame)
{
    (void)client, (void)frame;
    return true;
}

static bool lose_every_request(cell_frame *frame)
{
    (void)frame;
    return true;
}

START_TEST(a_client_that_is_searching_asks_for_no_coded_fragments)
{
    cell.on_downlink = lose_own_eight;
    cell_client *client = open_cell(true, CELL_REPAIR);
    cell_query(client, ITEM, 0);
    run_until_frames(IMAGE_FRAGMENTS + 1);
    cell.on_downlink = lose_everything;
    cell.on_uplink = lose_every_request;
    cell_run(60 * CELL_SECOND);
    cell.on_uplink = NULL;
    cell.item_frames = client->requests = 0;
    cell_run(600 * CELL_SECOND);
    ck_assert_uint_gt(cell.item_frames, 0);
    ck_assert_uint_le(cell.item_frames, client->requests);
    cell.on_downlink = NULL;
    ck_assert(cell_finish(CELL_HOUR));
}
END_TEST

START_TEST(items_of_every_shape_arrive)
{
    static const uint32_t sizes[] = {4, 83, 90, 95, 166, 167, 5311, 5312, 5313, 8192};
    static const uint32_t mtus[] = {MOBCACHE_MIN_MTU, 110, 1500};
    cell.server_config.mtu = cell.client_config.mtu = mtus[_i];
    cell.loss_percent = 30;
    cell_client *client = open_cell(true, CELL_REPAIR);
    for (size_t i = 0; i < MOBC_COUNT(sizes); i++) {
        cell.items[ITEM].size = sizes[i];
        cell_update(ITEM);
        ck_assert_ok(cell_get(client, ITEM));
    }
}
END_TEST

START_TEST(either_half_works_without_the_other)
{
    cell.loss_percent = 10;
    cell_client *client = open_cell(_i, _i ? 0 : CELL_REPAIR);
    ck_assert_ok(cell_get(client, ITEM));
}
END_TEST

START_TEST(a_plain_request_gets_the_whole_item_beside_one_for_repair)
{
    cell.on_downlink = lose_own_eight;
    cell_client *client = open_cell(true, CELL_REPAIR);
    cell_query(client, ITEM, 0);
    run_until_frames(IMAGE_FRAGMENTS + 1);
    cell_client *plain = cell_add_client(0);
    cell_run(5 * CELL_SECOND);
    ck_assert_ok(cell_get(plain, ITEM));
    ck_assert_uint_le(plain->requests, 2);
    ck_assert_uint_eq(client->open, 0);
}
END_TEST

START_TEST(upfront_repair_needs_no_second_request_and_a_client_dozes_once_it_has_enough)
{
    cell.repair_server_config.upfront_ppm = MOBCACHE_PPM;
    cell.on_downlink = lose_own_eight;
    cell_client *client = open_cell(true, CELL_REPAIR);
    cell_query(client, ITEM, 0);
    cell_run(CELL_SECOND);
    cell.on_uplink = lose_every_request;
    ck_assert(cell_finish(60 * CELL_SECOND));
    ck_assert_uint_le(cell.item_frames, IMAGE_FRAGMENTS + 1 + 8 + 1);
    uint64_t listened_us = client->listened_us;
    run_until_frames(2 * IMAGE_FRAGMENTS + 1);
    ck_assert_uint_eq(client->listened_us, listened_us);
}
END_TEST

static uint32_t lost_type;

static bool lose_one_type_before_the_item(cell_client *client, cell_frame *frame)
{
    (void)client;
    return cell_frame_type(frame) == lost_type && !cell.item_frames;
}

START_TEST(a_lost_report_or_schedule_does_not_lose_the_item)
{
    lost_type = _i ? MOBC_FRAME_IR : MOBC_FRAME_SCHEDULE;
    cell_client *client = open_cell(true, CELL_REPAIR);
    cell.on_downlink = lose_one_type_before_the_item;
    ck_assert_ok(cell_get(client, ITEM));
    ck_assert_uint_eq(cell.item_frames, IMAGE_FRAGMENTS + 1);
}
END_TEST

START_TEST(fragments_of_two_versions_never_mix)
{
    cell.on_downlink = lose_own_eight;
    cell_client *client = open_cell(true, CELL_REPAIR);
    cell_query(client, ITEM, 0);
    run_until_frames(IMAGE_FRAGMENTS + 1);
    /* The change comes before the request for repair, or while that waits. */
    for (uint64_t requests = client->requests; _i && client->requests == requests;)
        cell_run(CELL_SECOND / 10);
    cell_update(ITEM);
    ck_assert(cell_finish(CELL_HOUR));
    ck_assert_uint_eq(client->version, 2);
    ck_assert_uint_eq(cell.item_frames, 2 * (IMAGE_FRAGMENTS + 1));
}
END_TEST

static bool damage_one_fragment(cell_client *client, cell_frame *frame)
{
    (void)client;
    if (is_item_frame(frame) && ++frames_heard == 20) {
        frame->bytes[frame->size - 10] ^= 1;
        cell_reseal(frame);
    }
    return false;
}

START_TEST(a_wrong_fragment_in_a_sound_frame_is_caught_by_the_checksum)
{
    cell.on_downlink = damage_one_fragment;
    ck_assert_ok(cell_get(open_cell(true, CELL_REPAIR), ITEM));
    ck_assert_uint_eq(cell.item_frames, 2 * (IMAGE_FRAGMENTS + 1));
}
END_TEST

START_TEST(more_items_than_either_half_has_records_for_all_arrive)
{
    cell.repair_server_config.max_items = cell.repair_config.max_items = 1;
    cell.loss_percent = 20;
    open_cell(true, CELL_REPAIR);
    cell_add_client(CELL_REPAIR);
    for (uint64_t id = 1; id <= 6; id++) {
        cell.items[id].size = 3000;
        cell_query(&cell.clients[0], id, 0);
        cell_query(&cell.clients[1], 7 - id, 0);
    }
    ck_assert(cell_finish(CELL_HOUR));
}
END_TEST

START_TEST(a_priority_item_interrupts_a_long_one)
{
    cell.items[ITEM].size = cell.server_config.max_item_size = 100000;
    cell.client_config.max_item_size = 100000;
    cell.items[OTHER].size = 500;
    cell_client *client = open_cell(true, CELL_REPAIR), *hurried = cell_add_client(CELL_REPAIR);
    cell_query(client, ITEM, 0);
    run_until_frames(100);
    cell_query(hurried, OTHER, MOBCACHE_QUERY_PRIORITY);
    cell_run(CELL_SECOND);
    ck_assert_uint_eq(hurried->open, 0);
    ck_assert(cell_finish(20 * CELL_SECOND));
}
END_TEST

/* ---- Reading by range ---- */

static void read_by_range(void)
{
    cell.server_config.max_item_size = 64;
    cell.repair_server_config.read_range = cell_read_range;
    cell.items[ITEM].size = cell.client_config.max_item_size = 20000;
}

START_TEST(a_value_that_is_read_by_range_reaches_any_client)
{
    read_by_range();
    cell.loss_percent = 10;
    cell_client *client = open_cell(true, _i ? CELL_REPAIR : 0);
    ck_assert_ok(cell_get(client, ITEM));
    cell.items[OTHER].size = 65;
    ck_assert_ok(cell_get(client, OTHER));
}
END_TEST

START_TEST(a_value_over_the_limit_on_ranges_is_too_large)
{
    read_by_range();
    cell.repair_server_config.max_value_size = 19999;
    ck_assert_status(cell_get(open_cell(true, 0), ITEM), MOBCACHE_TOO_LARGE);
}
END_TEST

START_TEST(a_change_ends_a_broadcast_by_range)
{
    read_by_range();
    cell_client *client = open_cell(true, 0);
    cell_query(client, ITEM, 0);
    run_until_frames(30);
    if (_i == 0) {
        cell_update(ITEM);
    } else {
        /* The database has moved on before the server is told. */
        cell.items[ITEM].version++;
        cell.items[ITEM].changed_at = 1;
    }
    cell_run(3 * CELL_SECOND);
    ck_assert_uint_eq(cell.item_frames, _i == 0 ? 30 : MOBC_BLOCK_FRAGMENTS + 1);
    cell_update(ITEM);
    ck_assert(cell_finish(CELL_HOUR));
    ck_assert_uint_eq(client->version, 3);
}
END_TEST

static mobcache_status fail_first_reads(void *user, uint64_t id, uint64_t offset, uint8_t *buffer,
                                        size_t size, mobcache_item *item)
{
    return ++frames_heard <= 6 && frames_heard % 3 == 1
               ? MOBCACHE_IO
               : cell_read_range(user, id, offset, buffer, size, item);
}

START_TEST(a_failed_read_of_a_range_only_costs_time)
{
    read_by_range();
    cell.repair_server_config.read_range = fail_first_reads;
    ck_assert_ok(cell_get(open_cell(true, CELL_REPAIR), ITEM));
    mobcache_server_stats stats = {.struct_size = sizeof stats};
    ck_assert_ok(mobcache_server_get_stats(cell.server, &stats));
    ck_assert_uint_eq(stats.shed, 2);
}
END_TEST

/* ---- Size limits ---- */

START_TEST(a_client_that_cannot_hold_an_item_is_sent_one_fragment)
{
    cell.items[ITEM].size = cell.server_config.max_item_size = 300000;
    cell.client_config.max_item_size = 0;
    cell_start_server(_i & 1);
    cell_client *client = cell_add_client(0);
    if (_i & 2)
        cell_run(25 * CELL_SECOND);
    ck_assert_status(cell_get(client, ITEM), MOBCACHE_TOO_LARGE);
    cell_run(60 * CELL_SECOND);
    ck_assert_uint_eq(cell.item_frames, 1);
}
END_TEST

START_TEST(that_takes_nothing_from_a_client_that_can)
{
    cell_client *large = open_cell(false, 0);
    cell.client_config.max_item_size = IMAGE_SIZE - 1;
    cell_client *small = cell_add_client(0);
    cell_run(20 * CELL_SECOND);
    cell_query(_i ? small : large, ITEM, 0);
    cell_run(CELL_SECOND);
    cell_query(_i ? large : small, ITEM, 0);
    ck_assert(cell_finish(20 * CELL_SECOND));
    ck_assert_ok(large->status);
    ck_assert_status(small->status, MOBCACHE_TOO_LARGE);
}
END_TEST

START_TEST(bad_configs_are_named)
{
    cell_client *client = open_cell(false, 0);
    size_t size;
    const char *field;
    mobcache_repair_config config = {.struct_size = sizeof config, .max_items = 257};
    ck_assert_status(mobcache_repair_size(client->handle, &config, &size, &field),
                     MOBCACHE_INVALID);
    ck_assert_str_eq(field, "max_items");

    const struct {
        mobcache_repair_server_config config;
        const char *field;
    } cases[] = {{{.max_items = 4097}, "max_items"},
                 {{.upfront_ppm = 3 * MOBCACHE_PPM + 1}, "upfront_ppm"},
                 {{.max_value_size = 100000}, "read_range"},
                 {{.max_value_size = MOBCACHE_MAX_ITEM + 1}, "max_value_size"}};
    for (size_t i = 0; i < MOBC_COUNT(cases); i++) {
        mobcache_repair_server_config bad = cases[i].config;
        bad.struct_size = sizeof bad;
        ck_assert_status(mobcache_repair_server_size(cell.server, &bad, &size, &field),
                         MOBCACHE_INVALID);
        ck_assert_str_eq(field, cases[i].field);
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, start, finish);
    tcase_add_loop_test(tests, an_image_reaches_a_crowd_for_little_more_than_its_bytes, 1, 4);
    tcase_add_test(tests, a_long_item_arrives_between_its_changes);
    tcase_add_test(tests, one_coded_fragment_makes_up_for_a_different_loss_at_each_client);
    tcase_add_test(tests, a_priority_repair_leaves_the_requests_of_dozing_clients_alone);
    tcase_add_test(tests, a_client_that_is_searching_asks_for_no_coded_fragments);
    tcase_add_loop_test(tests, items_of_every_shape_arrive, 0, 3);
    tcase_add_loop_test(tests, either_half_works_without_the_other, 0, 2);
    tcase_add_test(tests, a_plain_request_gets_the_whole_item_beside_one_for_repair);
    tcase_add_test(tests,
                   upfront_repair_needs_no_second_request_and_a_client_dozes_once_it_has_enough);
    tcase_add_loop_test(tests, a_lost_report_or_schedule_does_not_lose_the_item, 0, 2);
    tcase_add_loop_test(tests, fragments_of_two_versions_never_mix, 0, 2);
    tcase_add_test(tests, a_wrong_fragment_in_a_sound_frame_is_caught_by_the_checksum);
    tcase_add_test(tests, more_items_than_either_half_has_records_for_all_arrive);
    tcase_add_test(tests, a_priority_item_interrupts_a_long_one);
    tcase_add_loop_test(tests, a_value_that_is_read_by_range_reaches_any_client, 0, 2);
    tcase_add_test(tests, a_value_over_the_limit_on_ranges_is_too_large);
    tcase_add_loop_test(tests, a_change_ends_a_broadcast_by_range, 0, 2);
    tcase_add_test(tests, a_failed_read_of_a_range_only_costs_time);
    tcase_add_loop_test(tests, a_client_that_cannot_hold_an_item_is_sent_one_fragment, 0, 4);
    tcase_add_loop_test(tests, that_takes_nothing_from_a_client_that_can, 0, 2);
    tcase_add_test(tests, bad_configs_are_named);
}
