/* What the schemes refuse to attach with. */
#include "reconnect/fixture.h"

static uint64_t memory[8192];

#define assert_rejected(name, handle, config, wanted)                                              \
    do {                                                                                           \
        size_t size;                                                                               \
        const char *field = NULL;                                                                  \
        ck_assert_int_eq(mobcache_##name##_size(handle, config, &size, &field), MOBCACHE_INVALID); \
        ck_assert_str_eq(field, wanted);                                                           \
        ck_assert_int_eq(mobcache_##name##_attach(handle, memory, sizeof memory, config),          \
                         MOBCACHE_INVALID);                                                        \
    } while (0)

#define WITH(kind, ...) (&(mobcache_##kind##_config){sizeof(mobcache_##kind##_config), __VA_ARGS__})

START_TEST(a_bad_client_config_names_its_field)
{
    rig_start(1);
    mobcache_client *client = alice->handle;
    assert_rejected(catchup, NULL, NULL, "client");
    assert_rejected(catchup, client, &(mobcache_catchup_config){0}, "struct_size");
    assert_rejected(catchup, client, WITH(catchup, .crowd = UINT32_MAX), "crowd");
    assert_rejected(catchup, client, WITH(catchup, .cost_wakeups = 65536), "cost_wakeups");
    assert_rejected(catchup, client, WITH(catchup, .batch = 257), "batch");
    assert_rejected(check, NULL, NULL, "client");
    assert_rejected(check, client, &(mobcache_check_config){0}, "struct_size");
    assert_rejected(check, client, WITH(check, .batch = 257), "batch");
    assert_rejected(bits, NULL, NULL, "client");
    assert_rejected(bits, client, &(mobcache_bits_config){0}, "struct_size");
}
END_TEST

START_TEST(a_bad_grouping_names_its_field)
{
    rig_start(1);
    mobcache_client *client = alice->handle;
    assert_rejected(gcore, NULL, NULL, "client");
    assert_rejected(gcore, client, &(mobcache_gcore_config){0}, "struct_size");
    assert_rejected(gcore, client, NULL, "group_count");
    assert_rejected(gcore, client, WITH(gcore, .group_count = UINT32_MAX), "group_count");
    assert_rejected(gcore, client, WITH(gcore, .group_count = 1, .flags = 2), "flags");
    assert_rejected(gcore, client, WITH(gcore, .group_count = 1, .window = 65536), "window");
    assert_rejected(gcore, client, WITH(gcore, .group_count = 1, .batch = 257), "batch");
}
END_TEST

START_TEST(a_bad_server_config_names_its_field)
{
    rig_start(0);
    assert_rejected(gcore_server, NULL, NULL, "server");
    assert_rejected(gcore_server, rig.server, NULL, "group_count");
    assert_rejected(gcore_server, rig.server,
                    WITH(gcore, .group_count = 1, .max_pairs = UINT32_MAX), "max_pairs");
    assert_rejected(bits_server, NULL, NULL, "server");
    assert_rejected(bits_server, rig.server, &(mobcache_bits_config){0}, "struct_size");
    assert_rejected(bits_server, rig.server, NULL, "id_count");
    assert_rejected(bits_server, rig.server, WITH(bits, .id_count = UINT32_MAX), "id_count");
}
END_TEST

static void assert_all_give(size_t size, mobcache_status status)
{
    const mobcache_gcore_config *groups = WITH(gcore, .group_count = 1, .max_pairs = 1);
    const mobcache_bits_config *bits = WITH(bits, .id_count = 1);
    ck_assert_int_eq(mobcache_catchup_attach(alice->handle, memory, size, NULL), status);
    ck_assert_int_eq(mobcache_check_attach(alice->handle, memory, size, NULL), status);
    ck_assert_int_eq(mobcache_gcore_attach(alice->handle, memory, size, groups), status);
    ck_assert_int_eq(mobcache_bits_attach(alice->handle, memory, size, bits), status);
    ck_assert_int_eq(mobcache_gcore_server_attach(rig.server, memory, size, groups), status);
    ck_assert_int_eq(mobcache_bits_server_attach(rig.server, memory, size, bits), status);
}

START_TEST(a_short_block_and_a_second_scheme_are_refused)
{
    rig_start(1);
    assert_all_give(8, MOBCACHE_NO_ROOM);
    equip_client(alice, CHECK);
    equip_server(GCORE);
    equip_server(BITS);
    assert_all_give(sizeof memory, MOBCACHE_INVALID);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, rig_reset, rig_reset);
    tcase_add_test(tests, a_bad_client_config_names_its_field);
    tcase_add_test(tests, a_bad_grouping_names_its_field);
    tcase_add_test(tests, a_bad_server_config_names_its_field);
    tcase_add_test(tests, a_short_block_and_a_second_scheme_are_refused);
}
