/* A miner as a run of numbers:
 *
 *   for each session, oldest first: its length + 1, then its ids; then 0
 *   the number of items; for each: id, support, start, size, together, always, always_out_of
 *   the number of members; each member
 */
#include "mining/miner.h"

/* An item's numbers after its id, in their saved order. */
static const uint8_t saved_item_fields[] = {
    offsetof(mobc_rule_item, support), offsetof(mobc_rule_item, start),
    offsetof(mobc_rule_item, size),    offsetof(mobc_rule_item, together),
    offsetof(mobc_rule_item, always),  offsetof(mobc_rule_item, always_out_of),
};

static uint32_t *saved_item_field(mobc_rule_item *item, size_t field)
{
    return (void *)((uint8_t *)item + saved_item_fields[field]);
}

void mobc_miner_save(const mobcache_miner *miner, mobc_number_put put, void *stream)
{
    const mobc_sessions *history = &miner->history;
    uint32_t position = mobc_sessions_start(history), session = history->oldest;
    for (uint32_t i = 0; i < history->sessions; i++) {
        put(stream, history->lengths[session] + 1);
        for (uint32_t left = history->lengths[session]; left; left--) {
            put(stream, history->ids[position]);
            position = mobc_ring_next(position, history->capacity);
        }
        session = mobc_ring_next(session, history->max_sessions);
    }
    put(stream, 0);

    const mobc_rulebook *book = miner->rules;
    put(stream, book->count);
    for (uint32_t i = 0; i < book->count; i++) {
        put(stream, book->items[i].id);
        for (size_t field = 0; field < sizeof saved_item_fields; field++)
            put(stream, *saved_item_field(&book->items[i], field));
    }
    put(stream, book->used);
    for (uint32_t i = 0; i < book->used; i++)
        put(stream, book->members[i]);
}

void mobc_miner_reset(mobcache_miner *miner)
{
    mobc_sessions *history = &miner->history;
    history->count = history->sessions = 0;
    history->oldest = mobc_ring_next(history->newest, history->max_sessions);
    miner->session_open = false;
    miner->search.book = NULL;
    mobcache_miner_clear_rules(miner);
}

static bool restore_sessions(mobc_sessions *history, mobc_number_get get, void *stream)
{
    for (uint64_t left, id; get(stream, &left);) {
        if (!left)
            return true;
        mobc_sessions_open(history);
        while (--left) {
            if (!get(stream, &id))
                return false;
            mobc_sessions_add(history, &id, 1);
        }
    }
    return false;
}

static bool restore_rule_items(mobc_rulebook *book, mobc_number_get get, void *stream)
{
    uint64_t left, number;
    if (!get(stream, &left))
        return false;
    for (; left; left--) {
        if (!get(stream, &number) || *mobc_rulebook_place(book, number))
            return false;
        mobc_rule_item *item = mobc_rulebook_enter(book, number);
        for (size_t field = 0; field < sizeof saved_item_fields; field++) {
            if (!get(stream, &number))
                return false;
            if (item)
                *saved_item_field(item, field) = (uint32_t)number;
        }
    }
    return true;
}

static bool restore_rule_members(mobc_rulebook *book, mobc_number_get get, void *stream)
{
    uint64_t left, number;
    if (!get(stream, &left))
        return false;
    for (; left; left--) {
        if (!get(stream, &number))
            return false;
        if (book->used < book->max_members)
            book->members[book->used++] = (uint32_t)number;
    }
    return true;
}

/* Whether all that the rule of item `number` names is in the book, itself exactly once. */
static bool restored_rule_is_whole(const mobc_rulebook *book, uint32_t number)
{
    const mobc_rule_item *item = &book->items[number];
    uint32_t itself = 0;
    if (item->size < 2 || (uint64_t)item->start + item->size > book->used)
        return false;
    for (uint32_t i = item->start; i < item->start + item->size; i++) {
        if (book->members[i] >= book->count)
            return false;
        itself += book->members[i] == number;
    }
    return itself == 1;
}

bool mobc_miner_restore(mobcache_miner *miner, mobc_number_get get, void *stream)
{
    mobc_rulebook *book = miner->rules;
    mobc_miner_reset(miner);
    if (!restore_sessions(&miner->history, get, stream) || !restore_rule_items(book, get, stream) ||
        !restore_rule_members(book, get, stream)) {
        mobc_miner_reset(miner);
        return false;
    }
    for (uint32_t i = 0; i < book->count; i++)
        if (!restored_rule_is_whole(book, i))
            book->items[i].size = book->items[i].together = 0;
    return true;
}
