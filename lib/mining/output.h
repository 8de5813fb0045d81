/* Where the search of itemsets.c and dense.c delivers what it finds.
 *
 * A node of that search has a prefix and perfect extensions, which itemsets.c defines. It stands
 * for the prefix joined with every subset of the perfect extensions, all with the same support. */
#ifndef MOBC_MINING_OUTPUT_H
#define MOBC_MINING_OUTPUT_H

#include <mobcache/miner.h>

typedef struct {
    mobcache_itemset_fn visit; /* NULL if the itemsets are only counted */
    void *user;
    uint64_t *prefix, *perfect; /* stacks of ids; each node knows how much of them is its own */
    uint32_t *subset;           /* positions in `perfect` of the subset being visited */
    uint64_t count;             /* itemsets so far */
    uint64_t budget;            /* work left */
    uint32_t min_count;
    mobcache_status status; /* the search ends once this is not MOBCACHE_OK */
} mobc_output;

/* Calls `visit` for each itemset of a node, given the heights of the two stacks. */
void mobc_output_visit(mobc_output *output, uint32_t prefix_size, uint32_t perfect_count,
                       uint32_t support);

/* Visits a node's itemsets, or only counts them. */
static inline void mobc_output_node(mobc_output *output, uint32_t prefix_size,
                                    uint32_t perfect_count, uint32_t support)
{
    if (output->visit) {
        mobc_output_visit(output, prefix_size, perfect_count, support);
        return;
    }
    /* There are 2^n subsets of n perfect extensions, less the empty itemset at the root. So only
     * the root can have 64 of them without overflowing the count. */
    uint32_t empty = prefix_size == 0;
    uint64_t found = ((uint64_t)(perfect_count < 64) << perfect_count % 64) - empty;
    if (perfect_count < 64 + empty && output->count + found >= found)
        output->count += found;
    else
        output->status = MOBCACHE_TOO_LARGE;
}

/* Takes `work` from the budget, and ends the search if there is too little left. */
static inline void mobc_output_spend(mobc_output *output, uint64_t work)
{
    if (work <= output->budget)
        output->budget -= work;
    else if (output->status == MOBCACHE_OK)
        output->status = MOBCACHE_CUT_SHORT;
}

#endif
