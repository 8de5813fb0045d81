#include "mining/matrix.h"

#include "base/abi.h"

#define MINING_DEFAULT_SUPPORT 600000u
#define MINING_DEFAULT_CONFIDENCE 800000u

uint32_t mobc_least_share(uint32_t ppm, uint32_t whole)
{
    /* Finds the greatest count that falls short, bit by bit, to spare a 64-bit division. */
    uint32_t too_few = 0;
    for (uint32_t bit = 1u << 30; bit; bit >>= 1)
        if ((uint64_t)(too_few | bit) * MOBCACHE_PPM < (uint64_t)ppm * whole)
            too_few |= bit;
    return too_few + 1;
}

void mobc_mining_settle(mobcache_mining *mining, uint32_t sessions)
{
    mining->min_confidence_ppm =
        mobc_default(mining->min_confidence_ppm, MINING_DEFAULT_CONFIDENCE);
    if (!mining->min_count)
        mining->min_count = mobc_least_share(
            mobc_default(mining->min_support_ppm, MINING_DEFAULT_SUPPORT), sessions);
}

const char *mobc_mining_import(mobcache_mining *ours, const mobcache_mining *theirs,
                               uint32_t sessions)
{
    if (!mobc_import_optional(ours, sizeof *ours, theirs))
        return "struct_size";
    if (ours->min_support_ppm > MOBCACHE_PPM)
        return "min_support_ppm";
    if (ours->min_confidence_ppm > MOBCACHE_PPM)
        return "min_confidence_ppm";
    mobc_mining_settle(ours, sessions);
    return NULL;
}

void mobc_matrix_lay_out(mobc_matrix *matrix, mobc_block *block, uint32_t sessions,
                         uint32_t accesses, uint32_t items)
{
    matrix->rows = mobc_take_words(block, sessions + 1);
    matrix->marks = mobc_take_words(block, sessions + 1);
    matrix->ranks = mobc_take_words(block, accesses);
    matrix->holders = mobc_take_words(block, accesses);
    matrix->columns = mobc_take_words(block, items);
}

/* Labels each access with its item's order of first appearance. Returns how many items there are.
 */
static MOBC_OUTLINE uint32_t label_accesses(const mobc_sessions *history, uint32_t *restrict labels,
                                            uint32_t *restrict supports)
{
    uint32_t distinct = 0, count = history->count;
    uint32_t slot = mobc_sessions_start(history);
    for (uint32_t i = 0; i < count; i++) {
        uint32_t age =
            mobc_sessions_find(history, history->ids[slot], history->links[slot], count - i, count);
        if (age) {
            labels[i] = labels[count - age];
            supports[labels[i]]++;
        } else {
            labels[i] = distinct;
            supports[distinct++] = 1;
        }
        slot = mobc_ring_next(slot, history->capacity);
    }
    return distinct;
}

/* Turns each label's support into its rank, by a counting sort. Returns how many are frequent. */
static uint32_t rank_labels(const mobc_matrix *matrix, uint32_t *supports, uint32_t distinct,
                            uint32_t min_count)
{
    uint32_t *next_rank = matrix->marks;
    size_t bytes = (matrix->sessions + 1) * sizeof *next_rank;
    uint32_t ranked = 0, frequent = 0;
    memset(next_rank, 0, bytes);
    for (uint32_t label = 0; label < distinct; label++)
        next_rank[supports[label]]++;
    for (uint32_t support = matrix->sessions; support; support--) {
        ranked += next_rank[support];
        next_rank[support] = ranked - next_rank[support];
        if (support >= min_count)
            frequent = ranked;
    }
    for (uint32_t label = 0; label < distinct; label++)
        supports[label] = next_rank[supports[label]]++;
    memset(next_rank, 0, bytes);
    return frequent;
}

/* Replaces labels by ranks, and closes up over the items that are left out. */
static void fill_matrix_rows(const mobc_matrix *matrix, const mobc_sessions *history,
                             const uint32_t *rank_of, mobc_rule_item *restrict items)
{
    const uint32_t *label = matrix->ranks;
    uint32_t slot = mobc_sessions_start(history), session = history->oldest;
    uint32_t kept = 0, frequent = matrix->items;
    for (uint32_t row = 0; row < matrix->sessions; row++) {
        for (uint32_t left = history->lengths[session]; left; left--) {
            uint32_t rank = rank_of[*label++];
            if (rank < frequent) {
                matrix->ranks[kept++] = rank;
                if (!items[rank].support++)
                    items[rank].id = history->ids[slot];
            }
            slot = mobc_ring_next(slot, history->capacity);
        }
        matrix->rows[row + 1] = kept;
        session = mobc_ring_next(session, history->max_sessions);
    }
}

static void fill_matrix_columns(const mobc_matrix *matrix, const mobc_rule_item *items)
{
    uint32_t end = 0;
    for (uint32_t rank = 0; rank < matrix->items; rank++)
        matrix->columns[rank] = end += items[rank].support;
    for (uint32_t row = matrix->sessions; row--;)
        for (uint32_t start = matrix->rows[row]; end > start;)
            matrix->holders[--matrix->columns[matrix->ranks[--end]]] = row;
}

bool mobc_matrix_fill(mobc_matrix *matrix, const mobc_sessions *history, uint32_t min_count,
                      mobc_rule_item *items, uint32_t max_items)
{
    uint32_t *by_label = matrix->holders; /* free until the columns are filled */
    matrix->sessions = history->sessions;
    uint32_t distinct = label_accesses(history, matrix->ranks, by_label);
    uint32_t frequent = rank_labels(matrix, by_label, distinct, min_count);
    matrix->items = mobc_min32(frequent, max_items);
    memset(items, 0, matrix->items * sizeof *items);
    fill_matrix_rows(matrix, history, by_label, items);
    fill_matrix_columns(matrix, items);
    return frequent <= max_items;
}
