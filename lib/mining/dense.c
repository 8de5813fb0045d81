/* The search below a node with at most 64 extensions, where a session is one word. */
#include "mining/itemsets.h"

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

/* The rarest goes first: it leaves the fewest sessions to the most extensions. */
static unsigned take_rarest_item(mobc_dense_node *node)
{
    unsigned rarest = lowest_item(node->open);
    for (uint64_t rest = node->open; rest &= rest - 1;)
        if (node->supports[lowest_item(rest)] <= node->supports[rarest])
            rarest = lowest_item(rest);
    node->open ^= item_bit(rarest);
    return rarest;
}

/* Gives `child` the rows that hold `item`, cut down to the open items and merged. `seen` is never
 * cleared and has no probing: a stale or lost entry only costs a merge. */
static void project_dense_rows(const mobc_dense *dense, const mobc_dense_node *node, uint64_t item,
                               mobc_dense_node *child)
{
    mobc_dense_row *rows = node->end;
    uint32_t *seen = dense->seen;
    uint32_t count = 0, shift = dense->seen_shift;
    uint64_t open = node->open;
    for (const mobc_dense_row *row = node->rows; row < rows; row++) {
        uint64_t items = row->items & open;
        if (!(row->items & item))
            continue;
        uint32_t *twin = &seen[items * 0x9E3779B97F4A7C15u >> shift];
        if (*twin < count && rows[*twin].items == items) {
            rows[*twin].weight += row->weight;
        } else {
            rows[count].items = items;
            rows[count].weight = row->weight;
            *twin = count++;
        }
    }
    child->rows = rows;
    child->end = rows + count;
}

/* Finds the supports of the parent's open items in `child`, and sorts them into open, optional and
 * infrequent. */
static void count_dense_items(const mobc_dense *dense, mobc_harvest *harvest,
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
    child->optional = node->optional;
    for (uint64_t rest = node->open; rest; rest &= rest - 1) {
        unsigned item = lowest_item(rest);
        if (by_absence >> item & 1)
            supports[item] = support - supports[item];
        if (supports[item] == support) {
            harvest->optional[child->optional++] = dense->ids[item];
        } else if (supports[item] >= harvest->min_count) {
            open |= item_bit(item);
            if (supports[item] > support / 2)
                common |= item_bit(item);
        }
    }
    child->open = open;
    child->common = common;
}

void mobc_dense_search(const mobc_dense *dense, mobc_harvest *harvest, uint32_t chosen,
                       uint32_t support)
{
    mobc_dense_node *node = dense->nodes;
    node->common = 0;
    for (uint64_t rest = node->open; rest; rest &= rest - 1)
        if (node->supports[lowest_item(rest)] > support / 2)
            node->common |= item_bit(lowest_item(rest));

    while (harvest->status == MOBCACHE_OK) {
        if (!node->open) {
            if (node == dense->nodes)
                return;
            node--;
            chosen--;
            continue;
        }
        unsigned item = take_rarest_item(node);
        support = node->supports[item];
        harvest->chosen[chosen] = dense->ids[item];
        if (node->open) {
            project_dense_rows(dense, node, item_bit(item), node + 1);
            count_dense_items(dense, harvest, node, node + 1, support);
            mobc_harvest_spend(harvest, (uint64_t)(node->end - node->rows));
            node++;
            mobc_harvest_node(harvest, ++chosen, node->optional, support);
        } else {
            mobc_harvest_node(harvest, chosen + 1, node->optional, support);
        }
    }
}
