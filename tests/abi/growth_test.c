/* Programs whose structs are shorter or longer than the library's. */
#include "support/rig.h"

#include <string.h>

static rig_client *const alice = &rig.clients[0];

/* A copy of just the first bytes, so that a sanitizer sees any access past them. */
static void *shortened(const void *whole, size_t size)
{
    uint32_t declared = (uint32_t)size;
    uint8_t *block = (uint8_t *)rig_block(size + 7) + 7;
    memcpy(block, whole, size);
    return memcpy(block, &declared, sizeof declared);
}

START_TEST(an_older_config_gets_the_defaults)
{
    size_t whole, older;
    ck_assert_ok(mobcache_client_size(&rig.client_config, &whole, NULL));
    rig.client_config.max_pending = 4096; /* past the older struct's end */
    size_t end = offsetof(mobcache_client_config, database);
    ck_assert_ok(mobcache_client_size(shortened(&rig.client_config, end), &older, NULL));
    ck_assert_uint_eq(older, whole);

    rig.client_config.struct_size = (uint32_t)end;
    rig.client_config.database = 1;
    rig.server_config.struct_size = offsetof(mobcache_server_config, stamp);
    rig.server_config.bits_per_second = 0;
    rig.server_config.interval_us = 1;
    rig_start(1);
    ck_assert(!rig_get(alice, 7));
    ck_assert_uint_eq(alice->answers[0].at, 20 * SECOND);
}
END_TEST

START_TEST(an_older_output_is_filled_to_its_end_and_no_further)
{
    rig_start(1);
    rig_update(7);
    rig_get(alice, 7);
    mobcache_client_stats stats;
    memset(&stats, 0xee, sizeof stats);
    stats.struct_size = offsetof(mobcache_client_stats, entries);
    ck_assert_ok(mobcache_client_get_stats(alice->handle, &stats));
    ck_assert_uint_eq(stats.struct_size, offsetof(mobcache_client_stats, entries));
    ck_assert_uint_eq(stats.stamp, 1);
    ck_assert_uint_eq(stats.entries, 0xeeeeeeee);

    mobcache_wake *wake = shortened(&alice->wake, offsetof(mobcache_wake, listen_at_us));
    ck_assert_ok(mobcache_client_poll(alice->handle, wake));
}
END_TEST

START_TEST(a_newer_struct_works_unless_it_sets_what_the_library_lacks)
{
    struct {
        mobcache_client_config known;
        uint64_t added;
    } config = {rig.client_config, 0};
    size_t size;
    const char *field;
    config.known.struct_size = sizeof config;
    ck_assert_ok(mobcache_client_size(&config.known, &size, &field));
    config.added = 1;
    ck_assert_status(mobcache_client_size(&config.known, &size, &field), MOBCACHE_INVALID);
    ck_assert_str_eq(field, "struct_size");

    struct {
        mobcache_server_stats known;
        uint64_t added;
    } stats = {{.struct_size = sizeof stats}, 5};
    rig_start(0);
    ck_assert_ok(mobcache_server_get_stats(rig.server, &stats.known));
    ck_assert(stats.known.reports == 1 && stats.added == 0);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, rig_reset, rig_reset);
    tcase_add_test(tests, an_older_config_gets_the_defaults);
    tcase_add_test(tests, an_older_output_is_filled_to_its_end_and_no_further);
    tcase_add_test(tests, a_newer_struct_works_unless_it_sets_what_the_library_lacks);
}
