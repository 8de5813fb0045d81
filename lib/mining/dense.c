#include "mining/dense.h"

/* 2^64 over the golden ratio, for Fibonacci hashing. */
#define DENSE_HASH_MULTIPLIER 0x9E3779B97F4A7C15u

/* `items` must not be 0. Loops over a set of items clear its lowest with `rest &= rest - 1`. */
static unsigned lowest_item(uint64_t items)
{
#ifdef __GNUC__
    return (unsigned)__builtin_ctzll(items);
#else
    unsigned item = 0;
    while (!(items >> item & 1))
        item++;
    return item;
#endif
}

static uint64_t item_bit(unsigned item)
{
    return (uint64_t)1 << item;
}

/* The first child inherits the most extensions, so it should be the one with the fewest sessions.
 */
static unsigned take_rarest_item(mobc_dense_node *node)
{
    unsigned rarest = lowest_item(node->open);
    for (uint64_t rest = node->open; rest &= rest - 1;)
        if (node->supports[lowest_item(rest)] <= node->supports[rarest])
            rarest = lowest_item(rest);
    node->open ^= item_bit(rarest);
    return rarest;
}

/* Gives `child` the rows that hold `item`, cut down to the open items, with equal rows merged.
 * LCM calls this database reduction. The hash table is never cleared and has no probing, since an
 * outdated or overwritten place only leaves two rows unmerged. */
static void project_dense_rows(const mobc_dense *dense, const mobc_dense_node *node, uint64_t item,
                               mobc_dense_node *child)
{
    mobc_dense_row *rows = node->end;
    uint32_t *row_by_hash = dense->row_by_hash;
    uint32_t count = 0, shift = dense->hash_shift;
    uint64_t open = node->open;
    for (const mobc_dense_row *row = node->rows; row < rows; row++) {
        uint64_t items = row->items & open;
        if (!(row->items & item))
            continue;
        uint32_t *alike = &row_by_hash[items * DENSE_HASH_MULTIPLIER >> shift];
        if (*alike < count && rows[*alike].items == items) {
            rows[*alike].weight += row->weight;
        } else {
            rows[count].items = items;
            rows[count].weight = row->weight;
            *alike = count++;
        }
    }
    child->rows = rows;
    child->end = rows + count;
}

/* Finds the supports of the parent's open items in `child`, and sorts them into extensions, perfect
 * extensions and infrequent items. Counting visits each set bit, so the bits of common items are
 * inverted first, and their counts subtracted from the support afterwards. */
static void count_dense_items(const mobc_dense *dense, mobc_output *output,
                              const mobc_dense_node *node, mobc_dense_node *child, uint32_t support)
{
    uint32_t *supports = child->supports;
    uint64_t by_absence = node->common & node->open, open = 0, common = 0;
    for (uint64_t rest = node->open; rest; rest &= rest - 1)
        supports[lowest_item(rest)] = 0;
    for (const mobc_dense_row *row = child->rows; row < child->end; row++) {
        uint32_t weight = row->weight;
        for (uint64_t rest = row->items ^ by_absence; rest; rest &= rest - 1)
            supports[lowest_item(rest)] += weight;
    }
    child->perfect_count = node->perfect_count;
    for (uint64_t rest = node->open; rest; rest &= rest - 1) {
        unsigned item = lowest_item(rest);
        if (by_absence >> item & 1)
            supports[item] = support - supports[item];
        if (supports[item] == support) {
            output->perfect[child->perfect_count++] = dense->ids[item];
        } else if (supports[item] >= output->min_count) {
            open |= item_bit(item);
            if (supports[item] > support / 2)
                common |= item_bit(item);
        }
    }
    child->open = open;
    child->common = common;
}

void mobc_dense_search(const mobc_dense *dense, mobc_output *output, uint32_t prefix_size,
                       uint32_t support)
{
    mobc_dense_node *node = dense->nodes;
    node->common = 0;
    for (uint64_t rest = node->open; rest; rest &= rest - 1)
        if (node->supports[lowest_item(rest)] > support / 2)
            node->common |= item_bit(lowest_item(rest));

    while (output->status == MOBCACHE_OK) {
        if (!node->open) {
            if (node == dense->nodes)
                return;
            node--;
            prefix_size--;
            continue;
        }
        unsigned item = take_rarest_item(node);
        support = node->supports[item];
        output->prefix[prefix_size] = dense->ids[item];
        if (node->open) {
            project_dense_rows(dense, node, item_bit(item), node + 1);
            count_dense_items(dense, output, node, node + 1, support);
            mobc_output_spend(output, (uint64_t)(node->end - node->rows));
            node++;
            mobc_output_node(output, ++prefix_size, node->perfect_count, support);
        } else {
            mobc_output_node(output, prefix_size + 1, node->perfect_count, support);
        }
    }
}
