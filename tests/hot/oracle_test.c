/* The simulator's judge of hot parts must be able to fail. */
#include "sim/engine.h"
#include "support/suite.h"

START_TEST(the_oracle_refuses_an_old_missing_or_foreign_hot_part)
{
    static simulation sim = {.settings.hot_size = 8};
    uint8_t part[8];
    mobcache_answer answer = {.hot = part, .hot_size = sizeof part}, bare = {0};
    ck_assert(database_open(&sim.hot_parts, 2, NULL));
    database_read(&sim.hot_parts, 0, part, sizeof part);
    ck_assert(database_change(&sim.hot_parts, 0, 1000, false));
    ck_assert(hot_part_is_right(&sim, 0, &answer, 1000));
    ck_assert(!hot_part_is_right(&sim, 0, &answer, 1001));
    ck_assert(!hot_part_is_right(&sim, 1, &answer, 0));
    ck_assert(!hot_part_is_right(&sim, 0, &bare, 0));
    database_free(&sim.hot_parts);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, the_oracle_refuses_an_old_missing_or_foreign_hot_part);
}
