#include "mining/rulebook.h"

#include "mining/history.h"

/* The index uses linear probing. With two places for each item it is at most half full, so a probe
 * is short and always ends. */
void mobc_rulebook_lay_out(mobc_rulebook *book, mobc_block *block, uint32_t items, uint32_t members)
{
    book->items = mobc_take(block, (uint64_t)items * sizeof *book->items);
    book->index = mobc_take_words(block, 2 * items);
    book->members = mobc_take_words(block, members);
    book->max_items = items;
    book->max_members = members;
}

void mobc_rulebook_clear(mobc_rulebook *book)
{
    memset(book->index, 0, (size_t)book->max_items * 2 * sizeof *book->index);
    book->count = 0;
    book->used = 0;
}

uint32_t *mobc_rulebook_place(const mobc_rulebook *book, uint64_t id)
{
    uint32_t places = 2 * book->max_items;
    uint32_t at = mobc_spread_id(id, places);
    while (book->index[at] && book->items[book->index[at] - 1].id != id)
        at = mobc_ring_next(at, places);
    return &book->index[at];
}

mobc_rule_item *mobc_rulebook_enter(mobc_rulebook *book, uint64_t id)
{
    uint32_t *place = mobc_rulebook_place(book, id);
    if (!*place) {
        if (book->count == book->max_items)
            return NULL;
        book->items[book->count] = (mobc_rule_item){.id = id};
        *place = ++book->count;
    }
    return &book->items[*place - 1];
}
