/* The bytes of a snapshot, and what is refused. */
#include "snapshot/fixture.h"

/* Written from the manual, not by the library. Every later release must read it. */
/* clang-format off */
static const uint8_t golden[] = {
    'M', 'O', 'B', 'S', 1, 0, 0, 0, 64, 0, 0, 0, 0, 0, 0, 0,
    1, 14, 0,  7, 3, 0xac, 2, 0xad, 2, 0, 0,   /* database 7, epoch 3, stamp 300, latest 301 */
               5, 9, 0, 0, 0, 0, 0, 0,         /* sender 5 has reached sequence 9 */
    2, 4, 2,   42, 0xac, 2, 2, 5, 'h', 'i',    /* item 42, valid */
    2, 4, 0,   0x80, 1, 7, 100, 4,             /* item 128, invalid, of nominal size 100 */
    65, 1, 0,  0,                              /* catch-up has learned of no pauses */
    0, 0, 0,
    0x0c, 0x51, 0xc6, 0xef,
};
/* clang-format on */

enum {
    AT_VERSION = 4,
    AT_PLACE = 16,
    AT_ENTRY = 35,
    AT_POLICY = 53,
    AT_END = 57
};

static storage saved, before, bad;

static void start_with_golden(void)
{
    rig.client_config.database = 7;
    reboot(CATCHUP);
    saved = (storage){.size = sizeof golden};
    memcpy(saved.bytes, golden, sizeof golden);
}

static void splice(size_t at, size_t removed, const uint8_t *bytes, size_t size)
{
    memmove(saved.bytes + at + size, saved.bytes + at + removed, saved.size - at - removed);
    memcpy(saved.bytes + at, bytes, size);
    saved.size += size - removed;
    reseal(&saved);
}

START_TEST(the_golden_snapshot_restores_and_saves_alike)
{
    start_with_golden();
    ck_assert_ok(restore_from(&saved));
    mobcache_client_stats stats = rig_stats(alice);
    ck_assert(stats.epoch == 3 && stats.stamp == 300 && stats.entries == 2);
    uint8_t value[2];
    size_t size;
    ck_assert_int_eq(mobcache_client_peek(alice->handle, 42, value, 2, &size), MOBCACHE_STALE);
    ck_assert_mem_eq(value, "hi", 2);
    ck_assert(client_matches(&saved));
}
END_TEST

START_TEST(unknown_records_further_numbers_and_what_follows_are_skipped)
{
    start_with_golden();
    before = saved;
    splice(AT_POLICY, 0, (const uint8_t[]){9, 2, 3, 0x80, 1, 4, 'n', 'e', 'w'}, 9);
    saved.bytes[AT_PLACE + 1]++;
    splice(AT_ENTRY, 0, (const uint8_t[]){55}, 1);
    saved.size += 100;
    ck_assert_ok(restore_from(&saved));
    ck_assert(client_matches(&before));
}
END_TEST

/* Leaves a snapshot of a full client, and a client that holds something else. */
static void start_with_two_states(void)
{
    start_warm(CATCHUP, 1);
    save_to(&saved);
    reboot(CATCHUP);
    rig_get(alice, 500);
    save_to(&before);
    bad = saved;
}

START_TEST(a_cut_at_any_offset_is_refused_and_changes_nothing)
{
    start_with_two_states();
    for (bad.size = 0; bad.size < saved.size; bad.size++)
        ck_assert(restore_from(&bad) == MOBCACHE_MALFORMED && client_matches(&before));
    /* Flash does not end at the cut: it reads as erased. */
    for (size_t cut = saved.size; cut-- > 0;) {
        bad.bytes[cut] = 0xff;
        if (memcmp(bad.bytes, saved.bytes, saved.size) != 0)
            ck_assert(restore_from(&bad) == MOBCACHE_MALFORMED && client_matches(&before));
    }
    ck_assert(rig_get(alice, 500));
}
END_TEST

START_TEST(any_change_of_any_byte_is_refused_and_changes_nothing)
{
    start_with_two_states();
    bad.size += 300;
    for (size_t at = 0; at < saved.size; at++) {
        uint32_t refused = 0;
        for (uint32_t change = 1; change < 256; change++) {
            bad.bytes[at] = (uint8_t)(saved.bytes[at] ^ change);
            refused += mobcache_client_restore(alice->handle, load, &bad) == MOBCACHE_MALFORMED;
        }
        bad.bytes[at] = saved.bytes[at];
        ck_assert(refused == 255 && client_matches(&before));
    }
    ck_assert(rig_get(alice, 500));
}
END_TEST

START_TEST(a_failed_read_leaves_the_old_cache_or_else_an_empty_one)
{
    start_with_two_states();
    ck_assert_ok(restore_from(&saved));
    for (bad.failing_call = 1; bad.failing_call <= saved.calls; bad.failing_call++) {
        ck_assert_ok(restore_from(&before));
        ck_assert_int_eq(restore_from(&bad), MOBCACHE_IO);
        ck_assert_uint_eq(rig_stats(alice).entries, bad.failing_call <= saved.calls / 2);
    }
    ck_assert(!rig_get(alice, 1) && rig_get(alice, 1));
}
END_TEST

/* With the newer one's stamp, the older one's item 3 would pass for current. */
START_TEST(a_snapshot_that_changes_between_the_readings_is_refused)
{
    start_warm(DROP, 1);
    save_to(&before);
    rig_update(3);
    rig_run(INTERVAL);
    save_to(&saved);
    saved.swap = &before;
    ck_assert_int_eq(restore_from(&saved), MOBCACHE_MALFORMED);
    ck_assert(!rig_get(alice, 3));
}
END_TEST

START_TEST(a_failed_write_ends_the_save)
{
    start_warm(DROP, 1);
    save_to(&saved);
    for (uint32_t call = 1; call <= saved.calls; call++) {
        bad = (storage){.failing_call = call};
        ck_assert_int_eq(mobcache_client_save(alice->handle, store, &bad, NULL), MOBCACHE_IO);
        ck_assert_uint_eq(bad.calls, call);
    }
    uint64_t size;
    ck_assert_ok(mobcache_client_save(alice->handle, NULL, NULL, &size));
    ck_assert(size == saved.size && client_matches(&saved));
}
END_TEST

START_TEST(another_database_or_a_later_version_is_refused_as_such)
{
    start_with_golden();
    splice(_i ? AT_VERSION : AT_PLACE + 3, 1, (const uint8_t[]){8}, 1);
    ck_assert_int_eq(restore_from(&saved), _i ? MOBCACHE_UNSUPPORTED : MOBCACHE_FOREIGN);
    ck_assert(rig_stats(alice).epoch == 0 && !holds(42));
}
END_TEST

static const struct {
    uint8_t at, removed, size, bytes[11];
} nonsense[] = {
    {AT_PLACE, 1, 1, {3}},                                /* no place */
    {AT_PLACE + 1, 1, 1, {2}},                            /* a short one */
    {AT_PLACE + 4, 1, 1, {0}},                            /* entries of no epoch */
    {AT_PLACE + 4, 1, 5, {0x81, 0x80, 0x80, 0x80, 0x10}}, /* an epoch of 33 bits */
    {AT_PLACE + 5, 1, 1, {0xae}},                         /* a stamp after the latest */
    {AT_PLACE + 7, 2, 10, {255, 255, 255, 255, 255, 255, 255, 255, 255, 1}}, /* no such stamp */
    {AT_PLACE + 7, 2, 11, {255, 255, 255, 255, 255, 255, 255, 255, 255, 255, 1}}, /* 71 bits */
    {AT_PLACE + 9, 2, 2, {5, 5}},                      /* an empty doubt */
    {AT_PLACE + 10, 1, 2, {0xad, 2}},                  /* a doubt beyond the stamp */
    {AT_ENTRY + 1, 1, 1, {3}},                         /* a short entry */
    {AT_ENTRY + 4, 1, 1, {0xae}},                      /* an entry from the future */
    {AT_ENTRY + 6, 1, 1, {1}},                         /* a nominal size below the size */
    {AT_ENTRY + 6, 1, 5, {0x80, 0x80, 0x80, 0x80, 1}}, /* or over the limit */
    {AT_END, 0, 7, {2, 4, 0, 1, 1, 0, 5}},             /* an entry after a policy */
    {AT_END, 0, 3, {0, 0, 0}},                         /* more after the end */
    {AT_END, 3, 3, {9, 0, 99}},                        /* a record past the end */
};

START_TEST(nonsense_under_a_sound_crc_is_refused)
{
    start_with_golden();
    splice(nonsense[_i].at, nonsense[_i].removed, nonsense[_i].bytes, nonsense[_i].size);
    ck_assert_int_eq(restore_from(&saved), MOBCACHE_MALFORMED);
    ck_assert(rig_stats(alice).epoch == 0 && !holds(42));
}
END_TEST

static void save_from_callback(rig_client *client, const mobcache_answer *answer)
{
    (void)answer;
    ck_assert_int_eq(mobcache_client_save(client->handle, store, &bad, NULL), MOBCACHE_BUSY);
    ck_assert_int_eq(mobcache_client_restore(client->handle, load, &bad), MOBCACHE_BUSY);
}

START_TEST(wrong_calls_are_refused)
{
    rig_start(1);
    ck_assert_int_eq(mobcache_client_save(NULL, store, &bad, NULL), MOBCACHE_INVALID);
    ck_assert_int_eq(mobcache_client_save(alice->handle, NULL, NULL, NULL), MOBCACHE_INVALID);
    ck_assert_int_eq(mobcache_client_restore(NULL, load, &bad), MOBCACHE_INVALID);
    ck_assert_int_eq(mobcache_client_restore(alice->handle, NULL, NULL), MOBCACHE_INVALID);
    rig.on_answer = save_from_callback;
    rig_get(alice, 1);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, rig_reset, rig_reset);
    tcase_add_test(tests, the_golden_snapshot_restores_and_saves_alike);
    tcase_add_test(tests, unknown_records_further_numbers_and_what_follows_are_skipped);
    tcase_add_test(tests, a_cut_at_any_offset_is_refused_and_changes_nothing);
    tcase_add_test(tests, any_change_of_any_byte_is_refused_and_changes_nothing);
    tcase_add_test(tests, a_failed_read_leaves_the_old_cache_or_else_an_empty_one);
    tcase_add_test(tests, a_snapshot_that_changes_between_the_readings_is_refused);
    tcase_add_test(tests, a_failed_write_ends_the_save);
    tcase_add_loop_test(tests, another_database_or_a_later_version_is_refused_as_such, 0, 2);
    tcase_add_loop_test(tests, nonsense_under_a_sound_crc_is_refused, 0, (int)MOBC_COUNT(nonsense));
    tcase_add_test(tests, wrong_calls_are_refused);
}
