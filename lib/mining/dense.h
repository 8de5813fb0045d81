/* The search of itemsets.c below a node with few extensions, where a session is one word of bits.
 * Here an item is known by the number of its bit. */
#ifndef MOBC_MINING_DENSE_H
#define MOBC_MINING_DENSE_H

#include "mining/output.h"

/* The most extensions that such a node may have: the bits of a word. */
#define MOBC_DENSE_ITEMS 64u

/* Stands for `weight` sessions that hold the same items. */
typedef struct {
    uint64_t items;
    uint32_t weight;
} mobc_dense_row;

typedef struct {
    mobc_dense_row *rows, *end;
    uint64_t open;   /* the extensions not yet tried */
    uint64_t common; /* items in over half the sessions, which are cheaper to count by absence */
    uint32_t perfect_count;
    uint32_t supports[MOBC_DENSE_ITEMS];
} mobc_dense_node;

typedef struct {
    mobc_dense_row *rows;   /* a stack: each node's rows follow its parent's */
    mobc_dense_node *nodes; /* the path from the first node to the current one */
    uint32_t *row_by_hash;  /* for a hash of some items, a row that may have just those */
    uint32_t hash_shift;    /* 64 less the log of that table's size */
    uint64_t ids[MOBC_DENSE_ITEMS];
} mobc_dense;

/* Outputs every node below nodes[0], whose prefix size and support are given. The caller has set
 * `ids`, and all of that node but `common`. */
void mobc_dense_search(const mobc_dense *dense, mobc_output *output, uint32_t prefix_size,
                       uint32_t support);

#endif
