/* Runs every combination of policies with the release at one end and today's code at the other.
 *
 * A client whose reconnection or prefetch the server no longer understands still gives right
 * answers, only fewer from its cache. So each policy's hits are also compared with those that it
 * gets with the release at both ends. */
#include "cell.h"

#include <stdio.h>
#include <stdlib.h>

enum {
    MIN_HITS_PERCENT = 95 /* other draws of the faults move the hits by about 1% */
};

typedef struct {
    const char *name;
    scenario versions;
    outcome total;
    unsigned hits[FAMILIES][MAX_CHOICES];
} pairing;

static pairing pairings[] = {
    {.name = "released client, released server",
     .versions = {.client = &released, .server = &released}},
    {.name = "released client, today's server",
     .versions = {.client = &released, .server = &current}},
    {.name = "today's client, released server",
     .versions = {.client = &current, .server = &released}},
    {.name = "upgrades while running",
     .versions = {.client = &released, .server = &released, .upgrades = true}},
};

static bool next_combination(unsigned policies[FAMILIES])
{
    for (unsigned i = 0; i < FAMILIES; i++) {
        if (policy_names[i][++policies[i]])
            return true;
        policies[i] = 0;
    }
    return false;
}

static bool run_passed(const pairing *pair, const scenario *plan, outcome got)
{
    if (!got.wrong_answers && !got.unanswered && !got.refused_frames && !got.broken_snapshots)
        return true;
    printf("FAILED: %s, with", pair->name);
    for (unsigned i = 0; i < FAMILIES; i++)
        printf(" %s", policy_names[i][plan->policies[i]]);
    printf(": %u stale or wrong answers, %u queries unanswered, %u frames refused, "
           "%u snapshots not restored whole\n",
           got.wrong_answers, got.unanswered, got.refused_frames, got.broken_snapshots);
    return false;
}

static bool run_pairing(pairing *pair)
{
    bool passed = true;
    scenario plan = pair->versions;
    do {
        plan.seed++;
        outcome got = run_cell(&plan);
        passed &= run_passed(pair, &plan, got);
        pair->total.answers += got.answers;
        pair->total.hits += got.hits;
        pair->total.snapshots += got.snapshots;
        for (unsigned i = 0; i < FAMILIES; i++)
            pair->hits[i][plan.policies[i]] += got.hits;
    } while (next_combination(plan.policies));
    printf("%s: %u answers, %u hits, %u released snapshots restored by today's code\n", pair->name,
           pair->total.answers, pair->total.hits, pair->total.snapshots);
    return passed && pair->total.hits > 0 && (pair->total.snapshots > 0 || !plan.upgrades);
}

static bool hits_hold_up(const pairing *pair, const pairing *baseline)
{
    bool passed = true;
    for (unsigned i = 0; i < FAMILIES; i++)
        for (unsigned choice = 0; policy_names[i][choice]; choice++) {
            unsigned hits = pair->hits[i][choice], expected = baseline->hits[i][choice];
            if (hits * 100 < expected * MIN_HITS_PERCENT) {
                printf("FAILED: %s, with %s: %u hits, where the release had %u\n", pair->name,
                       policy_names[i][choice], hits, expected);
                passed = false;
            }
        }
    return passed;
}

static bool oracle_sees_faults(void)
{
    scenario blind = {.client = &released, .server = &released, .hides_updates = true};
    scenario mute = {.client = &released, .server = &released, .cuts_uplink = true};
    if (run_cell(&blind).wrong_answers > 0 && run_cell(&mute).unanswered > 0)
        return true;
    puts("FAILED: the oracle missed a deliberate fault");
    return false;
}

int main(void)
{
    bool passed = oracle_sees_faults();
    for (size_t i = 0; i < sizeof pairings / sizeof *pairings; i++) {
        passed &= run_pairing(&pairings[i]);
        passed &= hits_hold_up(&pairings[i], &pairings[0]);
    }
    return passed ? EXIT_SUCCESS : EXIT_FAILURE;
}
