#include "faults/campaign.h"
#include "support/suite.h"

#include <string.h>

enum {
    QUICK_SEEDS = 120
};

START_TEST(a_slice_of_the_campaign_meets_every_fault_and_keeps_the_promise)
{
    campaign_tally tally = {0};
    for (uint64_t seed = 1; seed <= QUICK_SEEDS; seed++)
        campaign_run(seed, false, &tally);
#define X(name) ck_assert_msg(tally.name > 0, "the campaign met no " #name);
    TALLIES(X)
#undef X
}
END_TEST

START_TEST(a_seed_replays_whatever_ran_before_it)
{
    campaign_tally first = {0}, other = {0}, again = {0};
    campaign_run(7, false, &first);
    campaign_run(8, false, &other);
    campaign_run(7, false, &again);
    ck_assert_mem_eq(&first, &again, sizeof first);
    ck_assert_mem_ne(&first, &other, sizeof first);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_slice_of_the_campaign_meets_every_fault_and_keeps_the_promise);
    tcase_add_test(tests, a_seed_replays_whatever_ran_before_it);
}
