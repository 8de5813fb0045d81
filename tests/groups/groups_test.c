#include <mobcache/groups.h>

#include <stdbool.h>
#include <stdlib.h>

#include "support/suite.h"

#define AT(hour, minute) ((hour)*60 + (minute))
#define assert_kept(...) ck_assert_ok(mobcache_groups_check(__VA_ARGS__))
#define assert_stale(...) ck_assert_status(mobcache_groups_check(__VA_ARGS__), MOBCACHE_STALE)

static uint8_t *memory;

/* The block is misaligned and exactly as large as asked, for the sanitizers. */
static mobcache_groups *make(mobcache_groups_config config)
{
    size_t size;
    mobcache_groups *groups;
    config.struct_size = sizeof config;
    ck_assert_ok(mobcache_groups_size(&config, &size, NULL));
    free(memory);
    memory = malloc(size + 1);
    ck_assert_ok(mobcache_groups_init(memory + 1, size, &config, &groups));
    return groups;
}

static uint32_t a_to_f_in_group_1(void *user, uint64_t id)
{
    (void)user;
    return id >= 'A' && id <= 'F';
}

/* Reports come every 20 minutes; w is 3 and W is 6. */
START_TEST(the_papers_figures_6_to_8)
{
    mobcache_groups *groups = make(
        (mobcache_groups_config){.group_count = 2, .max_pairs = 8, .group = a_to_f_in_group_1});

    /* Figure 6: B is too old for the report of 10:00, so total_wW is 1. */
    ck_assert_ok(mobcache_groups_update(groups, 'B', AT(8, 12)));
    ck_assert_ok(mobcache_groups_update(groups, 'A', AT(9, 8)));
    ck_assert_ok(mobcache_groups_forget(groups, AT(8, 0)));
    assert_stale(groups, 1, AT(8, 0), AT(9, 0));
    assert_stale(groups, 1, AT(8, 40), AT(9, 0));
    assert_kept(groups, 1, AT(9, 20), AT(9, 0));

    /* Figure 7: the group's time moves on, and B still counts. */
    ck_assert_ok(mobcache_groups_update(groups, 'A', AT(10, 2)));
    ck_assert_ok(mobcache_groups_update(groups, 'E', AT(10, 16)));
    assert_stale(groups, 1, AT(10, 15), AT(9, 0));
    assert_kept(groups, 1, AT(10, 16), AT(9, 0));

    /* Figure 8: B is forgotten. Who last heard 09:00 keeps the group, but not by simple grouping.
     */
    ck_assert_ok(mobcache_groups_forget(groups, AT(8, 20)));
    assert_kept(groups, 1, AT(9, 0), AT(9, 20));
    assert_stale(groups, 1, AT(9, 0), MOBCACHE_NEVER);
    assert_stale(groups, 1, AT(8, 0), AT(9, 20));
    assert_kept(groups, 0, AT(8, 0), AT(9, 20));
}
END_TEST

START_TEST(overflow_costs_only_the_group_that_lost_a_pair)
{
    mobcache_groups *groups = make((mobcache_groups_config){.group_count = 2, .max_pairs = 2});
    ck_assert_ok(mobcache_groups_update(groups, 0, 10));
    ck_assert_ok(mobcache_groups_update(groups, 1, 11));
    assert_kept(groups, 0, 5, 9);
    ck_assert_ok(mobcache_groups_update(groups, 2, 12));
    assert_stale(groups, 0, 9, 9);
    assert_kept(groups, 0, 10, 11);
    assert_kept(groups, 1, 5, 9);
}
END_TEST

START_TEST(nothing_is_known_before_the_start)
{
    mobcache_groups *groups =
        make((mobcache_groups_config){.group_count = 1, .max_pairs = 2, .start_stamp = 100});
    assert_stale(groups, 0, 99, 0);
    assert_kept(groups, 0, 100, MOBCACHE_NEVER);
    ck_assert_ok(mobcache_groups_forget(groups, 50));
    ck_assert_ok(mobcache_groups_update(groups, 7, 101));
    assert_stale(groups, 0, 99, 100);
    assert_kept(groups, 0, 100, 100);
}
END_TEST

static uint64_t draw(uint64_t *seed)
{
    *seed = *seed * 6364136223846793005u + 1442695040888963407u;
    return *seed >> 33;
}

enum {
    IDS = 24,
    GROUPS = 5
};

/* Whether the group has an id whose last update is after `from` and no later than `to`. */
static bool changed(const uint64_t *last, uint32_t group, uint64_t from, uint64_t to)
{
    for (uint32_t id = group; id < IDS; id += GROUPS)
        if (last[id] > from && last[id] <= to)
            return true;
    return false;
}

/* Every table is safe. One with room, and stamps in order, gives just the published verdict. */
START_TEST(verdicts_match_the_true_history)
{
    static const uint32_t room[] = {IDS, 0, 1, 6, IDS};
    bool exact = _i == 0;
    mobcache_groups *groups =
        make((mobcache_groups_config){.group_count = GROUPS, .max_pairs = room[_i]});
    uint64_t seed = 1, now = 40, forgotten = 0, last[IDS] = {0};

    for (int step = 0; step < 20000; step++) {
        uint64_t id = draw(&seed) % IDS;
        now += draw(&seed) % 3;
        uint64_t stamp = !exact && step % 9 == 0 ? now - draw(&seed) % 10 : now;
        ck_assert_ok(mobcache_groups_update(groups, id, stamp));
        last[id] = stamp > last[id] ? stamp : last[id];
        if (step % 7 == 0)
            ck_assert_ok(mobcache_groups_forget(groups, forgotten = now - 20));

        uint32_t group = (uint32_t)(draw(&seed) % GROUPS);
        uint64_t since = now - draw(&seed) % 30;
        uint64_t reported = step % 5 ? now - draw(&seed) % 30 : MOBCACHE_NEVER;
        bool kept = mobcache_groups_check(groups, group, since, reported) == MOBCACHE_OK;
        bool untouched = !changed(last, group, since, MOBCACHE_NEVER);
        ck_assert(kept ? !changed(last, group, since, reported) : !untouched);
        if (exact)
            ck_assert(kept == (untouched ||
                               (since >= forgotten && !changed(last, group, forgotten, reported))));
    }
}
END_TEST

static uint32_t plus_offset(void *user, uint64_t id)
{
    return (uint32_t)id + *(uint32_t *)user;
}

START_TEST(grouping_is_modulo_the_count)
{
    uint64_t seed = 2;
    uint32_t group, offset = 5;
    for (uint32_t count = 1; count < 3000; count += 97) {
        mobcache_groups *groups = make((mobcache_groups_config){.group_count = count});
        for (int shift = 0; shift < 64; shift++) {
            draw(&seed);
            ck_assert_ok(mobcache_groups_find(groups, seed >> shift, &group));
            ck_assert_uint_eq(group, (seed >> shift) % count);
        }
    }
    mobcache_groups *groups =
        make((mobcache_groups_config){.group_count = 4, .group = plus_offset, .user = &offset});
    ck_assert_ok(mobcache_groups_find(groups, 6, &group));
    ck_assert_uint_eq(group, 3);
}
END_TEST

static const char *rejected(mobcache_groups_config config)
{
    size_t size;
    const char *field;
    mobcache_groups *groups;
    ck_assert_status(mobcache_groups_size(&config, &size, &field), MOBCACHE_INVALID);
    ck_assert_status(mobcache_groups_init(&size, sizeof size, &config, &groups), MOBCACHE_INVALID);
    return field;
}

START_TEST(bad_arguments_are_refused)
{
    const uint32_t full = sizeof(mobcache_groups_config);
    ck_assert_str_eq(rejected((mobcache_groups_config){.group_count = 1}), "struct_size");
    ck_assert_str_eq(rejected((mobcache_groups_config){.struct_size = full}), "group_count");
    mobcache_groups_config config = {.struct_size = full, .group_count = 3, .reserved = 1};
    ck_assert_str_eq(rejected(config), "reserved");
    config.reserved = 0;
    config.max_pairs = UINT32_MAX;
    ck_assert_str_eq(rejected(config), "max_pairs");

    uint32_t group;
    config.max_pairs = 1;
    mobcache_groups *groups = make(config);
    ck_assert_status(mobcache_groups_init(&group, 4, &config, &groups), MOBCACHE_NO_ROOM);
    ck_assert_status(mobcache_groups_init(&group, 4, &config, NULL), MOBCACHE_INVALID);
    ck_assert_status(mobcache_groups_check(groups, 3, 0, 0), MOBCACHE_INVALID);
    ck_assert_status(mobcache_groups_check(NULL, 0, 0, 0), MOBCACHE_INVALID);
    ck_assert_status(mobcache_groups_find(groups, 0, NULL), MOBCACHE_INVALID);
    ck_assert_status(mobcache_groups_find(NULL, 0, &group), MOBCACHE_INVALID);
    ck_assert_status(mobcache_groups_update(NULL, 0, 0), MOBCACHE_INVALID);
    ck_assert_status(mobcache_groups_forget(NULL, 0), MOBCACHE_INVALID);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, the_papers_figures_6_to_8);
    tcase_add_test(tests, overflow_costs_only_the_group_that_lost_a_pair);
    tcase_add_test(tests, nothing_is_known_before_the_start);
    tcase_add_loop_test(tests, verdicts_match_the_true_history, 0, 5);
    tcase_add_test(tests, grouping_is_modulo_the_count);
    tcase_add_test(tests, bad_arguments_are_refused);
}
