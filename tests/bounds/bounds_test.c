/* The bounds of <mobcache/bounds.h> are never too small, and as tight as it says. */
#include "bounds/grid.h"
#include "support/suite.h"

static unsigned long compared;

static void compare(const char *part, mobcache_status status, size_t size, uint64_t bound)
{
    uint64_t most = UINT64_C(256) + size + size / 8 + 24 * repair_items;
    /* Check logs each assertion that passes, which is slow for so many. */
    if (status != MOBCACHE_OK || bound < size || bound > most)
        ck_abort_msg("%s: %s, %zu bytes, but a bound of %llu", part, mobcache_strerror(status),
                     size, (unsigned long long)bound);
    compared++;
}

START_TEST(every_bound_is_safe_and_tight)
{
    static uint8_t memory[4 << 20];
    compare_all(memory, sizeof memory);
    ck_assert_uint_gt(compared, 15000);
}
END_TEST

START_TEST(a_static_block_serves_at_any_alignment)
{
    static uint8_t memory[MOBCACHE_CLIENT_SIZE_BOUND(3, 0, 10, 0, 0, 0) + 8];
    mobcache_client_config config = client_config(3, 0, 10);
    mobcache_client *client;
    ck_assert_ok(mobcache_client_init(memory + _i, sizeof memory - 8, &config, &client));
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, every_bound_is_safe_and_tight);
    tcase_add_loop_test(tests, a_static_block_serves_at_any_alignment, 0, 8);
}
