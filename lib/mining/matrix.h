/* A still copy of the history's frequent items, by session and by item. An item is known by its
 * rank: 0 is the most frequent, and of two equals the one seen first comes first. */
#ifndef MOBC_MINING_MATRIX_H
#define MOBC_MINING_MATRIX_H

#include <mobcache/miner.h>

#include "mining/history.h"
#include "mining/rulebook.h"

typedef struct {
    /* Session s holds ranks[rows[s]] up to ranks[rows[s + 1]]. */
    uint32_t *rows, *ranks;
    /* The sessions that hold rank r start at holders[columns[r]], in any order. */
    uint32_t *columns, *holders;
    uint32_t *marks; /* one more than there are sessions; zero after a fill, and free for use */
    uint32_t sessions, items;
} mobc_matrix;

/* Settles `min_confidence_ppm`, and `min_count` for that many sessions. */
void mobc_mining_settle(mobcache_mining *mining, uint32_t sessions);
/* Imports a caller's thresholds, and settles them. Returns the field at fault, or NULL. */
const char *mobc_mining_import(mobcache_mining *ours, const mobcache_mining *theirs,
                               uint32_t sessions);

/* The least count that is at least `ppm` of `whole`, and at least 1. */
uint32_t mobc_least_share(uint32_t ppm, uint32_t whole);

void mobc_matrix_lay_out(mobc_matrix *matrix, mobc_block *block, uint32_t sessions,
                         uint32_t accesses, uint32_t items);

/* Copies the history, and sets `items` to each rank's id and support. False if there were more than
 * `max_items` frequent items, so that the rarest were left out. */
bool mobc_matrix_fill(mobc_matrix *matrix, const mobc_sessions *history, uint32_t min_count,
                      mobc_rule_item *items, uint32_t max_items);

#endif
