/* Stops each write and each erase of a transfer in turn, part of the way through. The flash ends
 * the test if a unit is then written twice, and the cell if a wrong or stale value is read. */
#include "repair/cell.h"
#include "support/suite.h"

enum {
    ITEM = 1,
    OTHER = 2,
    SIZE = 2500, /* two blocks at this MTU */
    MTU = 64
};

static const uint32_t percents[] = {0, 1, 50, 99, 100};

static void finish(void)
{
    cell_reset(0);
}

/* Returns a client that has stored version 1 of both items, and has asked for version 2 of one. */
static cell_client *start_update(uint64_t seed, uint32_t parts)
{
    cell_reset(seed);
    cell.items[ITEM].size = SIZE;
    cell.items[OTHER].size = 100;
    cell.server_config.mtu = cell.client_config.mtu = MTU;
    cell.client_config.max_item_size = 32;
    cell.store_config.sector_size = cell.store_config.buffer_size = 512;
    cell_size_store(SIZE, 2);
    cell_start_server(true);
    cell_client *client = cell_add_client(parts);
    ck_assert_ok(cell_get(client, ITEM));
    ck_assert_ok(cell_get(client, OTHER));
    cell_save(client);
    cell.loss_percent = 20;
    cell_update(ITEM);
    cell_query(client, ITEM, 0);
    return client;
}

static void assert_nothing_is_lost(cell_client *client)
{
    ck_assert_uint_ge(cell_stored_version(client, ITEM), 1);
    ck_assert_uint_eq(cell_stored_version(client, OTHER), 1);
}

/* Has the fault strike after so many writes and erases. Returns false if there are fewer. */
static bool survives(flash_fault fault, uint32_t parts)
{
    cell_client *client = start_update(fault.after, parts);
    client->flash.fault = fault;
    bool is_answered = cell_finish(CELL_HOUR);
    if (client->flash.fault.kind != FLASH_NO_FAULT)
        return false;

    if (fault.kind == FLASH_POWER_CUT) {
        cell_reboot(client);
        if (fault.after % 2)
            cell_restore(client);
    } else {
        ck_assert(is_answered);
        ck_assert(client->status == MOBCACHE_IO || client->status == MOBCACHE_OK);
    }
    assert_nothing_is_lost(client);
    ck_assert_ok(cell_get(client, ITEM));
    cell_reboot(client);
    ck_assert_uint_eq(cell_stored_version(client, ITEM), 2);
    assert_nothing_is_lost(client);
    return true;
}

static void strike_every_operation(flash_fault_kind kind, uint32_t percent, uint32_t parts)
{
    flash_fault fault = {.kind = kind, .percent = percent};
    while (survives(fault, parts))
        fault.after++;
    ck_assert_uint_gt(fault.after, 80);
}

START_TEST(a_power_cut_at_any_point_loses_nothing)
{
    strike_every_operation(FLASH_POWER_CUT, percents[_i], CELL_STORE | CELL_REPAIR);
}
END_TEST

START_TEST(nor_does_it_without_repair)
{
    strike_every_operation(FLASH_POWER_CUT, 50, CELL_STORE);
}
END_TEST

START_TEST(nor_does_a_failed_write_or_erase)
{
    strike_every_operation(FLASH_ERROR, _i ? 100 : 50, CELL_STORE | CELL_REPAIR);
}
END_TEST

START_TEST(a_failure_is_reported_and_the_next_query_goes_on_from_there)
{
    cell_client *client = start_update(1, CELL_STORE | CELL_REPAIR);
    cell.loss_percent = 0;
    client->flash.fault =
        (flash_fault){.kind = _i ? FLASH_SILENT_ERROR : FLASH_ERROR, .after = 71, .percent = 20};
    ck_assert(cell_finish(CELL_HOUR));
    ck_assert_status(client->status, MOBCACHE_IO);
    assert_nothing_is_lost(client);
    cell_run(CELL_SECOND);
    cell.item_frames = 0;
    ck_assert_ok(cell_get(client, ITEM));
    ck_assert_uint_le(cell.item_frames, 20);
}
END_TEST

START_TEST(cut_after_cut_uses_up_the_log_but_harms_nothing)
{
    cell_client *client = start_update((uint64_t)_i, CELL_STORE | CELL_REPAIR);
    for (uint32_t cut = 0; cut < 60; cut++) {
        client->flash.fault = (flash_fault){
            .kind = FLASH_POWER_CUT, .after = cut * 7 % 23, .percent = percents[cut % 5]};
        if (cell_finish(CELL_HOUR)) {
            ck_assert(client->status == MOBCACHE_OK || client->status == MOBCACHE_NO_ROOM);
            cell_update(ITEM);
        }
        cell_reboot(client);
        assert_nothing_is_lost(client);
        cell_query(client, ITEM, 0);
    }
    client->flash.fault.kind = FLASH_NO_FAULT;
    ck_assert(cell_finish(CELL_HOUR));
    ck_assert_ok(cell_get(client, ITEM));
}
END_TEST

START_TEST(a_cut_removal_never_brings_back_an_older_value)
{
    for (uint32_t after = 0; after < 2; after++) {
        cell_client *client = start_update(after, CELL_STORE | CELL_REPAIR);
        ck_assert(cell_finish(CELL_HOUR));
        client->flash.fault =
            (flash_fault){.kind = FLASH_POWER_CUT, .after = after, .percent = percents[_i]};
        ck_assert_status(mobcache_store_remove(client->handle, ITEM), MOBCACHE_IO);
        cell_reboot(client);
        ck_assert_uint_ne(cell_stored_version(client, ITEM), 1);
        ck_assert_uint_eq(cell_stored_version(client, OTHER), 1);
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, NULL, finish);
    tcase_add_loop_test(tests, a_power_cut_at_any_point_loses_nothing, 0, 5);
    tcase_add_test(tests, nor_does_it_without_repair);
    tcase_add_loop_test(tests, nor_does_a_failed_write_or_erase, 0, 2);
    tcase_add_loop_test(tests, a_failure_is_reported_and_the_next_query_goes_on_from_there, 0, 2);
    tcase_add_loop_test(tests, cut_after_cut_uses_up_the_log_but_harms_nothing, 0, 5);
    tcase_add_loop_test(tests, a_cut_removal_never_brings_back_an_older_value, 0, 5);
}
