#include "mining/model.h"

enum {
    WIDE_ITEMS = 200,
    WIDE_SESSIONS = 60
};

static mobcache_status find(const mobcache_miner *miner, mobcache_mining mining,
                            mobcache_itemset_fn visit, void *user, uint64_t *count)
{
    size_t size;
    mining.struct_size = sizeof mining;
    ck_assert_ok(mobcache_miner_itemsets_size(miner, &mining, &size, NULL));
    uint8_t *scratch = malloc(size + 1);
    ck_assert_ptr_nonnull(scratch);
    memset(scratch, 0xA5, size + 1);
    mobcache_status status =
        mobcache_miner_itemsets(miner, &mining, scratch + 1, size, visit, user, count);
    free(scratch);
    return status;
}

static mobcache_status count_by_size(void *user, const uint64_t *ids, size_t count,
                                     uint32_t support)
{
    (void)ids;
    ((uint32_t *)user)[count] += support >= 3;
    return MOBCACHE_OK;
}

START_TEST(the_sample_trace_has_31_itemsets)
{
    fixture f = make_miner((mobcache_miner_config){0});
    uint32_t by_size[6] = {0};
    uint64_t count;
    add_sample_trace(f.miner);
    ck_assert_ok(find(f.miner, (mobcache_mining){0}, count_by_size, by_size, NULL));
    ck_assert_mem_eq(by_size, ((uint32_t[]){0, 5, 10, 10, 5, 1}), sizeof by_size);
    ck_assert_ok(find(f.miner, (mobcache_mining){0}, NULL, NULL, &count));
    ck_assert_uint_eq(count, 31);
    free(f.block);
}
END_TEST

/* Adds, so that an itemset that comes twice shows. */
static mobcache_status add_support(void *user, const uint64_t *ids, size_t count, uint32_t support)
{
    ((uint32_t *)user)[mask_of(ids, (uint32_t)count)] += support;
    return MOBCACHE_OK;
}

START_TEST(itemsets_match_brute_force)
{
    for (uint64_t round = 0; round < 400; round++) {
        uint64_t seed = round, expected = 0, visited, counted;
        fixture f = make_miner((mobcache_miner_config){.max_sessions = MODEL_SESSIONS});
        model truth = add_random_sessions(f.miner, &seed);
        mobcache_mining mining = {.min_count = 1 + draw(&seed, truth.count / 2 + 2)};
        uint32_t found[1 << MODEL_ITEMS] = {0}, supports[1 << MODEL_ITEMS] = {0};
        for (uint32_t set = 1; set < 1u << MODEL_ITEMS; set++) {
            uint32_t support = support_of(&truth, set);
            supports[set] = support >= mining.min_count ? support : 0;
            expected += support >= mining.min_count;
        }
        ck_assert_ok(find(f.miner, mining, add_support, found, &visited));
        ck_assert_ok(find(f.miner, mining, NULL, NULL, &counted));
        ck_assert_msg(memcmp(found, supports, sizeof found) == 0, "seed %u", (unsigned)round);
        ck_assert_uint_eq(visited, expected);
        ck_assert_uint_eq(counted, expected);
        free(f.block);
    }
}
END_TEST

/* Too many items to try every subset, so itemsets are compared by a sum that ignores order. */
typedef struct {
    uint64_t holders[WIDE_ITEMS]; /* by item, a mask of sessions */
    uint32_t min_count;
    uint64_t count, digest;
} wide_model;

static uint64_t item_digest(uint64_t id)
{
    return (id + 1) * (id + 77) * (id + 1009) * 0x9E3779B97F4A7C15u;
}

static void add_to_digest(wide_model *wide, uint64_t items_digest, uint32_t support)
{
    wide->count++;
    wide->digest += (items_digest ^ items_digest >> 31) * support;
}

static void extend_every_way(wide_model *wide, uint32_t from, uint64_t sessions, uint64_t digest)
{
    for (uint32_t item = from; item < WIDE_ITEMS; item++) {
        uint64_t left = sessions & wide->holders[item];
        uint32_t support = (uint32_t)__builtin_popcountll(left);
        if (support >= wide->min_count) {
            add_to_digest(wide, digest + item_digest(item), support);
            extend_every_way(wide, item + 1, left, digest + item_digest(item));
        }
    }
}

static mobcache_status digest_itemset(void *user, const uint64_t *ids, size_t count,
                                      uint32_t support)
{
    uint64_t digest = 0;
    for (uint32_t i = 0; i < count; i++)
        digest += item_digest(ids[i]);
    add_to_digest(user, digest, support);
    return MOBCACHE_OK;
}

START_TEST(over_64_extensions_match_a_plain_search)
{
    for (uint64_t round = 0; round < 3; round++) {
        uint64_t seed = round;
        fixture f = make_miner((mobcache_miner_config){.max_sessions = WIDE_SESSIONS,
                                                       .max_accesses = WIDE_ITEMS * WIDE_SESSIONS});
        wide_model truth = {.min_count = 3 + (uint32_t)round}, found = {0};
        for (uint32_t session = 0; session < WIDE_SESSIONS; session++) {
            uint64_t ids[WIDE_ITEMS];
            uint32_t count = 0;
            for (uint32_t item = 0; item < WIDE_ITEMS; item++) {
                bool in_all = item == 0 && round % 2;
                bool with_previous = item % 20 == 3 && count && ids[count - 1] == item - 1;
                if (in_all || with_previous || draw(&seed, 100) < (item > 196 ? 75u : 27u)) {
                    ids[count++] = item;
                    truth.holders[item] |= (uint64_t)1 << session;
                }
            }
            ck_assert_ok(mobcache_miner_add_session(f.miner, ids, count));
        }
        extend_every_way(&truth, 0, UINT64_MAX, 0);
        mobcache_mining mining = {.min_count = truth.min_count};
        ck_assert_ok(find(f.miner, mining, digest_itemset, &found, NULL));
        ck_assert_uint_eq(found.count, truth.count);
        ck_assert_uint_eq(found.digest, truth.digest);

        mining.budget = 20000;
        ck_assert_status(find(f.miner, mining, NULL, NULL, &found.count), MOBCACHE_CUT_SHORT);
        ck_assert(found.count > 0 && found.count < truth.count);
        free(f.block);
    }
}
END_TEST

static mobcache_status stop_at_zero(void *user, const uint64_t *ids, size_t count, uint32_t support)
{
    (void)ids, (void)count, (void)support;
    return --*(uint32_t *)user ? MOBCACHE_OK : MOBCACHE_CANCELLED;
}

START_TEST(huge_counts_are_exact_until_they_overflow)
{
    fixture f = make_miner((mobcache_miner_config){.max_accesses = 2000});
    uint64_t count;
    for (uint64_t id = 0; id < 64; id++)
        mobcache_miner_access(f.miner, id, 0);
    ck_assert_ok(find(f.miner, (mobcache_mining){0}, NULL, NULL, &count));
    ck_assert_uint_eq(count, UINT64_MAX);
    ck_assert_ok(mobcache_miner_add_session(f.miner, (uint64_t[]){64}, 1));
    ck_assert_status(find(f.miner, (mobcache_mining){.min_count = 1}, NULL, NULL, &count),
                     MOBCACHE_TOO_LARGE);

    for (uint64_t id = 0; id < 2000; id++)
        mobcache_miner_access(f.miner, id, 0);
    uint32_t left = 100;
    ck_assert_status(find(f.miner, (mobcache_mining){0}, NULL, NULL, &count), MOBCACHE_TOO_LARGE);
    ck_assert_status(find(f.miner, (mobcache_mining){0}, stop_at_zero, &left, &count),
                     MOBCACHE_CANCELLED);
    ck_assert_uint_eq(count, 100);
    ck_assert_status(find(f.miner, (mobcache_mining){.budget = 50}, stop_at_zero, &left, &count),
                     MOBCACHE_CUT_SHORT);
    free(f.block);
}
END_TEST

START_TEST(wrong_arguments_are_refused)
{
    fixture f = make_miner((mobcache_miner_config){0});
    mobcache_mining mining = {.struct_size = sizeof mining, .min_confidence_ppm = MOBCACHE_PPM + 1};
    const char *field;
    size_t size;
    uint8_t scratch[8];
    ck_assert_status(mobcache_miner_itemsets_size(NULL, &mining, &size, NULL), MOBCACHE_INVALID);
    ck_assert_status(mobcache_miner_itemsets_size(f.miner, &mining, &size, &field),
                     MOBCACHE_INVALID);
    ck_assert_str_eq(field, "min_confidence_ppm");
    ck_assert_status(mobcache_miner_itemsets(f.miner, &mining, scratch, 8, NULL, NULL, NULL),
                     MOBCACHE_INVALID);
    mining.min_confidence_ppm = 0;
    ck_assert_status(mobcache_miner_itemsets(NULL, &mining, scratch, 8, NULL, NULL, NULL),
                     MOBCACHE_INVALID);
    ck_assert_status(mobcache_miner_itemsets(f.miner, &mining, scratch, 8, NULL, NULL, NULL),
                     MOBCACHE_NO_ROOM);
    free(f.block);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, the_sample_trace_has_31_itemsets);
    tcase_add_test(tests, itemsets_match_brute_force);
    tcase_add_test(tests, over_64_extensions_match_a_plain_search);
    tcase_add_test(tests, huge_counts_are_exact_until_they_overflow);
    tcase_add_test(tests, wrong_arguments_are_refused);
}
