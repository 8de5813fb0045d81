/* What a store holds from an earlier epoch is used again if, and only if, its digest matches. */
#include "store/fixture.h"
#include "wire/repair.h"
#include "wire/sha256.h"

#include <stdio.h>

static void assert_hex(const uint8_t *bytes, size_t size, const char *expected)
{
    char hex[2 * CELL_MTU + 1] = "";
    for (size_t i = 0; i < size; i++)
        (void)snprintf(hex + 2 * i, 3, "%02x", bytes[i]);
    ck_assert_str_eq(hex, expected);
}

/* The hashes are those of Python's hashlib. The lengths lie on each side of a block's end. */
START_TEST(sha256_agrees_with_another_implementation)
{
    static const struct {
        uint32_t length;
        const char *hash;
    } cases[] = {{0, "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"},
                 {55, "fc0ae310b48cab4c87561a8176615c73acbe8d4abd15fee3e2ac284480a27bdb"},
                 {56, "72b488ef4b31f4efb752e00e29fdce47f415909d0474697e364928989d0be415"},
                 {64, "c471eae7ead2708dcbc0123ebb955a3f689a2125c182f877f30fe7a91814dac1"},
                 {1000, "753babc63a8fc37652f708e7e28f1c168304e62cb1aa537e055c69c4c158f7f2"}};
    mobc_sha256 sha;
    mobc_sha256_start(&sha);
    for (uint32_t i = 0; i < cases[_i].length; i++)
        mobc_sha256_add(&sha, &(uint8_t){(uint8_t)(i * 7 + 200)}, 1);
    uint8_t hash[32];
    mobc_sha256_finish(&sha, hash, sizeof hash);
    assert_hex(hash, sizeof hash, cases[_i].hash);
}
END_TEST

static cell_frame last_digest;
static uint32_t digests_sent, digests_to_lose;

static void note_digest(const cell_frame *frame)
{
    if (cell_frame_type(frame) == MOBC_FRAME_DIGEST) {
        last_digest = *frame;
        digests_sent++;
    }
}

static bool lose_digests(cell_client *receiver, cell_frame *frame)
{
    (void)receiver;
    if (cell_frame_type(frame) != MOBC_FRAME_DIGEST || !digests_to_lose)
        return false;
    digests_to_lose--;
    return true;
}

static void start_with_hooks(void)
{
    start();
    digests_sent = digests_to_lose = 0;
    cell.on_send = note_digest;
    cell.on_downlink = lose_digests;
}

/* Starts a server in a new epoch while the client is off, with this version of the item. */
static void change_epoch(uint32_t version, bool repairs)
{
    client->asleep = true;
    cell_run(60 * CELL_SECOND);
    cell.items[ITEM].version = version;
    cell.server_config.epoch++;
    cell_start_server(repairs);
    client->asleep = false;
    cell.item_frames = client->flash.writes = client->flash.erases = 0;
}

static void receive_most_of_the_item(void)
{
    cell_query(client, ITEM, 0);
    run_until_frames(FRAGMENTS * 4 / 5);
}

START_TEST(a_digest_frame_has_these_bytes)
{
    open_cell(true, BOTH);
    ck_assert_ok(cell_get(client, ITEM));
    ck_assert_uint_eq(digests_sent, 1);
    /* The sequence depends on when the client asked, so only the body is compared. */
    assert_hex(last_digest.bytes + 6, last_digest.size - 6 - MOBC_CRC_SIZE,
               "01a09c01005175387f6aa0cd680f80db93efa9b991262a314309");

    last_digest.size--;
    cell_reseal(&last_digest);
    ck_assert_status(
        mobcache_client_receive(client->handle, last_digest.bytes, last_digest.size, NULL),
        MOBCACHE_MALFORMED);
}
END_TEST

static bool restore_before_digest(cell_client *receiver, cell_frame *frame)
{
    if (cell_frame_type(frame) == MOBC_FRAME_DIGEST) {
        cell_save(receiver);
        cell_restore(receiver);
    }
    return false;
}

START_TEST(a_fragment_that_waits_for_its_digest_does_not_vouch_after_a_restore)
{
    open_cell(true, BOTH);
    ck_assert_ok(cell_get(client, ITEM));
    change_epoch(1, true);
    cell.on_downlink = restore_before_digest;
    cell_query(client, ITEM, 0);
    for (uint32_t step = 0; step < 10000 && digests_sent < 2; step++)
        cell_run(CELL_SECOND / 10);
    cell_run(CELL_SECOND / 10);
    ck_assert_uint_eq(digests_sent, 2);
    ck_assert_uint_eq(client->open, 1);
    ck_assert(cell_finish(CELL_HOUR));
    ck_assert_ok(client->status);
}
END_TEST

START_TEST(an_unchanged_value_is_neither_sent_nor_written_again)
{
    /* A value of under 32 fragments has a digest only on request. */
    cell.items[ITEM].size = _i & 4 ? 500 : SIZE;
    cell.server_config.interval_us = (_i & 8 ? 900 : 20) * CELL_SECOND;
    open_cell(true, _i & 1 ? BOTH : CELL_STORE);
    ck_assert_ok(cell_get(client, ITEM));
    change_epoch(1, true);
    if (_i & 2)
        cell_reboot(client);
    ck_assert_ok(cell_get(client, ITEM));
    cell_run(60 * CELL_SECOND);
    ck_assert_uint_eq(cell.item_frames, 1);
    ck_assert_uint_eq(client->flash.writes + client->flash.erases, 0);

    cell_update(ITEM);
    ck_assert_ok(cell_get(client, ITEM));
    ck_assert_uint_eq(client->version, 2);
}
END_TEST

START_TEST(nor_is_it_written_when_another_client_has_it_sent_whole)
{
    open_cell(true, BOTH);
    ck_assert_ok(cell_get(client, ITEM));
    change_epoch(1, true);
    cell_reboot(client);
    cell_query(cell_add_client(BOTH), ITEM, 0);
    ck_assert_ok(cell_get(client, ITEM));
    ck_assert_uint_eq(cell.item_frames, FRAGMENTS + 1);
    ck_assert_uint_eq(client->flash.writes + client->flash.erases, 0);
}
END_TEST

START_TEST(a_nearly_finished_transfer_goes_on)
{
    open_cell(true, BOTH);
    receive_most_of_the_item();
    change_epoch(1, true);
    digests_to_lose = _i & 2;
    if (_i & 1) {
        cell_reboot(client);
        cell_query(client, ITEM, 0);
    }
    ck_assert(cell_finish(CELL_HOUR));
    ck_assert_ok(client->status);
    ck_assert_uint_le(cell.item_frames, FRAGMENTS / 4);
}
END_TEST

START_TEST(a_transfer_that_lost_its_digest_asks_for_it)
{
    open_cell(true, BOTH);
    digests_to_lose = 1;
    receive_most_of_the_item();
    client->asleep = true;
    cell_run(60 * CELL_SECOND);
    client->asleep = false;
    run_until_frames(cell.item_frames + 10);
    change_epoch(1, true);
    ck_assert(cell_finish(CELL_HOUR));
    ck_assert_uint_le(cell.item_frames, FRAGMENTS / 4);
}
END_TEST

START_TEST(another_value_with_the_same_size_and_checksum_is_fetched)
{
    open_cell(true, BOTH);
    if (_i)
        receive_most_of_the_item();
    else
        ck_assert_ok(cell_get(client, ITEM));
    cell_frame first = last_digest;
    change_epoch(CELL_TWIN_VERSION, true);
    cell_reboot(client);
    /* The query is not made through the cell, which would end the program at a stale answer. */
    ck_assert_ok(mobcache_client_query(client->handle, 0, &(uint64_t){ITEM}, 1, NULL));
    client->open++;
    ck_assert(cell_finish(CELL_HOUR));
    ck_assert_uint_eq(client->version, CELL_TWIN_VERSION);
    ck_assert_uint_le(cell.item_frames, FRAGMENTS * 11 / 10);

    size_t from_end = MOBC_CRC_SIZE + MOBC_DIGEST_SIZE + MOBC_CRC_SIZE;
    ck_assert_mem_eq(first.bytes + first.size - from_end,
                     last_digest.bytes + last_digest.size - from_end, MOBC_CRC_SIZE);
}
END_TEST

/* The server then sends fragment 0 alone, so the old value must not make the store wait for more.
 */
START_TEST(a_new_value_whose_copy_was_cut_short_is_confirmed)
{
    open_cell(true, BOTH);
    ck_assert_ok(cell_get(client, ITEM));
    change_epoch(2, true);
    cell_reboot(client);
    cell_query(client, ITEM, 0);
    /* The last 16 or so fragments take fewer writes than this, and the copy takes more. */
    run_until_frames(FRAGMENTS);
    client->flash.fault = (flash_fault){FLASH_POWER_CUT, 60, 50};
    ck_assert(!cell_finish(CELL_HOUR));
    cell_reboot(client);
    cell.item_frames = 0;
    cell_query(client, ITEM, 0);
    ck_assert(cell_finish(CELL_HOUR));
    ck_assert_uint_eq(client->version, 2);
    ck_assert_uint_eq(cell.item_frames, 1);
}
END_TEST

/* While the store offers what it holds for comparison, the server sends only fragment 0. */
START_TEST(a_value_that_has_become_small_is_sent_whole)
{
    bool is_whole = _i & 1, keeps_epoch = _i & 2;
    cell.client_config.max_item_size = 400;
    open_cell(true, _i & 4 ? CELL_STORE : BOTH);
    cell_update(ITEM);
    if (is_whole)
        ck_assert_ok(cell_get(client, ITEM));
    else
        receive_most_of_the_item();
    cell.items[ITEM] = (cell_item){.size = 300};
    cell.server_config.stamp = 0;
    cell.server_config.epoch -= keeps_epoch;
    change_epoch(3, true);
    cell_reboot(client);
    ck_assert_ok(cell_get(client, ITEM));
    ck_assert_uint_eq(client->version, 3);
    ck_assert_uint_eq(cell_stored_version(client, ITEM), 0);
}
END_TEST

/* A log that holds every fragment is offered for comparison too, even without repair. */
START_TEST(a_value_that_became_small_before_its_copy_ended_is_sent_whole)
{
    cell.client_config.max_item_size = 400;
    open_cell(true, _i ? BOTH : CELL_STORE);
    cell_query(client, ITEM, 0);
    /* The last 16 or so fragments take fewer writes than this, and the copy takes more. */
    run_until_frames(FRAGMENTS);
    client->flash.fault = (flash_fault){FLASH_POWER_CUT, 60, 50};
    ck_assert(!cell_finish(CELL_HOUR));

    cell.items[ITEM].size = 300;
    cell_reboot(client);
    change_epoch(2, true);
    cell_query(client, ITEM, 0);
    ck_assert(cell_finish(CELL_HOUR));
    ck_assert_ok(client->status);
    ck_assert_uint_eq(client->version, 2);
}
END_TEST

START_TEST(a_server_with_no_digests_sends_the_value_once)
{
    open_cell(false, BOTH);
    ck_assert_ok(cell_get(client, ITEM));
    uint64_t frames = cell.item_frames;
    change_epoch(2, false);
    cell_reboot(client);
    ck_assert_ok(cell_get(client, ITEM));
    ck_assert_uint_eq(cell.item_frames, frames);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, start_with_hooks, finish);
    tcase_add_loop_test(tests, sha256_agrees_with_another_implementation, 0, 5);
    tcase_add_test(tests, a_digest_frame_has_these_bytes);
    tcase_add_test(tests, a_fragment_that_waits_for_its_digest_does_not_vouch_after_a_restore);
    tcase_add_loop_test(tests, an_unchanged_value_is_neither_sent_nor_written_again, 0, 16);
    tcase_add_test(tests, nor_is_it_written_when_another_client_has_it_sent_whole);
    tcase_add_loop_test(tests, a_nearly_finished_transfer_goes_on, 0, 4);
    tcase_add_test(tests, a_transfer_that_lost_its_digest_asks_for_it);
    tcase_add_loop_test(tests, another_value_with_the_same_size_and_checksum_is_fetched, 0, 2);
    tcase_add_test(tests, a_new_value_whose_copy_was_cut_short_is_confirmed);
    tcase_add_loop_test(tests, a_value_that_has_become_small_is_sent_whole, 0, 8);
    tcase_add_loop_test(tests, a_value_that_became_small_before_its_copy_ended_is_sent_whole, 0, 2);
    tcase_add_test(tests, a_server_with_no_digests_sends_the_value_once);
}
