/* Frequent itemset mining: finds every set of items that at least `min_count` sessions hold.
 *
 * It is a depth-first search over projected databases, as in LCM ver. 2 (Linear time Closed itemset
 * Miner; Uno, Kiyomi and Arimura, 2004), with an explicit stack in place of recursion. A node has
 *
 *   a prefix            the items added on the way to it;
 *   sessions            those that hold the whole prefix; their number is its support;
 *   perfect extensions  items that all of those sessions hold;
 *   extensions          the other items that at least `min_count` of them hold.
 *
 * Each extension makes a child. A child may add only the extensions that its parent has yet to try,
 * so no itemset is reached twice. A perfect extension needs no child, since adding it changes no
 * support: output.h joins each subset of them to the prefix. For the sessions abc, ab, ac and a,
 * with a `min_count` of 2:
 *
 *   prefix {}, perfect {a}, support 4        gives a
 *     prefix {c}, perfect {a}, support 2     gives c and ac; b occurs once, so is no extension
 *     prefix {b}, perfect {a}, support 2     gives b and ab; c has been tried
 *
 * This file handles the sparse nodes, whose sessions are rows of matrix.h. Once a node has at most
 * 64 extensions left, dense.c goes on with one word of bits for each session. */
#include "base/abi.h"
#include "mining/dense.h"
#include "mining/miner.h"
#include "mining/thresholds.h"

/* The table by which dense.c merges equal rows has over four places for each session, to make
 * collisions rare, but from 2^4 to 2^14 in all. The largest takes 64 KiB, so it stays in the
 * processor's cache. */
#define DENSE_MIN_HASH_BITS 4u
#define DENSE_MAX_HASH_BITS 14u

/* A node with too many extensions for dense.c. Its rarest are tried here until the rest fit. */
typedef struct {
    uint32_t *sessions;
    uint32_t support;
    uint32_t limit;         /* only lower ranks extend it */
    uint32_t perfect_count; /* its ancestors' included */
} sparse_node;

typedef struct {
    mobc_matrix matrix;
    mobc_rule_item *items; /* by rank: the id and the support */
    uint32_t max_items;
    sparse_node *nodes;      /* the path from the root to the current node */
    uint32_t *all_sessions;  /* the root's sessions */
    uint32_t *counts;        /* by rank: its support in a node; zero between nodes, like `bits` */
    uint64_t *bits;          /* by rank: its bit in a dense row */
    uint32_t *extensions;    /* the current node's, as ranks */
    bool *is_perfect;        /* by rank */
    uint32_t *perfect_ranks; /* a stack, parallel to the output's stack of their ids */
    mobc_dense dense;
    mobc_output output;
} itemset_search;

/* Like mobc_take, but does not zero the bytes. These arrays are sized for the worst case, and most
 * of their pages are never used. */
static void *take_untouched(mobc_block *block, uint64_t size)
{
    mobc_block measure = {NULL, block->used};
    void *start = mobc_take(block, 0);
    mobc_take(&measure, size);
    block->used = measure.used;
    return start;
}

static void lay_out_itemset_search(itemset_search *search, mobc_block *block,
                                   const mobc_sessions *history, uint32_t min_count)
{
    /* A frequent item takes at least `min_count` of the accesses. */
    uint32_t items = search->max_items = history->count / min_count;
    uint64_t stack = (uint64_t)items + 1;
    mobc_matrix_lay_out(&search->matrix, block, history->sessions, history->count, items);
    search->items = take_untouched(block, stack * sizeof *search->items);
    search->nodes = take_untouched(block, stack * sizeof *search->nodes);
    search->all_sessions = mobc_take_words(block, history->sessions);
    search->counts = mobc_take_words(block, items);
    search->bits = mobc_take(block, stack * sizeof *search->bits);
    search->extensions = mobc_take_words(block, items);
    search->is_perfect = mobc_take(block, stack * sizeof(bool));
    search->perfect_ranks = mobc_take_words(block, items);
    search->output.prefix = take_untouched(block, stack * sizeof(uint64_t));
    search->output.perfect = take_untouched(block, stack * sizeof(uint64_t));
    search->output.subset = mobc_take_words(block, items);

    /* Along a path, a session has a row in the first node and at most one for each of its items. */
    mobc_dense *dense = &search->dense;
    uint64_t rows = (uint64_t)history->count + history->sessions;
    uint32_t hash_bits = DENSE_MIN_HASH_BITS;
    while (hash_bits < DENSE_MAX_HASH_BITS && history->sessions >> (hash_bits - 2))
        hash_bits++;
    dense->rows = take_untouched(block, rows * sizeof *dense->rows);
    dense->nodes = mobc_take(block, (uint64_t)MOBC_DENSE_ITEMS * sizeof *dense->nodes);
    dense->row_by_hash = mobc_take_words(block, UINT32_C(1) << hash_bits);
    dense->hash_shift = 64 - hash_bits;
}

/* Rewrites the rows from the columns, in ascending order, so that a scan can end at a limit. */
static void sort_matrix_rows(const mobc_matrix *matrix, const mobc_rule_item *items)
{
    uint32_t *next = memcpy(matrix->marks, matrix->rows, (size_t)matrix->sessions * sizeof *next);
    const uint32_t *session = matrix->column_sessions;
    for (uint32_t rank = 0; rank < matrix->items; rank++)
        for (const uint32_t *end = session + items[rank].support; session < end; session++)
            matrix->ranks[next[*session]++] = rank;
}

/* Counts each rank below the node's limit over the node's sessions, and lists those that occur in
 * `extensions`. Returns how many do. */
static uint32_t count_sparse_items(itemset_search *search, const sparse_node *node)
{
    const mobc_matrix *matrix = &search->matrix;
    uint32_t *counts = search->counts, *listed = search->extensions;
    uint32_t limit = node->limit;
    uint64_t work = 0;
    for (uint32_t i = 0; i < node->support; i++) {
        /* The scan ends within the row, which holds the prefix's last item, at or past the limit.
         */
        const uint32_t *start = matrix->ranks + matrix->rows[node->sessions[i]], *rank = start;
        for (; *rank < limit; rank++)
            if (!counts[*rank]++)
                *listed++ = *rank;
        work += (uint64_t)(rank - start) + 1;
    }
    mobc_output_spend(&search->output, work);
    return (uint32_t)(listed - search->extensions);
}

/* Leaves the node's extensions listed and counted, and returns their number. Also pushes the
 * perfect extensions that its ancestors did not have. */
static uint32_t find_extensions(itemset_search *search, sparse_node *node)
{
    uint32_t count = 0;
    for (uint32_t i = 0, listed = count_sparse_items(search, node); i < listed; i++) {
        uint32_t rank = search->extensions[i], occurrences = search->counts[rank];
        if (occurrences >= search->output.min_count && occurrences < node->support) {
            search->extensions[count++] = rank;
            continue;
        }
        search->counts[rank] = 0;
        if (occurrences == node->support && !search->is_perfect[rank]) {
            search->is_perfect[rank] = true;
            search->perfect_ranks[node->perfect_count] = rank;
            search->output.perfect[node->perfect_count++] = search->items[rank].id;
        }
    }
    return count;
}

/* Gives each listed extension a bit, turns the node's sessions into words of those bits, and has
 * dense.c search the rest of the node's subtree. */
static void search_densely(itemset_search *search, const sparse_node *node, uint32_t extensions)
{
    const mobc_matrix *matrix = &search->matrix;
    mobc_dense_node *first = search->dense.nodes;
    uint64_t *bits = search->bits;
    uint32_t last = 0;
    first->open = 0;
    for (uint32_t i = 0; i < extensions; i++) {
        uint32_t rank = search->extensions[i];
        first->open |= bits[rank] = (uint64_t)1 << i;
        last = rank > last ? rank : last;
        first->supports[i] = search->counts[rank];
        search->dense.ids[i] = search->items[rank].id;
    }
    first->perfect_count = node->perfect_count;
    first->rows = first->end = search->dense.rows;
    /* A lone extension's support is known already, so it needs no rows. */
    for (uint32_t i = 0; extensions > 1 && i < node->support; i++) {
        const uint32_t *row = &matrix->rows[node->sessions[i]];
        uint64_t items = 0;
        const uint32_t *rank = matrix->ranks + row[0], *end = matrix->ranks + row[1];
        for (; rank < end && *rank <= last; rank++)
            items |= bits[*rank];
        if (items)
            *first->end++ = (mobc_dense_row){items, 1};
    }
    for (uint32_t i = 0; i < extensions; i++)
        bits[search->extensions[i]] = search->counts[search->extensions[i]] = 0;
    mobc_dense_search(&search->dense, &search->output, (uint32_t)(node - search->nodes),
                      node->support);
}

static bool session_holds_rank(const mobc_matrix *matrix, uint32_t session, uint32_t rank)
{
    for (uint32_t i = matrix->rows[session]; i < matrix->rows[session + 1]; i++)
        if (matrix->ranks[i] == rank)
            return true;
    return false;
}

/* Makes the node's child for its rarest extension. The sessions that hold it are moved to the front
 * of the node's own list, so the child needs no memory for them. */
static void split_sparse_node(itemset_search *search, sparse_node *node, uint32_t extensions)
{
    uint32_t rank = 0, kept = 0;
    for (uint32_t i = 0; i < extensions; i++) {
        search->counts[search->extensions[i]] = 0;
        if (search->extensions[i] > rank)
            rank = search->extensions[i];
    }
    for (uint32_t i = 0; i < node->support; i++) {
        uint32_t session = node->sessions[i];
        if (session_holds_rank(&search->matrix, session, rank)) {
            node->sessions[i] = node->sessions[kept];
            node->sessions[kept++] = session;
        }
    }
    node->limit = rank;
    node[1] = (sparse_node){node->sessions, kept, rank, node->perfect_count};
}

/* Outputs nodes[1], a new child of the root, and its subtree. On return from a child, a node's
 * extensions are found again under its lowered limit, rather than stored for each depth. */
static void search_below_root(itemset_search *search)
{
    mobc_output *output = &search->output;
    bool is_new = true;
    for (uint32_t depth = 1; depth && output->status == MOBCACHE_OK;) {
        sparse_node *node = &search->nodes[depth];
        uint32_t extensions = find_extensions(search, node);
        if (is_new) {
            output->prefix[depth - 1] = search->items[node->limit].id;
            mobc_output_node(output, depth, node->perfect_count, node->support);
        }
        is_new = extensions > MOBC_DENSE_ITEMS;
        if (is_new) {
            split_sparse_node(search, node, extensions);
            depth++;
            continue;
        }
        search_densely(search, node, extensions);
        for (uint32_t i = node[-1].perfect_count; i < node->perfect_count; i++)
            search->is_perfect[search->perfect_ranks[i]] = false;
        depth--;
    }
}

/* The root needs no counting or splitting, since the matrix has each item's support and sessions.
 * Its 64 most frequent extensions go to dense.c together, and each rarer one makes a sparse child.
 */
static void search_from_root(itemset_search *search)
{
    const mobc_matrix *matrix = &search->matrix;
    sparse_node *root = search->nodes;
    uint32_t rank = 0, extensions = 0;
    for (; rank < matrix->items && search->items[rank].support == matrix->sessions; rank++) {
        search->is_perfect[rank] = true;
        search->output.perfect[rank] = search->items[rank].id;
    }
    *root = (sparse_node){search->all_sessions, matrix->sessions, matrix->items, rank};
    mobc_output_node(&search->output, 0, root->perfect_count, root->support);

    sort_matrix_rows(matrix, search->items);
    for (uint32_t session = 0; session < matrix->sessions; session++)
        search->all_sessions[session] = session;
    for (; rank < matrix->items && extensions < MOBC_DENSE_ITEMS; rank++) {
        search->extensions[extensions++] = rank;
        search->counts[rank] = search->items[rank].support;
    }
    search_densely(search, root, extensions);

    for (; rank < matrix->items && search->output.status == MOBCACHE_OK; rank++) {
        root[1] = (sparse_node){matrix->column_sessions + matrix->columns[rank],
                                search->items[rank].support, rank, root->perfect_count};
        search_below_root(search);
    }
}

mobcache_status mobcache_miner_itemsets_size(const mobcache_miner *miner,
                                             const mobcache_mining *mining, size_t *size,
                                             const char **field)
{
    mobcache_mining ours;
    itemset_search search;
    mobc_block block = {0};
    const char *rejected =
        miner ? mobc_mining_import(&ours, mining, miner->history.sessions) : "miner";
    if (miner && !rejected)
        lay_out_itemset_search(&search, &block, &miner->history, ours.min_count);
    return mobc_sized(rejected, &block, size, field);
}

mobcache_status mobcache_miner_itemsets(const mobcache_miner *miner, const mobcache_mining *mining,
                                        void *scratch, size_t size, mobcache_itemset_fn visit,
                                        void *user, uint64_t *count)
{
    mobcache_mining ours;
    if (!miner || mobc_mining_import(&ours, mining, miner->history.sessions))
        return MOBCACHE_INVALID;
    itemset_search search = {.output = {.visit = visit,
                                        .user = user,
                                        .budget = ours.budget ? ours.budget : UINT64_MAX,
                                        .min_count = ours.min_count}};
    mobc_block block = {0};
    lay_out_itemset_search(&search, &block, &miner->history, ours.min_count);
    mobcache_status status = mobc_block_open(&block, scratch, size);
    if (status != MOBCACHE_OK)
        return status;
    lay_out_itemset_search(&search, &block, &miner->history, ours.min_count);
    mobc_matrix_fill(&search.matrix, &miner->history, ours.min_count, search.items,
                     search.max_items);
    search_from_root(&search);
    if (count)
        *count = search.output.count;
    return search.output.status;
}
