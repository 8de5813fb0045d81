/* Caching "not found". */
#include "recovery/variants.h"

enum {
    NO_SCHEME,
    CATCH_UP,
    CHECK,
    GCORE,
    BITS,
    SCHEMES
};

static const mobcache_gcore_config grouping = {.struct_size = sizeof grouping, .group_count = 64};
static int scheme;

static void attach_scheme(net_device *device)
{
    if (scheme == CATCH_UP)
        NET_ATTACH(catchup, device->handle, NULL);
    if (scheme == CHECK)
        NET_ATTACH(check, device->handle, NULL);
    if (scheme == GCORE)
        NET_ATTACH(gcore, device->handle, &grouping);
    if (scheme == BITS)
        NET_ATTACH(bits, device->handle, NULL);
}

/* Checks the answer's status, and says whether it was a hit. */
static bool is_hit(net_device *device, uint64_t id, mobcache_status status)
{
    net_get(device, id, 5 * net_interval());
    ck_assert_status(device->last.status, status);
    ck_assert_uint_eq(device->last.size, status == MOBCACHE_OK ? 16 : 0);
    ck_assert(!device->last.value == (status != MOBCACHE_OK));
    return !(device->last.flags & MOBCACHE_ANSWER_MISS);
}

static void set_size(uint64_t id, uint32_t size)
{
    net.items[id].size = size;
    net_update(id);
}

START_TEST(not_found_is_cached_only_if_the_caller_asks)
{
    net_reset(1);
    net.client_config.flags = _i ? MOBCACHE_CLIENT_CACHE_NOT_FOUND : 0;
    net.items[8].size = ABSENT;
    net_device *device = net_start_pair();
    ck_assert(!is_hit(device, 8, MOBCACHE_NOT_FOUND));
    ck_assert_int_eq(is_hit(device, 8, MOBCACHE_NOT_FOUND), _i);
    size_t size;
    ck_assert_status(mobcache_client_peek(device->handle, 8, NULL, 0, &size), MOBCACHE_NOT_FOUND);

    set_size(8, 16);
    ck_assert(!is_hit(device, 8, MOBCACHE_OK));
    ck_assert(is_hit(device, 8, MOBCACHE_OK));
    set_size(8, ABSENT);
    ck_assert(!is_hit(device, 8, MOBCACHE_NOT_FOUND));
    ck_assert_int_eq(is_hit(device, 8, MOBCACHE_NOT_FOUND), _i);
}
END_TEST

/* During a sleep past the window, item 8 stays absent and item 9 is created. */
START_TEST(not_found_outlasts_sleep_and_reboot_only_while_it_is_true)
{
    scheme = _i % SCHEMES;
    net_reset(1);
    net.equip = attach_scheme;
    net.client_config.flags = MOBCACHE_CLIENT_CACHE_NOT_FOUND;
    net.items[8].size = net.items[9].size = ABSENT;
    net_device *device = net_start_pair();
    NET_ATTACH(gcore_server, net.cells[0].handle, &grouping);
    NET_ATTACH(bits_server, net.cells[0].handle,
               (&(mobcache_bits_config){sizeof(mobcache_bits_config), 64}));
    ck_assert(!is_hit(device, 8, MOBCACHE_NOT_FOUND));
    ck_assert(!is_hit(device, 9, MOBCACHE_NOT_FOUND));

    net_set_asleep(device, true);
    set_size(9, 16);
    net_run(HOUR);
    net_set_asleep(device, false);
    if (_i >= SCHEMES)
        net_reboot_with_snapshot(device);
    /* A check vouches only for items that exist. */
    ck_assert_int_eq(is_hit(device, 8, MOBCACHE_NOT_FOUND), scheme != NO_SCHEME && scheme != CHECK);
    ck_assert(!is_hit(device, 9, MOBCACHE_OK));
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, net_free, net_free);
    tcase_add_loop_test(tests, not_found_is_cached_only_if_the_caller_asks, 0, 2);
    tcase_add_loop_test(tests, not_found_outlasts_sleep_and_reboot_only_while_it_is_true, 0,
                        2 * SCHEMES);
}
