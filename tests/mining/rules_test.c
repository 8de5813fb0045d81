#include <stdio.h>

#include "mining/miner.h"
#include "mining/model.h"
#include "mining/sets.h"

#define SECOND UINT64_C(1000000)

static const char table_6[] = "=> 0 5/5; => 1 5/5; => 2 5/5; => 422 4/5; "
                              "0 => 1 2 422 4/5; 1 => 0 2 422 4/5; 2 => 0 1 422 4/5; "
                              "422 => 0 1 2 4/4; 1384 => 0 1 2 422 3/3; ";

/* Spells out the rules in use, in a buffer that the next call reuses. */
static const char *rules_of(const mobcache_miner *miner)
{
    static char text[4096];
    char *end = text;
    mobcache_rule rule = {.struct_size = sizeof rule};
    *end = 0;
    for (uint32_t cursor = 0; mobcache_miner_next_rule(miner, &cursor, &rule) == MOBCACHE_OK;) {
        uint64_t ids[16] = {0};
        end += sprintf(end, rule.kind == MOBCACHE_RULE_ALWAYS ? "=> %u" : "%u =>",
                       (unsigned)rule.item);
        if (rule.kind == MOBCACHE_RULE_ON_MISS)
            ck_assert_uint_eq(on_miss_set(miner, rule.item, ids, 16), rule.count);
        for (uint32_t i = 0; i < rule.count; i++)
            end += sprintf(end, " %u", (unsigned)ids[i]);
        end += sprintf(end, " %u/%u; ", (unsigned)rule.support, (unsigned)rule.out_of);
    }
    return text;
}

static fixture mined_sample(void)
{
    fixture f = make_miner((mobcache_miner_config){0});
    add_sample_trace(f.miner);
    ck_assert_ok(mine(f.miner, (mobcache_mining){0}));
    return f;
}

START_TEST(the_sample_trace_gives_table_6)
{
    fixture f = mined_sample();
    ck_assert_uint_eq(stats_of(f.miner).sessions, 5);
    ck_assert_str_eq(rules_of(f.miner), table_6);

    uint64_t ids[3] = {9, 9, 9};
    ck_assert_uint_eq(always_set(f.miner, ids, 2), 4);
    ck_assert(ids[0] == 0 && ids[1] == 1 && ids[2] == 9);
    ck_assert_uint_eq(on_miss_set(f.miner, 1, ids, 2), 3);
    ck_assert(ids[0] == 0 && ids[1] == 2 && ids[2] == 9);
    ck_assert_uint_eq(always_set(f.miner, NULL, 0), 4);
    ck_assert_uint_eq(on_miss_set(f.miner, 1, NULL, 0), 3);
    ck_assert_uint_eq(on_miss_set(f.miner, 423, ids, 3), 0);

    ck_assert_ok(mine(f.miner, (mobcache_mining){.min_confidence_ppm = 800001}));
    ck_assert_str_eq(rules_of(f.miner), "=> 0 5/5; => 1 5/5; => 2 5/5; 0 => 1 2 5/5; "
                                        "1 => 0 2 5/5; 2 => 0 1 5/5; 422 => 0 1 2 4/4; "
                                        "1384 => 0 1 2 422 3/3; ");
    free(f.block);
}
END_TEST

START_TEST(only_a_longer_pause_starts_a_session)
{
    fixture f = make_miner((mobcache_miner_config){0});
    const uint64_t times[] = {5000 * SECOND, 6000 * SECOND, 7000 * SECOND + 1, 10 * SECOND};
    const uint32_t sessions[] = {1, 1, 2, 2};
    for (size_t i = 0; i < 4; i++) {
        ck_assert_ok(mobcache_miner_access(f.miner, 7, times[i]));
        ck_assert_uint_eq(stats_of(f.miner).sessions, sessions[i]);
        ck_assert_uint_eq(stats_of(f.miner).accesses, sessions[i]);
    }
    ck_assert_ok(mobcache_miner_add_session(f.miner, NULL, 0));
    ck_assert_ok(mobcache_miner_access(f.miner, 7, 10 * SECOND));
    ck_assert_uint_eq(stats_of(f.miner).sessions, 4);
    free(f.block);
}
END_TEST

START_TEST(thresholds_are_exact)
{
    fixture f = make_miner((mobcache_miner_config){.max_sessions = 25});
    for (uint32_t s = 0; s < 25; s++)
        ck_assert_ok(mobcache_miner_add_session(f.miner, (uint64_t[]){1, 2}, s < 7 ? 2 : 1));
    for (uint32_t over = 0; over < 3; over++) {
        mobcache_mining mining = {.min_support_ppm = 280000 + (over == 1),
                                  .min_confidence_ppm = 280000 + (over == 2)};
        ck_assert_ok(mine(f.miner, mining));
        ck_assert_uint_eq(always_set(f.miner, NULL, 0), over ? 1 : 2);
        ck_assert_uint_eq(on_miss_set(f.miner, 1, NULL, 0), over ? 0 : 1);
    }
    ck_assert_uint_eq(mobc_least_share(MOBCACHE_PPM, 1u << 30), 1u << 30);
    free(f.block);
}
END_TEST

static bool meets(const mobcache_mining *mining, uint32_t support, uint32_t out_of)
{
    return support >= mining->min_count &&
           support * MOBCACHE_PPM >= mining->min_confidence_ppm * out_of;
}

/* Orders rules by size and then support; 0 stands for no rule. */
static uint32_t best_merit(const model *truth, const mobcache_mining *mining, uint32_t x)
{
    uint32_t best = 0, out_of = support_of(truth, x);
    for (uint32_t set = 0; set < 1u << MODEL_ITEMS; set++) {
        uint32_t support = set & x && set != x ? support_of(truth, set) : 0;
        if (meets(mining, support, out_of) && bits_in(set) * 100 + support > best)
            best = bits_in(set) * 100 + support;
    }
    return best;
}

/* Every rule must be true; if `exact`, none may be missing or could be bettered. */
static void check_rules(const mobcache_miner *miner, const model *truth,
                        const mobcache_mining *mining, bool exact)
{
    uint32_t always = 0, merits[MODEL_ITEMS] = {0};
    mobcache_rule rule = {.struct_size = sizeof rule};
    for (uint32_t cursor = 0; mobcache_miner_next_rule(miner, &cursor, &rule) == MOBCACHE_OK;) {
        uint64_t ids[MODEL_ITEMS + 1] = {rule.item};
        uint32_t x = mask_of(ids, 1);
        on_miss_set(miner, rule.item, ids + 1, rule.count);
        ck_assert_uint_eq(rule.support, support_of(truth, mask_of(ids, rule.count + 1)));
        ck_assert_uint_eq(rule.out_of, support_of(truth, rule.count ? x : 0));
        ck_assert(meets(mining, rule.support, rule.out_of));
        if (rule.kind == MOBCACHE_RULE_ALWAYS)
            always |= x;
        else
            merits[rule.item & 15] = (rule.count + 1) * 100 + rule.support;
    }
    for (uint32_t item = 0; exact && item < MODEL_ITEMS; item++) {
        ck_assert_uint_eq(merits[item], best_merit(truth, mining, 1u << item));
        ck_assert_uint_eq(always >> item & 1,
                          meets(mining, support_of(truth, 1u << item), truth->count));
    }
}

static mobcache_mining random_mining(uint64_t *seed, uint32_t sessions)
{
    return (mobcache_mining){.struct_size = sizeof(mobcache_mining),
                             .min_count = 1 + draw(seed, sessions / 2 + 1),
                             .min_confidence_ppm = 50000 * (1 + draw(seed, 20)),
                             .budget = UINT64_MAX};
}

START_TEST(steps_are_bounded_and_match_brute_force)
{
    for (uint64_t round = 0; round < 400; round++) {
        uint64_t seed = round;
        fixture f = make_miner((mobcache_miner_config){
            .max_sessions = MODEL_SESSIONS, .max_items = MODEL_ITEMS, .max_rule_items = 121});
        model truth = add_random_sessions(f.miner, &seed);
        mobcache_mining mining = random_mining(&seed, truth.count);
        for (int abandoned = 1; abandoned >= 0; abandoned--) {
            ck_assert_ok(mobcache_miner_begin(f.miner, &mining, NULL));
            mobcache_miner_step(f.miner, abandoned ? draw(&seed, 500) : 0);
        }
        /* Accesses push the whole history out from under the run. */
        mobcache_status status = MOBCACHE_BUSY;
        for (uint64_t now = 0; truth.count && status == MOBCACHE_BUSY; now += 2000 * SECOND) {
            uint64_t before = stats_of(f.miner).work, work = draw(&seed, 400);
            mobcache_miner_access(f.miner, draw(&seed, 50), now);
            status = mobcache_miner_step(f.miner, work);
            ck_assert_uint_le(stats_of(f.miner).work - before,
                              work + 2 * (MODEL_ITEMS + MODEL_SESSIONS));
        }
        ck_assert_int_ne(status, MOBCACHE_CUT_SHORT);
        check_rules(f.miner, &truth, &mining, true);
        free(f.block);
    }
}
END_TEST

START_TEST(past_a_limit_every_rule_is_still_true)
{
    uint32_t cut[3] = {0};
    for (uint64_t round = 0; round < 600; round++) {
        uint64_t seed = round, limit = round % 3;
        fixture f = make_miner(
            (mobcache_miner_config){.max_sessions = MODEL_SESSIONS,
                                    .max_items = limit == 0 ? 1 + draw(&seed, 11) : 11,
                                    .max_rule_items = limit == 1 ? 1 + draw(&seed, 60) : 121});
        model truth = add_random_sessions(f.miner, &seed);
        mobcache_mining mining = random_mining(&seed, truth.count);
        if (limit == 2)
            mining.budget = 1 + draw(&seed, 1000);
        mobcache_status status = mine(f.miner, mining);
        cut[limit] += status == MOBCACHE_CUT_SHORT;
        check_rules(f.miner, &truth, &mining, status != MOBCACHE_CUT_SHORT);
        free(f.block);
    }
    for (size_t limit = 0; limit < 3; limit++)
        ck_assert(cut[limit] > 20 && cut[limit] < 200);
}
END_TEST

static void drop_oldest_session(model *truth)
{
    memmove(truth->sessions, truth->sessions + 1, --truth->count * sizeof *truth->sessions);
}

START_TEST(the_history_slides)
{
    for (uint64_t round = 0; round < 60; round++) {
        uint64_t seed = round, now = 0;
        uint32_t sessions = 1 + draw(&seed, 12), room = MODEL_ITEMS + draw(&seed, 40);
        fixture f = make_miner((mobcache_miner_config){
            .max_sessions = sessions, .max_accesses = room, .gap_us = 10, .max_rule_items = 121});
        model truth = {0};
        for (int i = 1; i <= 300; i++) {
            uint32_t item = draw(&seed, MODEL_ITEMS), pause = draw(&seed, 13), held = 0;
            if (pause > 10 || !truth.count)
                truth.sessions[truth.count++] = 0;
            truth.sessions[truth.count - 1] |= 1u << item;
            for (uint32_t s = 0; s < truth.count; s++)
                held += bits_in(truth.sessions[s]);
            for (; truth.count > sessions || held > room; drop_oldest_session(&truth))
                held -= bits_in(truth.sessions[0]);
            mobcache_miner_access(f.miner, id_of(item), now += pause);
            if (i % 50)
                continue;
            mobcache_mining mining = random_mining(&seed, truth.count);
            ck_assert_uint_eq(stats_of(f.miner).accesses, held);
            ck_assert_ok(mine(f.miner, mining));
            check_rules(f.miner, &truth, &mining, true);
        }
        free(f.block);
    }
}
END_TEST

START_TEST(an_endless_session_keeps_its_latest_items)
{
    fixture f = make_miner((mobcache_miner_config){.max_accesses = 2});
    for (uint64_t id = 1; id <= 9; id++)
        ck_assert_ok(mobcache_miner_access(f.miner, id, 0));
    ck_assert_ok(mine(f.miner, (mobcache_mining){0}));
    ck_assert_str_eq(rules_of(f.miner), "=> 8 1/1; => 9 1/1; 8 => 9 1/1; 9 => 8 1/1; ");
    free(f.block);
}
END_TEST

START_TEST(one_session_of_2000_items_takes_linear_work)
{
    fixture f = make_miner(
        (mobcache_miner_config){.max_accesses = 2000, .max_items = 2000, .max_rule_items = 2000});
    for (uint64_t id = 0; id < 2000; id++)
        mobcache_miner_access(f.miner, id << 32, id);
    ck_assert_ok(mine(f.miner, (mobcache_mining){0}));
    ck_assert_uint_le(stats_of(f.miner).work, 5 * 2000);
    ck_assert_uint_eq(always_set(f.miner, NULL, 0), 2000);
    for (uint64_t id = 0; id < 2000; id++)
        ck_assert_uint_eq(on_miss_set(f.miner, id << 32, NULL, 0), 1999);
    free(f.block);
}
END_TEST

START_TEST(old_rules_stay_in_use_until_the_run_ends)
{
    fixture f = mined_sample();
    uint32_t generation = stats_of(f.miner).generation, steps = 0;
    mobcache_mining mining = {.struct_size = sizeof mining, .min_count = 5};
    ck_assert_ok(mobcache_miner_begin(f.miner, &mining, NULL));
    for (; mobcache_miner_step(f.miner, 1) == MOBCACHE_BUSY; steps++) {
        ck_assert_str_eq(rules_of(f.miner), table_6);
        ck_assert_uint_eq(stats_of(f.miner).generation, generation);
    }
    ck_assert_uint_gt(steps, 10);
    ck_assert_uint_ne(stats_of(f.miner).generation, generation);
    ck_assert_uint_eq(always_set(f.miner, NULL, 0), 3);
    ck_assert_status(mobcache_miner_step(f.miner, 1), MOBCACHE_NOT_FOUND);
    free(f.block);
}
END_TEST

START_TEST(listed_rules_load_into_another_miner)
{
    fixture from = mined_sample(), to = make_miner((mobcache_miner_config){0});
    mobcache_rule rule = {.struct_size = sizeof rule};
    for (uint32_t at = 0; mobcache_miner_next_rule(from.miner, &at, &rule) == MOBCACHE_OK;) {
        uint64_t ids[4];
        on_miss_set(from.miner, rule.item, ids, 4);
        ck_assert_ok(mobcache_miner_add_rule(to.miner, &rule, ids));
    }
    ck_assert_str_eq(rules_of(to.miner), table_6);
    ck_assert_ok(mobcache_miner_clear_rules(to.miner));
    ck_assert_str_eq(rules_of(to.miner), "");
    free(from.block);
    free(to.block);
}
END_TEST

START_TEST(a_refused_rule_changes_nothing)
{
    const struct {
        mobcache_rule rule;
        uint64_t ids[4];
        mobcache_status status;
    } cases[] = {
        {{.item = 1}, {0}, MOBCACHE_OK},
        {{.kind = 1, .item = 1, .count = 1}, {2}, MOBCACHE_OK},
        {{.item = 1}, {0}, MOBCACHE_INVALID},
        {{.kind = 1, .item = 1, .count = 1}, {3}, MOBCACHE_INVALID},
        {{.kind = 1, .item = 5, .count = 2}, {1, 1}, MOBCACHE_INVALID},
        {{.kind = 1, .item = 5, .count = 1}, {5}, MOBCACHE_INVALID},
        {{.kind = 1, .item = 5}, {0}, MOBCACHE_INVALID},
        {{.kind = 2, .item = 5}, {0}, MOBCACHE_INVALID},
        {{.item = 5, .reserved = 1}, {0}, MOBCACHE_INVALID},
        {{.item = 5, .support = 3, .out_of = 2}, {0}, MOBCACHE_INVALID},
        {{.kind = 1, .item = 5, .count = 2}, {6, 7}, MOBCACHE_NO_ROOM},
        {{.kind = 1, .item = 5, .count = 3}, {1, 2, 6}, MOBCACHE_NO_ROOM},
        {{.kind = 1, .item = 8, .count = 2, .support = 2}, {1, 9}, MOBCACHE_OK},
        {{.item = 5}, {0}, MOBCACHE_NO_ROOM},
    };
    fixture f = make_miner((mobcache_miner_config){.max_items = 4, .max_rule_items = 5});
    for (size_t i = 0; i < MOBC_COUNT(cases); i++) {
        mobcache_rule rule = cases[i].rule;
        rule.struct_size = sizeof rule;
        ck_assert_status(mobcache_miner_add_rule(f.miner, &rule, cases[i].ids), cases[i].status);
    }
    ck_assert_str_eq(rules_of(f.miner), "=> 1 1/1; 1 => 2 1/1; 8 => 1 9 2/2; ");
    ck_assert_uint_eq(stats_of(f.miner).generation, 3);
    free(f.block);
}
END_TEST

typedef struct {
    uint64_t numbers[256];
    size_t size, at;
} tape;

static void put_number(void *stream, uint64_t number)
{
    tape *to = stream;
    to->numbers[to->size++] = number;
}

static bool get_number(void *stream, uint64_t *number)
{
    tape *from = stream;
    *number = from->numbers[from->at];
    return from->at++ < from->size;
}

static tape saved_sample(void)
{
    fixture f = mined_sample();
    tape saved = {0};
    mobc_miner_save(f.miner, put_number, &saved);
    free(f.block);
    return saved;
}

START_TEST(a_snapshot_restores_what_fits)
{
    const struct {
        mobcache_miner_config config;
        uint32_t sessions;
        const char *rules;
    } cases[] = {
        {{0}, 5, table_6},
        {{.max_sessions = 2, .max_rule_items = 4},
         2,
         "=> 0 5/5; => 1 5/5; => 2 5/5; => 422 4/5; "
         "0 => 1 2 422 4/5; 1 => 0 2 422 4/5; 2 => 0 1 422 4/5; "},
        {{.max_accesses = 3, .max_items = 2}, 1, "=> 0 5/5; => 1 5/5; "},
    };
    for (size_t i = 0; i < MOBC_COUNT(cases); i++) {
        fixture f = make_miner(cases[i].config);
        tape saved = saved_sample();
        ck_assert_ok(mobcache_miner_access(f.miner, 77, 0));
        ck_assert(mobc_miner_restore(f.miner, get_number, &saved));
        ck_assert_uint_eq(saved.at, saved.size);
        ck_assert_uint_eq(stats_of(f.miner).sessions, cases[i].sessions);
        ck_assert_str_eq(rules_of(f.miner), cases[i].rules);
        if (cases[i].rules == table_6) {
            ck_assert_ok(mine(f.miner, (mobcache_mining){0}));
            ck_assert_str_eq(rules_of(f.miner), table_6);
        }
        free(f.block);
    }
}
END_TEST

START_TEST(a_damaged_snapshot_leaves_a_sound_miner)
{
    const tape whole = saved_sample();
    const uint64_t damage[] = {0, 1, 2, 9, UINT64_MAX};
    fixture f = make_miner((mobcache_miner_config){0});
    for (size_t at = 0; at < whole.size; at++) {
        tape cut = whole;
        cut.size = at;
        ck_assert(!mobc_miner_restore(f.miner, get_number, &cut));
        ck_assert_uint_eq(stats_of(f.miner).sessions, 0);
        ck_assert_str_eq(rules_of(f.miner), "");
        for (size_t i = 0; i < MOBC_COUNT(damage); i++) {
            tape changed = whole;
            changed.numbers[at] = damage[i];
            bool restored = mobc_miner_restore(f.miner, get_number, &changed);
            ck_assert(!*rules_of(f.miner) || restored);
        }
    }
    free(f.block);
}
END_TEST

START_TEST(a_rejected_config_names_its_field)
{
    const uint32_t size = sizeof(mobcache_miner_config), huge = (1u << 30) + 1;
    const struct {
        mobcache_miner_config config;
        const char *field;
    } cases[] = {
        {{0}, "struct_size"},
        {{.struct_size = size, .max_sessions = huge}, "max_sessions"},
        {{.struct_size = size, .max_accesses = huge}, "max_accesses"},
        {{.struct_size = size, .max_items = huge}, "max_items"},
        {{.struct_size = size, .max_rule_items = huge}, "max_rule_items"},
        {{.struct_size = size, .reserved = 1}, "reserved"},
    };
    for (size_t i = 0; i < MOBC_COUNT(cases); i++) {
        size_t bytes;
        const char *field;
        ck_assert_status(mobcache_miner_size(&cases[i].config, &bytes, &field), MOBCACHE_INVALID);
        ck_assert_str_eq(field, cases[i].field);
    }
}
END_TEST

START_TEST(null_stands_for_the_defaults)
{
    const mobcache_miner_config config = {.struct_size = sizeof config};
    size_t size, expected;
    ck_assert_ok(mobcache_miner_size(&config, &expected, NULL));
    ck_assert_ok(mobcache_miner_size(NULL, &size, NULL));
    ck_assert_uint_eq(size, expected);

    mobcache_miner *miner;
    ck_assert_ok(mobcache_miner_new(NULL, &miner));
    add_sample_trace(miner);
    ck_assert_ok(mobcache_miner_begin(miner, NULL, NULL));
    ck_assert_ok(mobcache_miner_step(miner, UINT64_MAX));
    ck_assert_str_eq(rules_of(miner), table_6);

    uint64_t count;
    ck_assert_ok(mobcache_miner_itemsets_size(miner, NULL, &size, NULL));
    void *scratch = malloc(size);
    ck_assert_ok(mobcache_miner_itemsets(miner, NULL, scratch, size, NULL, NULL, &count));
    ck_assert_uint_eq(count, 31);
    free(scratch);
    mobcache_miner_free(miner);
}
END_TEST

START_TEST(a_rejected_run_names_its_field)
{
    fixture f = mined_sample();
    mobcache_mining mining = {.struct_size = sizeof mining, .min_confidence_ppm = MOBCACHE_PPM + 1};
    const char *field;
    ck_assert_status(mobcache_miner_begin(f.miner, &mining, &field), MOBCACHE_INVALID);
    ck_assert_str_eq(field, "min_confidence_ppm");
    ck_assert_status(mobcache_miner_step(f.miner, 1), MOBCACHE_NOT_FOUND);
    free(f.block);
}
END_TEST

START_TEST(wrong_arguments_are_refused)
{
    fixture f = mined_sample();
    mobcache_miner_config config = {.struct_size = sizeof config};
    mobcache_mining mining = {.struct_size = sizeof mining, .min_support_ppm = MOBCACHE_PPM + 1};
    mobcache_rule unsized = {0}, rule = {.struct_size = sizeof rule, .kind = 1, .count = 1};
    uint32_t cursor = 0;
    uint64_t id = 0;
    size_t count = 9;
    const mobcache_status refusals[] = {
        mobcache_miner_init(NULL, SIZE_MAX, &config, &f.miner),
        mobcache_miner_init(&id, SIZE_MAX, &(mobcache_miner_config){0}, &f.miner),
        mobcache_miner_init(&id, SIZE_MAX, &config, NULL),
        mobcache_miner_access(NULL, 0, 0),
        mobcache_miner_add_session(NULL, &id, 1),
        mobcache_miner_add_session(f.miner, NULL, 1),
        mobcache_miner_begin(NULL, &mining, NULL),
        mobcache_miner_begin(f.miner, &(mobcache_mining){0}, NULL),
        mobcache_miner_begin(f.miner, &mining, NULL),
        mobcache_miner_step(NULL, 1),
        mobcache_miner_get_always(NULL, &id, 1, &count),
        mobcache_miner_get_always(f.miner, NULL, 1, &count),
        mobcache_miner_get_always(f.miner, &id, 1, NULL),
        mobcache_miner_get_on_miss(NULL, 0, &id, 1, &count),
        mobcache_miner_get_on_miss(f.miner, 0, NULL, 1, &count),
        mobcache_miner_get_on_miss(f.miner, 0, &id, 1, NULL),
        mobcache_miner_next_rule(NULL, &cursor, &rule),
        mobcache_miner_next_rule(f.miner, NULL, &rule),
        mobcache_miner_next_rule(f.miner, &cursor, NULL),
        mobcache_miner_next_rule(f.miner, &cursor, &unsized),
        mobcache_miner_add_rule(NULL, &rule, &id),
        mobcache_miner_add_rule(f.miner, NULL, &id),
        mobcache_miner_add_rule(f.miner, &rule, NULL),
        mobcache_miner_clear_rules(NULL),
        mobcache_miner_get_stats(NULL, NULL),
    };
    for (size_t i = 0; i < MOBC_COUNT(refusals); i++)
        ck_assert_msg(refusals[i] == MOBCACHE_INVALID, "call %zu", i);
    ck_assert_status(mobcache_miner_init(&id, sizeof id, &config, &f.miner), MOBCACHE_NO_ROOM);
    ck_assert_status(mobcache_miner_add_session(f.miner, &id, 1025), MOBCACHE_TOO_LARGE);
    ck_assert_status(mobcache_miner_add_session(f.miner, &id, SIZE_MAX / 2 + 1),
                     MOBCACHE_TOO_LARGE);
    ck_assert_uint_eq(count, 9);
    ck_assert_uint_eq(cursor, 0);
    ck_assert_str_eq(rules_of(f.miner), table_6);
    free(f.block);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, the_sample_trace_gives_table_6);
    tcase_add_test(tests, only_a_longer_pause_starts_a_session);
    tcase_add_test(tests, thresholds_are_exact);
    tcase_add_test(tests, steps_are_bounded_and_match_brute_force);
    tcase_add_test(tests, past_a_limit_every_rule_is_still_true);
    tcase_add_test(tests, the_history_slides);
    tcase_add_test(tests, an_endless_session_keeps_its_latest_items);
    tcase_add_test(tests, one_session_of_2000_items_takes_linear_work);
    tcase_add_test(tests, old_rules_stay_in_use_until_the_run_ends);
    tcase_add_test(tests, listed_rules_load_into_another_miner);
    tcase_add_test(tests, a_refused_rule_changes_nothing);
    tcase_add_test(tests, a_snapshot_restores_what_fits);
    tcase_add_test(tests, a_damaged_snapshot_leaves_a_sound_miner);
    tcase_add_test(tests, a_rejected_config_names_its_field);
    tcase_add_test(tests, null_stands_for_the_defaults);
    tcase_add_test(tests, a_rejected_run_names_its_field);
    tcase_add_test(tests, wrong_arguments_are_refused);
}
