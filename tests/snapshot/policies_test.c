/* The library's own policies, through a snapshot. */
#include "snapshot/fixture.h"

static storage saved, changed;

static void reboot_with_policies(int by_value)
{
    reboot(CATCHUP);
    if (by_value)
        RIG_ATTACH(vp, alice->handle, NULL);
    else
        RIG_ATTACH(par, alice->handle, NULL);
    size_t size;
    mobcache_miner_config mining = {.struct_size = sizeof mining};
    mobcache_cmip_config cmip = {.struct_size = sizeof cmip};
    ck_assert_ok(mobcache_miner_size(&mining, &size, NULL));
    ck_assert_ok(mobcache_miner_init(rig_block(size), size, &mining, &cmip.miner));
    RIG_ATTACH(cmip, alice->handle, &cmip);
    RIG_ATTACH(follow, alice->handle, NULL);
}

static void learn_and_save(int by_value)
{
    rig.client_config.cache_items = 6;
    rig_start(1);
    reboot_with_policies(by_value);
    for (uint64_t session = 0; session < 4; session++) {
        for (uint64_t id = 0; id < 8; id++)
            rig_get(alice, id);
        rig_update(session);
        rig_run(1100 * SECOND);
    }
    save_to(&saved);
}

START_TEST(all_that_was_learned_comes_back)
{
    learn_and_save(_i);
    reboot_with_policies(_i);
    ck_assert_ok(restore_from(&saved));
    save_to(&changed);
    ck_assert_uint_eq(changed.size, saved.size);
    /* PAR marks afresh as it restores. */
    uint8_t ignored = _i ? 0 : MOBCACHE_ENTRY_MARKED;
    for (size_t at = 0; at < saved.size - MOBC_CRC_SIZE; at++)
        ck_assert_uint_eq(changed.bytes[at] | ignored, saved.bytes[at] | ignored);
}
END_TEST

/* Some of these are other sound snapshots. None may break the client. */
START_TEST(any_number_under_a_sound_crc_is_safe)
{
    static const uint8_t values[] = {0, 1, 0x7f, 0xff};
    learn_and_save(_i);
    uint32_t restored = 0;
    for (size_t at = 35; at < saved.size - MOBC_CRC_SIZE; at++) {
        for (size_t i = 0; i < sizeof values; i++) {
            changed = saved;
            changed.bytes[at] = values[i];
            reseal(&changed);
            restored += restore_from(&changed) == MOBCACHE_OK;
        }
    }
    ck_assert_uint_gt(restored, saved.size);
    ck_assert_ok(restore_from(&saved));
    ck_assert(rig_get(alice, 7));
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, rig_reset, rig_reset);
    tcase_add_loop_test(tests, all_that_was_learned_comes_back, 0, 2);
    tcase_add_loop_test(tests, any_number_under_a_sound_crc_is_safe, 0, 2);
}
