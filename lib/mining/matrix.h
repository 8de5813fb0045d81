/* Which sessions hold which frequent items: a sparse matrix, stored both by rows (sessions) and by
 * columns (items), in compressed form. It is a copy, so the history may change during a search.
 *
 * An item is known by its rank: 0 is the most frequent, and a tie goes to the one seen first. */
#ifndef MOBC_MINING_MATRIX_H
#define MOBC_MINING_MATRIX_H

#include "mining/history.h"
#include "mining/rulebook.h"

typedef struct {
    /* Session s holds ranks[rows[s]] up to ranks[rows[s + 1]]. */
    uint32_t *rows, *ranks;
    /* The sessions that hold rank r start at column_sessions[columns[r]], in any order. */
    uint32_t *columns, *column_sessions;
    /* Scratch space of one word more than there are sessions. A fill leaves it zeroed. */
    uint32_t *marks;
    uint32_t sessions, items;
} mobc_matrix;

void mobc_matrix_lay_out(mobc_matrix *matrix, mobc_block *block, uint32_t sessions,
                         uint32_t accesses, uint32_t items);

/* Copies the history, and sets `items` to each rank's id and support. False if there were more than
 * `max_items` frequent items, so that the rarest were left out. */
bool mobc_matrix_fill(mobc_matrix *matrix, const mobc_sessions *history, uint32_t min_count,
                      mobc_rule_item *items, uint32_t max_items);

#endif
