/* Watches of values that are too large for the cache, and go to a store. */
#include "watch/fixture.h"

enum {
    VALUE_SIZE = 3000,
    STORAGE_SIZE = 65536
};

static uint8_t storage[STORAGE_SIZE];

static mobcache_status read_storage(void *user, uint64_t offset, uint8_t *buffer, size_t size)
{
    (void)user;
    memcpy(buffer, storage + offset, size);
    return MOBCACHE_OK;
}

static mobcache_status write_storage(void *user, uint64_t offset, const uint8_t *bytes, size_t size)
{
    (void)user;
    memcpy(storage + offset, bytes, size);
    return MOBCACHE_OK;
}

static mobcache_status erase_storage(void *user, uint64_t offset, size_t size)
{
    (void)user;
    memset(storage + offset, 0xff, size);
    return MOBCACHE_OK;
}

/* Gives the first client a store for one value, and watches `count` large items. */
static rig_client *start_with_store(uint32_t count, uint32_t flags)
{
    reset_watchers();
    memset(storage, 0xff, sizeof storage);
    rig.server_config.max_item_size = VALUE_SIZE;
    rig.client_config.max_item_size = 32;
    rig.items[0].size = rig.items[1].size = VALUE_SIZE;
    rig_start(1);
    rig_client *client = watch_items(count, 0);
    mobcache_store_config config = {.struct_size = sizeof config,
                                    .size = STORAGE_SIZE,
                                    .max_value_size = VALUE_SIZE,
                                    .flags = flags,
                                    .read = read_storage,
                                    .write = write_storage,
                                    .erase = erase_storage};
    RIG_ATTACH(store, client->handle, &config);
    rig_run(5 * INTERVAL);
    return client;
}

/* An item's first byte is its version. */
static uint32_t stored_version(const rig_client *client, uint64_t id)
{
    mobcache_stored stored = {.struct_size = sizeof stored};
    ck_assert_status(mobcache_store_locate(client->handle, id, NULL, 0, &stored), MOBCACHE_STALE);
    return storage[stored.offset];
}

START_TEST(a_stored_value_is_told_at_each_change)
{
    rig_client *client = start_with_store(1, 0);
    start_publishing(0);
    for (uint32_t change = 1; change <= 3; change++) {
        rig_update(0);
        rig_run(PERIOD + SECOND);
        ck_assert_uint_eq(told[0][0].values, 1 + change);
        ck_assert_uint_eq(stored_version(client, 0), change);
        rig_run(INTERVAL);
    }
}

START_TEST(a_full_store_is_told_once_and_evicts_no_watched_value)
{
    rig_client *client = start_with_store(2, _i ? MOBCACHE_STORE_EVICT : 0);
    rig_run(30 * INTERVAL);
    ck_assert(told[0][0].values == 1 && told[0][0].status == MOBCACHE_OK);
    ck_assert(told[0][1].values == 1 && told[0][1].status == MOBCACHE_NO_ROOM);
    ck_assert_uint_eq(stored_version(client, 0), 0);
    ck_assert_uint_le(rig_stats(client).requests, 3);
}

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_stored_value_is_told_at_each_change);
    tcase_add_loop_test(tests, a_full_store_is_told_once_and_evicts_no_watched_value, 0, 2);
}
