/* The enumerator of frequent itemsets: a depth-first search over ever fewer sessions and items.
 *
 * A node has the items chosen on the way to it, and optional ones that all its sessions hold. It
 * stands for the chosen items with every subset of the optional ones, all with the same support.
 * itemsets.c walks the matrix while a node has over 64 extensions, and dense.c takes it from there.
 */
#ifndef MOBC_MINING_ITEMSETS_H
#define MOBC_MINING_ITEMSETS_H

#include "mining/matrix.h"

#define MOBC_DENSE_ITEMS 64u

/* Where the itemsets go. The search ends once `status` is not MOBCACHE_OK. */
typedef struct {
    mobcache_itemset_fn visit;
    void *user;
    uint64_t *chosen, *optional; /* stacks of ids */
    uint32_t *picks;
    uint64_t count, budget;
    uint32_t min_count;
    mobcache_status status;
} mobc_harvest;

/* Sessions with the same items, merged. */
typedef struct {
    uint64_t items;
    uint32_t weight;
} mobc_dense_row;

typedef struct {
    mobc_dense_row *rows, *end;
    uint64_t open;   /* the extensions not yet tried */
    uint64_t common; /* items in most of the sessions, which are cheaper to count by absence */
    uint32_t optional;
    uint32_t supports[MOBC_DENSE_ITEMS];
} mobc_dense_node;

typedef struct {
    mobc_dense_row *rows; /* a stack: each node's rows follow its parent's */
    mobc_dense_node *nodes;
    uint32_t *seen; /* by hash of items, a row that may have them */
    uint32_t seen_shift;
    uint64_t ids[MOBC_DENSE_ITEMS];
} mobc_dense;

void mobc_harvest_visit(mobc_harvest *harvest, uint32_t chosen, uint32_t optional,
                        uint32_t support);

/* Reports a node, given the heights of the two stacks. */
static inline void mobc_harvest_node(mobc_harvest *harvest, uint32_t chosen, uint32_t optional,
                                     uint32_t support)
{
    if (harvest->visit) {
        mobc_harvest_visit(harvest, chosen, optional, support);
        return;
    }
    uint64_t found = ((uint64_t)(optional < 64) << optional % 64) - !chosen;
    if (optional < 64u + !chosen && harvest->count + found >= found)
        harvest->count += found;
    else
        harvest->status = MOBCACHE_TOO_LARGE;
}

static inline void mobc_harvest_spend(mobc_harvest *harvest, uint64_t work)
{
    if (work <= harvest->budget)
        harvest->budget -= work;
    else if (harvest->status == MOBCACHE_OK)
        harvest->status = MOBCACHE_CUT_SHORT;
}

/* Reports all that extends a node. The caller has set `ids`, and in nodes[0] all but `common`. */
void mobc_dense_search(const mobc_dense *dense, mobc_harvest *harvest, uint32_t chosen,
                       uint32_t support);

#endif
