/* A set of association rules. An item x has at most two: `=> x`, which says to prefetch it always,
 * and `x => Y`, which says to prefetch the items Y when x misses. */
#ifndef MOBC_MINING_RULEBOOK_H
#define MOBC_MINING_RULEBOOK_H

#include "base/block.h"

typedef struct {
    uint64_t id;
    uint32_t support; /* the sessions that hold this item */
    /* The rule `id => Y` is the `size` members from `start`, `id` among them, so that items can
     * share one itemset. `together` is that itemset's support. `size` is 0 without a rule. */
    uint32_t start, size, together;
    /* The rule `=> id` held in `always` of `always_out_of` sessions. `always` is 0 without it. */
    uint32_t always, always_out_of;
} mobc_rule_item;

typedef struct {
    mobc_rule_item *items;
    uint32_t *index;   /* a hash table by id, of an item's number + 1, or 0 where empty */
    uint32_t *members; /* item numbers */
    uint32_t max_items, count;
    uint32_t max_members, used;
} mobc_rulebook;

void mobc_rulebook_lay_out(mobc_rulebook *book, mobc_block *block, uint32_t items,
                           uint32_t members);

void mobc_rulebook_clear(mobc_rulebook *book);

/* The place in the index that holds `id`, or the empty one that would. */
uint32_t *mobc_rulebook_place(const mobc_rulebook *book, uint64_t id);

/* Finds an item or adds it, with no rules. NULL if the book is full. */
mobc_rule_item *mobc_rulebook_enter(mobc_rulebook *book, uint64_t id);

#endif
