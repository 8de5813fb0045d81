/* One run of rule mining, which can stop after any small piece of work.
 *
 * For each item x in turn, a branch and bound finds the largest itemset that enough of x's sessions
 * share. A branch requires one more item, which narrows the sessions, or bars it. Items that all
 * the remaining sessions hold join for free, so a session of n items is one node and not 2^n. */
#ifndef MOBC_MINING_SEARCH_H
#define MOBC_MINING_SEARCH_H

#include "mining/matrix.h"

typedef struct {
    uint32_t tally; /* how many of the counted sessions hold the item */
    uint32_t
        choice;    /* 0 if open, SEARCH_BARRED, or the sessions there were before it was required */
    uint32_t twin; /* 1 + an earlier rank that has the very same sessions, or 0 */
} mobc_candidate;

typedef struct {
    mobc_rulebook *book; /* receives the rules; NULL between runs */
    mobc_candidate *candidates;
    uint32_t *path; /* the ranks chosen on, oldest first */
    uint32_t depth;
    uint32_t rank;    /* x */
    uint32_t needed;  /* the support that x's rule needs, or 0 before its search starts */
    uint32_t active;  /* this node's sessions are the first so many of x's holders */
    uint32_t counted; /* the tallies cover the first so many, and catch up one at a time */
    bool greedy, cut_short;
    mobc_matrix matrix;
    mobcache_mining mining;
    uint64_t work, work_before_item;
} mobc_search;

void mobc_search_lay_out(mobc_search *search, mobc_block *block,
                         const mobcache_miner_config *config);

/* `mining` is settled. */
void mobc_search_begin(mobc_search *search, const mobc_sessions *history,
                       const mobcache_mining *mining, mobc_rulebook *book);

/* Does one piece of work. False once the book is complete. */
bool mobc_search_advance(mobc_search *search);

#endif
