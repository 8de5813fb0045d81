#include <math.h>
#include <stdio.h>
#include <string.h>

#include "cache/entries.h"
#include "cache/fixture.h"

static const uint8_t zeros[1024];

static mobcache_status put(mobcache_cache *cache, uint64_t id, size_t size)
{
    return mobcache_cache_put(cache, id, zeros, size, 0, 0);
}

static uint32_t flags_of(const mobcache_cache *cache, uint64_t id)
{
    mobcache_entry entry = {.struct_size = sizeof entry};
    ck_assert_ok(mobcache_cache_peek(cache, id, &entry));
    return entry.flags;
}

static void get_or_put(mobcache_cache *cache, uint64_t id, size_t size)
{
    if (mobcache_cache_get(cache, id, NULL, NULL) != MOBCACHE_OK && put(cache, id, size) != 0)
        ck_abort_msg("a put failed");
}

static FILE *open_trace(void)
{
    char path[4096];
    const char *folder = getenv("MOBCACHE_DATA");
    snprintf(path, sizeof path, "%s/cloudphysics-ids.txt", folder ? folder : ".");
    return fopen(path, "r");
}

START_TEST(misses_match_libcachesim)
{
    static const struct {
        uint32_t eviction, items, misses;
    } cases[] = {
        {MOBCACHE_EVICT_LRU, 100, 100215},   {MOBCACHE_EVICT_LRU, 1000, 94823},
        {MOBCACHE_EVICT_LRU, 5000, 91527},   {MOBCACHE_EVICT_SIEVE, 100, 98130},
        {MOBCACHE_EVICT_SIEVE, 1000, 93975}, {MOBCACHE_EVICT_SIEVE, 5000, 89798},
    };
    FILE *trace = open_trace();
    if (!trace) {
        /* Check has no skip, so the runner counts this line. */
        puts("skipped: DATA has no cloudphysics-ids.txt"); /* Check has no skip; the runner counts
                                                              this. */
        fflush(stdout);
        return;
    }
    for (size_t i = 0; i < MOBC_COUNT(cases); i++) {
        /* Through the public calls, then through the slots as the client does. */
        for (int by_slots = 0; by_slots < 2; by_slots++) {
            mobcache_cache *cache =
                CACHE(.max_items = cases[i].items, .eviction = cases[i].eviction);
            char line[32];
            for (rewind(trace); fgets(line, sizeof line, trace);) {
                uint64_t id = strtoull(line, NULL, 10);
                uint32_t entry = mobc_cache_find(cache, id);
                if (!by_slots)
                    get_or_put(cache, id, 0);
                else if (entry != MOBC_NO_ENTRY)
                    mobc_cache_touch(cache, entry);
                else
                    mobc_cache_store(cache, id, NULL, 0, 0, 0);
            }
            ck_assert_uint_eq(stats_of(cache).evictions + stats_of(cache).items, cases[i].misses);
        }
    }
    fclose(trace);
}
END_TEST

START_TEST(compaction_is_cheap_with_mixed_sizes_and_absent_with_one)
{
    uint64_t seed = 1, bytes = 0;
    mobcache_cache *cache = CACHE(.max_items = 1000, .max_bytes = 100000);
    for (int i = 0; i < 20000; i++) {
        uint32_t size = draw_below(&seed, sizeof zeros);
        bytes += size;
        ck_assert_ok(put(cache, draw_below(&seed, 600), size));
    }
    ck_assert_uint_gt(stats_of(cache).moved_bytes, 0);
    ck_assert_uint_le(stats_of(cache).moved_bytes, 16 * bytes);

    cache = CACHE(.max_items = 100, .max_bytes = 10000, .spare_bytes = 1);
    for (int i = 0; i < 2000; i++)
        ck_assert_ok(put(cache, draw_below(&seed, 200), 100));
    ck_assert_uint_eq(stats_of(cache).moved_bytes, 0);
}
END_TEST

/* The mean number of entries that a hit looks at. */
static double mean_probes(uint32_t items, uint64_t stride)
{
    mobcache_cache *cache = CACHE(.max_items = items);
    for (uint64_t i = 0; i < items; i++)
        get_or_put(cache, i * stride, 0);
    uint32_t probes = 0;
    for (uint32_t entry = 0; entry < items; entry++)
        for (mobc_link at = mobc_link_of(entry); at != MOBC_END; at = mobc_follow(cache, at)->chain)
            probes++;
    return (double)probes / items;
}

/* Random ids give 1.38. Under the usual multiplicative hash some of these strides give far more. */
START_TEST(strided_ids_spread_over_the_buckets)
{
    for (uint64_t stride = 1; stride < 500; stride++)
        ck_assert_double_lt(mean_probes(400, stride), 1.6);
    for (int shift = 0; shift <= 52; shift++)
        ck_assert_double_lt(mean_probes(3100, (uint64_t)1 << shift), 1.6);
    for (uint64_t stride = 10; stride < UINT64_MAX / 100000; stride *= 10)
        ck_assert_double_lt(mean_probes(3100, stride), 1.6);
    for (uint64_t stride = 2, before = 1; stride < UINT32_MAX; before = stride - before) {
        ck_assert_double_lt(mean_probes(3100, stride), 1.6);
        stride += before;
    }
}
END_TEST

START_TEST(an_entry_costs_at_most_48_bytes)
{
    for (uint32_t items = 400; items <= 1000000; items += items / 50) {
        mobcache_cache_config config = {
            .struct_size = sizeof config, .max_items = items, .max_bytes = 8 * items};
        size_t size;
        ck_assert_ok(mobcache_cache_size(&config, &size, NULL));
        ck_assert_uint_le(size - config.max_bytes, 48 * items);
    }
}
END_TEST

static float listed_worth(void *user, const mobcache_entry *entry)
{
    return ((const float *)user)[entry->id];
}

START_TEST(marking_orders_every_kind_of_float)
{
    float worths[] = {INFINITY, 3e38f, 1.0000001f, 1, 1e-44f, 0, -0.0f, -1, -INFINITY, NAN};
    mobcache_cache *cache = CACHE(.max_items = MOBC_COUNT(worths));
    for (uint64_t id = 0; id < MOBC_COUNT(worths); id++)
        ck_assert_ok(put(cache, id, 0));
    for (uint32_t count = 0; count < 12; count++) {
        ck_assert_ok(mobcache_cache_mark_best(cache, count, listed_worth, worths, NULL));
        for (uint64_t id = 0; id < MOBC_COUNT(worths); id++)
            ck_assert_int_eq(!!(flags_of(cache, id) & MOBCACHE_ENTRY_MARKED), id < count && id < 5);
    }
    size_t marked;
    ck_assert_ok(mobcache_cache_mark_best(cache, SIZE_MAX / 2 + 1, listed_worth, worths, &marked));
    ck_assert_uint_eq(marked, 5);
}
END_TEST

static float odd_is_precious(void *user, const mobcache_entry *entry)
{
    ++*(uint32_t *)user;
    return (float)(entry->id % 2);
}

START_TEST(eviction_by_worth_samples_a_large_cache)
{
    uint32_t calls = 0;
    mobcache_cache *cache = CACHE(.max_items = 1000);
    ck_assert_ok(mobcache_cache_evict_by(cache, odd_is_precious, &calls));
    for (uint64_t id = 0; id < 3000; id++)
        ck_assert_ok(put(cache, id < 1000 ? id : 2 * id, 0));
    ck_assert_uint_eq(calls, 2000 * 64);
    for (uint64_t id = 1; id < 1000; id += 2)
        ck_assert_ok(mobcache_cache_get(cache, id, NULL, NULL));
}
END_TEST

START_TEST(an_update_invalidates_only_older_copies)
{
    mobcache_cache *cache = CACHE(.max_items = 2);
    ck_assert_ok(mobcache_cache_put(cache, 0, NULL, 0, 0, 5));
    ck_assert(!mobc_cache_expire(cache, &(uint64_t){9}, 1, 1, 6));
    ck_assert(!mobc_cache_expire(cache, &(uint64_t){0}, 1, 1, 5));
    ck_assert(mobc_cache_expire(cache, &(uint64_t){0}, 1, 1, 6));
    ck_assert(!mobc_cache_expire(cache, &(uint64_t){0}, 1, 1, 7));
    ck_assert_status(mobcache_cache_get(cache, 0, NULL, NULL), MOBCACHE_STALE);

    ck_assert_ok(mobcache_cache_put(cache, 0, NULL, 0, 0, UINT64_MAX));
    ck_assert_ok(mobcache_cache_invalidate(cache, 0, MOBCACHE_NEVER));
    ck_assert_uint_eq(flags_of(cache, 0), MOBCACHE_ENTRY_MARKED);
}
END_TEST

START_TEST(a_walk_may_remove_the_entry_just_given)
{
    mobcache_cache *cache = CACHE(.max_items = 5);
    mobcache_entry entry = {.struct_size = sizeof entry};
    uint32_t cursor = 0;
    for (uint64_t id = 0; id < 5; id++)
        ck_assert_ok(put(cache, id, 0));
    for (uint64_t id = 0; id < 3; id++) {
        ck_assert_ok(mobcache_cache_next(cache, &cursor, &entry));
        ck_assert_uint_eq(entry.id, id);
        ck_assert_ok(mobcache_cache_remove(cache, id));
    }
    ck_assert_ok(mobcache_cache_remove(cache, 3));
    ck_assert_status(mobcache_cache_next(cache, &cursor, &entry), MOBCACHE_INVALID);
    for (cursor = 2; cursor < 1000; cursor += 2)
        ck_assert_status(mobcache_cache_next(cache, &cursor, &entry), MOBCACHE_INVALID);
}
END_TEST

/* Every link, id and size of the tables, with each of its bits flipped in turn. */
START_TEST(verify_notices_damage)
{
    mobcache_cache *cache = CACHE(.max_items = 8, .max_bytes = 100);
    for (uint64_t id = 0; id < 8; id++)
        ck_assert_ok(put(cache, id, 10));
    ck_assert_ok(mobcache_cache_remove(cache, 6));
    ck_assert_ok(mobcache_cache_remove(cache, 7));
    mobc_node *entry = mobc_node_at(cache, 2);
    uint32_t *words[] = {&entry->chain,
                         &entry->older,
                         &entry->newer,
                         &entry->nominal_size,
                         &mobc_node_at(cache, 6)->chain,
                         &mobc_node_at(cache, 7)->chain,
                         &cache->entries->chain,
                         &cache->entries->older,
                         &cache->entries->newer,
                         &mobc_node_at(cache, 8)->chain,
                         &cache->hand,
                         &cache->vacant,
                         &cache->pinned.items};
    for (size_t i = 0; i < MOBC_COUNT(words); i++) {
        for (uint32_t bit = 1; bit != 0; bit <<= 1) {
            *words[i] ^= bit;
            ck_assert_status(mobcache_cache_verify(cache), MOBCACHE_MALFORMED);
            *words[i] ^= bit;
        }
    }
    ck_assert_ok(mobcache_cache_verify(cache));
    entry->offset = 75;
    ck_assert_status(mobcache_cache_verify(cache), MOBCACHE_MALFORMED);
}
END_TEST

static const char *rejected(mobcache_cache_config config)
{
    size_t size;
    const char *field;
    mobcache_cache *cache;
    config.struct_size = sizeof config;
    ck_assert_status(mobcache_cache_size(&config, &size, &field), MOBCACHE_INVALID);
    ck_assert_status(mobcache_cache_init(&size, sizeof size, &config, &cache), MOBCACHE_INVALID);
    return field;
}

#define REJECTED(...) rejected((mobcache_cache_config){__VA_ARGS__})

START_TEST(a_bad_config_names_its_field)
{
    ck_assert_str_eq(REJECTED(.max_items = 0), "max_items");
    ck_assert_str_eq(REJECTED(.max_items = (1 << 26) + 1), "max_items");
    ck_assert_str_eq(REJECTED(.max_items = 1, .eviction = 2), "eviction");
    ck_assert_str_eq(REJECTED(.max_items = 1, .max_bytes = UINT32_MAX), "max_bytes");
    ck_assert_str_eq(REJECTED(.max_items = 1, .max_bytes = UINT64_MAX), "max_bytes");

    uint8_t memory[512];
    size_t size;
    const char *field;
    mobcache_cache *cache;
    ck_assert_status(mobcache_cache_size(NULL, &size, &field), MOBCACHE_INVALID);
    ck_assert_str_eq(field, "struct_size");

    mobcache_cache_config older = {.struct_size = 8, .max_items = 1, .eviction = 99};
    ck_assert_ok(mobcache_cache_size(&older, &size, NULL));
    ck_assert_status(mobcache_cache_init(memory, size - 1, &older, &cache), MOBCACHE_NO_ROOM);
    ck_assert_status(mobcache_cache_init(memory, size, &older, NULL), MOBCACHE_INVALID);
    ck_assert_ok(mobcache_cache_init(memory, sizeof memory, &older, &cache));
}
END_TEST

START_TEST(bad_values_are_refused)
{
    mobcache_cache *cache = CACHE(.max_items = 1, .max_bytes = 20);
    for (size_t size = 4; size <= 20; size += 16) {
        const uint8_t *own;
        ck_assert_ok(put(cache, 1, size));
        ck_assert_ok(mobcache_cache_get(cache, 1, &own, NULL));
        ck_assert_status(mobcache_cache_put(cache, 2, own, size, 0, 0), MOBCACHE_INVALID);
    }
    ck_assert_status(mobcache_cache_put(cache, 2, NULL, 1, 0, 0), MOBCACHE_INVALID);
    ck_assert_status(put(cache, 2, 21), MOBCACHE_TOO_LARGE);
    ck_assert_status(put(cache, 2, SIZE_MAX), MOBCACHE_TOO_LARGE);
    ck_assert_status(mobcache_cache_put(cache, 2, zeros, 1, MOBCACHE_MAX_ITEM + 1, 0),
                     MOBCACHE_TOO_LARGE);
    ck_assert_status(mobcache_cache_put(cache, 2, zeros, 1, UINT32_MAX, 0), MOBCACHE_TOO_LARGE);
    ck_assert_uint_eq(stats_of(cache).bytes, 20);
    ck_assert_ok(mobcache_cache_put(cache, 2, zeros, 1, MOBCACHE_MAX_ITEM, 0));
}
END_TEST

START_TEST(nulls_are_refused)
{
    mobcache_cache *cache = CACHE(.max_items = 1);
    mobcache_entry entry = {.struct_size = sizeof entry}, unsized = {0};
    mobcache_cache_stats stats = {.struct_size = sizeof stats};
    uint32_t cursor = 0;
    ck_assert_ok(put(cache, 1, 0));
    const mobcache_status statuses[] = {
        mobcache_cache_get(NULL, 1, NULL, NULL),
        mobcache_cache_peek(NULL, 1, &entry),
        mobcache_cache_peek(cache, 1, NULL),
        put(NULL, 1, 0),
        mobcache_cache_invalidate(NULL, 1, 0),
        mobcache_cache_remove(NULL, 1),
        mobcache_cache_clear(NULL),
        mobcache_cache_pin(NULL, 1, 1),
        mobcache_cache_mark(NULL, 1, 1),
        mobcache_cache_mark_best(NULL, 1, listed_worth, NULL, NULL),
        mobcache_cache_mark_best(cache, 1, NULL, NULL, NULL),
        mobcache_cache_evict_by(NULL, NULL, NULL),
        mobcache_cache_next(NULL, &cursor, &entry),
        mobcache_cache_next(cache, NULL, &entry),
        mobcache_cache_next(cache, &cursor, NULL),
        mobcache_cache_next(cache, &cursor, &unsized),
        mobcache_cache_get_stats(NULL, &stats),
        mobcache_cache_get_stats(cache, NULL),
        mobcache_cache_verify(NULL),
    };
    for (size_t i = 0; i < MOBC_COUNT(statuses); i++)
        ck_assert_msg(statuses[i] == MOBCACHE_INVALID, "call %zu", i);
    ck_assert_uint_eq(cursor, 0);
}
END_TEST

static bool is_absent(const mobcache_cache *cache, uint64_t id)
{
    return mobc_entry_is_absent(cache, mobc_cache_find(cache, id));
}

START_TEST(an_entry_is_absent_only_until_the_next_store)
{
    mobcache_cache_config config = {.struct_size = sizeof config, .max_items = 1, .max_bytes = 8};
    mobcache_cache *cache;
    ck_assert_ok(mobcache_cache_new(&config, &cache));
    ck_assert_ok(mobcache_cache_put(cache, 1, "abcd", 4, 0, 0));
    ck_assert(!is_absent(cache, 1));
    ck_assert_ok(put(cache, 1, 0));
    ck_assert(!is_absent(cache, 1));

    /* The same id again, a new id, and a new id that a get has just missed. */
    for (uint64_t id = 1; id <= 3; id++) {
        uint32_t index = mobc_cache_next(cache, MOBC_NO_ENTRY);
        mobc_entry_set_absent(cache, index);
        mobc_entry_set(cache, index, MOBCACHE_ENTRY_VALID, false);
        ck_assert(mobc_entry_is_absent(cache, index));
        if (id == 3)
            ck_assert_status(mobcache_cache_get(cache, id, NULL, NULL), MOBCACHE_NOT_FOUND);
        ck_assert_ok(put(cache, id, 0));
        ck_assert(!is_absent(cache, id));
    }
    mobcache_cache_free(cache);
}
END_TEST

START_TEST(compaction_stays_within_its_stated_bounds)
{
    mobcache_cache_config config = {
        .struct_size = sizeof config, .max_items = 50, .max_bytes = 4000, .spare_bytes = 300};
    mobcache_cache *cache;
    ck_assert_ok(mobcache_cache_new(&config, &cache));
    uint64_t moved = 0, bytes_put = 0, compactions = 0;
    for (uint64_t i = 0; i < 5000; i++) {
        size_t size = (size_t)(i * i % 197);
        ck_assert_ok(put(cache, i * i % 83, size));
        bytes_put += size;
        mobcache_cache_stats stats = {.struct_size = sizeof stats};
        ck_assert_ok(mobcache_cache_get_stats(cache, &stats));
        if (stats.moved_bytes == moved)
            continue;
        ck_assert_uint_le(stats.moved_bytes - moved, config.max_bytes);
        ck_assert_uint_gt(bytes_put, config.spare_bytes);
        moved = stats.moved_bytes;
        bytes_put = 0;
        compactions++;
    }
    ck_assert_uint_gt(compactions, 100);
    mobcache_cache_free(cache);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, compaction_stays_within_its_stated_bounds);
    tcase_add_test(tests, an_entry_is_absent_only_until_the_next_store);
    tcase_add_test(tests, compaction_is_cheap_with_mixed_sizes_and_absent_with_one);
    tcase_add_test(tests, strided_ids_spread_over_the_buckets);
    tcase_add_test(tests, an_entry_costs_at_most_48_bytes);
    tcase_add_test(tests, marking_orders_every_kind_of_float);
    tcase_add_test(tests, eviction_by_worth_samples_a_large_cache);
    tcase_add_test(tests, an_update_invalidates_only_older_copies);
    tcase_add_test(tests, a_walk_may_remove_the_entry_just_given);
    tcase_add_test(tests, verify_notices_damage);
    tcase_add_test(tests, a_bad_config_names_its_field);
    tcase_add_test(tests, bad_values_are_refused);
    tcase_add_test(tests, nulls_are_refused);
    tcase_add_test(tests, misses_match_libcachesim);
}
