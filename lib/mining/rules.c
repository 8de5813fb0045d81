/* Looking up, listing and loading the rules in use. */
#include "base/abi.h"
#include "mining/miner.h"

/* Set in an item's `size`, for a moment, to catch a rule that names it twice. */
#define RULE_ITEM_NAMED (UINT32_C(1) << 31)

mobcache_status mobcache_miner_get_always(const mobcache_miner *miner, uint64_t *ids,
                                          size_t capacity, size_t *count)
{
    if (!miner || !count || (capacity && !ids))
        return MOBCACHE_INVALID;
    size_t found = 0;
    for (uint32_t i = 0; i < miner->rules->count; i++) {
        const mobc_rule_item *item = &miner->rules->items[i];
        if (item->always && found++ < capacity)
            *ids++ = item->id;
    }
    *count = found;
    return MOBCACHE_OK;
}

mobcache_status mobcache_miner_get_on_miss(const mobcache_miner *miner, uint64_t id, uint64_t *ids,
                                           size_t capacity, size_t *count)
{
    if (!miner || !count || (capacity && !ids))
        return MOBCACHE_INVALID;
    const mobc_rulebook *book = miner->rules;
    uint32_t place = *mobc_rulebook_place(book, id);
    const mobc_rule_item *item = place ? &book->items[place - 1] : NULL;
    size_t whole = item && item->size ? (size_t)(item->size - 1) : 0;
    for (size_t i = 0, copied = 0; copied < whole && copied < capacity; i++) {
        uint32_t member = book->members[item->start + i];
        if (member != place - 1)
            ids[copied++] = book->items[member].id;
    }
    *count = whole;
    return MOBCACHE_OK;
}

/* A cursor passes over the items twice: for their rules `=> x`, and then for `x => Y`. */
static mobcache_rule rule_at_cursor(const mobc_rulebook *book, uint32_t cursor)
{
    if (cursor < book->count) {
        const mobc_rule_item *item = &book->items[cursor];
        return (mobcache_rule){.kind = MOBCACHE_RULE_ALWAYS,
                               .item = item->id,
                               .support = item->always,
                               .out_of = item->always_out_of};
    }
    const mobc_rule_item *item = &book->items[cursor - book->count];
    return (mobcache_rule){.kind = MOBCACHE_RULE_ON_MISS,
                           .item = item->id,
                           .count = item->size - 1,
                           .support = item->together,
                           .out_of = item->support};
}

mobcache_status mobcache_miner_next_rule(const mobcache_miner *miner, uint32_t *cursor,
                                         mobcache_rule *rule)
{
    if (!miner || !cursor || !rule)
        return MOBCACHE_INVALID;
    for (uint32_t at = *cursor; at < 2 * miner->rules->count; at++) {
        mobcache_rule ours = rule_at_cursor(miner->rules, at);
        if (!ours.support)
            continue;
        mobcache_status status = mobc_export(rule, &ours, sizeof ours);
        if (status == MOBCACHE_OK)
            *cursor = at + 1;
        return status;
    }
    return MOBCACHE_NOT_FOUND;
}

/* Appends the rule's item and `ids` to the members. */
static mobcache_status append_rule_members(mobc_rulebook *book, const mobcache_rule *rule,
                                           const uint64_t *ids)
{
    if (rule->count >= book->max_members - book->used)
        return MOBCACHE_NO_ROOM;
    mobcache_status status = MOBCACHE_OK;
    uint32_t *members = &book->members[book->used];
    uint32_t named = 0;
    while (status == MOBCACHE_OK && named <= rule->count) {
        mobc_rule_item *item = mobc_rulebook_enter(book, named ? ids[named - 1] : rule->item);
        if (!item) {
            status = MOBCACHE_NO_ROOM;
        } else if (item->size & RULE_ITEM_NAMED) {
            status = MOBCACHE_INVALID;
        } else {
            item->size |= RULE_ITEM_NAMED;
            members[named++] = (uint32_t)(item - book->items);
        }
    }
    while (named)
        book->items[members[--named]].size &= ~RULE_ITEM_NAMED;
    if (status == MOBCACHE_OK)
        book->used += rule->count + 1;
    return status;
}

/* On failure, items that it entered are left behind. */
static mobcache_status enter_rule(mobc_rulebook *book, const mobcache_rule *rule,
                                  const uint64_t *ids)
{
    mobc_rule_item *item = mobc_rulebook_enter(book, rule->item);
    if (!item)
        return MOBCACHE_NO_ROOM;
    if (rule->count ? item->size : item->always)
        return MOBCACHE_INVALID;
    if (!rule->count) {
        item->always = rule->support;
        item->always_out_of = rule->out_of;
        return MOBCACHE_OK;
    }
    mobcache_status status = append_rule_members(book, rule, ids);
    if (status == MOBCACHE_OK) {
        item->size = rule->count + 1;
        item->start = book->used - item->size;
        item->together = rule->support;
        item->support = rule->out_of;
    }
    return status;
}

mobcache_status mobcache_miner_add_rule(mobcache_miner *miner, const mobcache_rule *rule,
                                        const uint64_t *ids)
{
    mobcache_rule ours;
    if (!miner || !mobc_import(&ours, sizeof ours, rule))
        return MOBCACHE_INVALID;
    ours.support = mobc_default(ours.support, 1);
    ours.out_of = mobc_default(ours.out_of, ours.support);
    uint32_t kind = ours.count ? MOBCACHE_RULE_ON_MISS : MOBCACHE_RULE_ALWAYS;
    if (ours.kind != kind || (ours.count && !ids) || ours.support > ours.out_of || ours.reserved)
        return MOBCACHE_INVALID;

    mobc_rulebook *book = miner->rules;
    uint32_t known = book->count;
    mobcache_status status = enter_rule(book, &ours, ids);
    if (status == MOBCACHE_OK) {
        miner->generation++;
        return status;
    }
    /* The items that the failed rule added are removed newest first, which leaves no gap in any
     * probe sequence of the index. */
    for (; book->count > known; book->count--)
        *mobc_rulebook_place(book, book->items[book->count - 1].id) = 0;
    return status;
}

mobcache_status mobcache_miner_clear_rules(mobcache_miner *miner)
{
    if (!miner)
        return MOBCACHE_INVALID;
    mobc_rulebook_clear(miner->rules);
    miner->generation++;
    return MOBCACHE_OK;
}
