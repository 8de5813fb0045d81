#include "mining/itemsets.h"

#include "base/abi.h"
#include "mining/miner.h"

#define DENSE_MAX_SEEN_BITS 14u

/* A node with too many extensions for dense.c. It tries the rarest itself until the rest fit. */
typedef struct {
    uint32_t *sessions;
    uint32_t support;
    uint32_t limit; /* only lower ranks extend it */
    uint32_t optional;
} sparse_node;

typedef struct {
    mobc_matrix matrix;
    mobc_rule_item *items;
    uint32_t max_items;
    sparse_node *nodes;
    uint32_t *everyone; /* the root's sessions */
    uint32_t *tallies;  /* by rank; zero between nodes, like `bits` */
    uint64_t *bits;     /* by rank: its bit in a dense row */
    uint32_t *extensions;
    bool *is_optional;        /* by rank */
    uint32_t *optional_ranks; /* beside the harvest's stack of their ids */
    mobc_dense dense;
    mobc_harvest harvest;
} itemset_search;

void mobc_harvest_visit(mobc_harvest *harvest, uint32_t chosen, uint32_t optional, uint32_t support)
{
    uint32_t picked = 0, next = 0;
    while (harvest->status == MOBCACHE_OK) {
        if (chosen + picked) {
            harvest->count++;
            harvest->status =
                harvest->visit(harvest->user, harvest->chosen, chosen + picked, support);
            mobc_harvest_spend(harvest, 1);
        }
        while (next == optional) {
            if (!picked)
                return;
            next = harvest->picks[--picked] + 1;
        }
        harvest->chosen[chosen + picked] = harvest->optional[next];
        harvest->picks[picked++] = next++;
    }
}

/* Like mobc_take, but leaves the bytes alone: few of the worst case's are ever touched. */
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
    uint32_t items = search->max_items = history->count / min_count;
    uint64_t stack = (uint64_t)items + 1;
    mobc_matrix_lay_out(&search->matrix, block, history->sessions, history->count, items);
    search->items = take_untouched(block, stack * sizeof *search->items);
    search->nodes = take_untouched(block, stack * sizeof *search->nodes);
    search->everyone = mobc_take_words(block, history->sessions);
    search->tallies = mobc_take_words(block, items);
    search->bits = mobc_take(block, stack * sizeof *search->bits);
    search->extensions = mobc_take_words(block, items);
    search->is_optional = mobc_take(block, stack * sizeof(bool));
    search->optional_ranks = mobc_take_words(block, items);
    search->harvest.chosen = take_untouched(block, stack * sizeof(uint64_t));
    search->harvest.optional = take_untouched(block, stack * sizeof(uint64_t));
    search->harvest.picks = mobc_take_words(block, items);

    /* A session is in one node on the stack for each of its items, and in the first. */
    mobc_dense *dense = &search->dense;
    uint64_t rows = (uint64_t)history->count + history->sessions;
    uint32_t seen_bits = 4;
    while (seen_bits < DENSE_MAX_SEEN_BITS && history->sessions >> (seen_bits - 2))
        seen_bits++;
    dense->rows = take_untouched(block, rows * sizeof *dense->rows);
    dense->nodes = mobc_take(block, MOBC_DENSE_ITEMS * sizeof *dense->nodes);
    dense->seen = mobc_take_words(block, 1u << seen_bits);
    dense->seen_shift = 64 - seen_bits;
}

/* Rewrites the rows from the columns, in ascending order, so that a scan can end at a limit. */
static void sort_matrix_rows(const mobc_matrix *matrix, const mobc_rule_item *items)
{
    uint32_t *next = memcpy(matrix->marks, matrix->rows, matrix->sessions * sizeof *next);
    const uint32_t *holder = matrix->holders;
    for (uint32_t rank = 0; rank < matrix->items; rank++)
        for (const uint32_t *end = holder + items[rank].support; holder < end; holder++)
            matrix->ranks[next[*holder]++] = rank;
}

/* Tallies the ranks below the node's limit, and lists those that occur. Returns how many do. */
static uint32_t tally_sparse_node(itemset_search *search, const sparse_node *node)
{
    const mobc_matrix *matrix = &search->matrix;
    uint32_t *tallies = search->tallies, *listed = search->extensions;
    uint32_t limit = node->limit;
    uint64_t work = 0;
    for (uint32_t i = 0; i < node->support; i++) {
        /* Each row holds the node's own item, which is at or past the limit. */
        const uint32_t *start = matrix->ranks + matrix->rows[node->sessions[i]], *rank = start;
        for (; *rank < limit; rank++)
            if (!tallies[*rank]++)
                *listed++ = *rank;
        work += (uint64_t)(rank - start) + 1;
    }
    mobc_harvest_spend(&search->harvest, work);
    return (uint32_t)(listed - search->extensions);
}

/* Leaves the node's extensions listed and tallied, and returns their number. Also stacks the
 * optional items that are new. */
static uint32_t find_extensions(itemset_search *search, sparse_node *node)
{
    uint32_t count = 0;
    for (uint32_t i = 0, listed = tally_sparse_node(search, node); i < listed; i++) {
        uint32_t rank = search->extensions[i], tally = search->tallies[rank];
        if (tally >= search->harvest.min_count && tally < node->support) {
            search->extensions[count++] = rank;
            continue;
        }
        search->tallies[rank] = 0;
        if (tally == node->support && !search->is_optional[rank]) {
            search->is_optional[rank] = true;
            search->optional_ranks[node->optional] = rank;
            search->harvest.optional[node->optional++] = search->items[rank].id;
        }
    }
    return count;
}

static void hand_to_dense(itemset_search *search, const sparse_node *node, uint32_t extensions)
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
        first->supports[i] = search->tallies[rank];
        search->dense.ids[i] = search->items[rank].id;
    }
    first->optional = node->optional;
    first->rows = first->end = search->dense.rows;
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
        bits[search->extensions[i]] = search->tallies[search->extensions[i]] = 0;
    mobc_dense_search(&search->dense, &search->harvest, (uint32_t)(node - search->nodes),
                      node->support);
}

static bool session_holds_rank(const mobc_matrix *matrix, uint32_t session, uint32_t rank)
{
    for (uint32_t i = matrix->rows[session]; i < matrix->rows[session + 1]; i++)
        if (matrix->ranks[i] == rank)
            return true;
    return false;
}

/* Makes the node's child for its rarest extension, out of the front of its own sessions. */
static void split_sparse_node(itemset_search *search, sparse_node *node, uint32_t extensions)
{
    uint32_t rank = 0, kept = 0;
    for (uint32_t i = 0; i < extensions; i++) {
        search->tallies[search->extensions[i]] = 0;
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
    node[1] = (sparse_node){node->sessions, kept, rank, node->optional};
}

/* Reports nodes[1], which is new, and all below it. */
static void search_below_root(itemset_search *search)
{
    mobc_harvest *harvest = &search->harvest;
    bool fresh = true;
    for (uint32_t depth = 1; depth && harvest->status == MOBCACHE_OK;) {
        sparse_node *node = &search->nodes[depth];
        uint32_t extensions = find_extensions(search, node);
        if (fresh) {
            harvest->chosen[depth - 1] = search->items[node->limit].id;
            mobc_harvest_node(harvest, depth, node->optional, node->support);
        }
        fresh = extensions > MOBC_DENSE_ITEMS;
        if (fresh) {
            split_sparse_node(search, node, extensions);
            depth++;
            continue;
        }
        hand_to_dense(search, node, extensions);
        for (uint32_t i = node[-1].optional; i < node->optional; i++)
            search->is_optional[search->optional_ranks[i]] = false;
        depth--;
    }
}

/* The root needs no tallying or splitting: the matrix has each item's support and sessions. */
static void search_from_root(itemset_search *search)
{
    const mobc_matrix *matrix = &search->matrix;
    sparse_node *root = search->nodes;
    uint32_t rank = 0, extensions = 0;
    for (; rank < matrix->items && search->items[rank].support == matrix->sessions; rank++) {
        search->is_optional[rank] = true;
        search->harvest.optional[rank] = search->items[rank].id;
    }
    *root = (sparse_node){search->everyone, matrix->sessions, matrix->items, rank};
    mobc_harvest_node(&search->harvest, 0, root->optional, root->support);

    sort_matrix_rows(matrix, search->items);
    for (uint32_t session = 0; session < matrix->sessions; session++)
        search->everyone[session] = session;
    for (; rank < matrix->items && extensions < MOBC_DENSE_ITEMS; rank++) {
        search->extensions[extensions++] = rank;
        search->tallies[rank] = search->items[rank].support;
    }
    hand_to_dense(search, root, extensions);

    for (; rank < matrix->items && search->harvest.status == MOBCACHE_OK; rank++) {
        root[1] = (sparse_node){matrix->holders + matrix->columns[rank],
                                search->items[rank].support, rank, root->optional};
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
    itemset_search search = {.harvest = {.visit = visit,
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
        *count = search.harvest.count;
    return search.harvest.status;
}
