#include "trace/names.h"

#include "trace/grow.h"
#include "trace/span.h"

static uint32_t hash_key(const char *key, size_t length)
{
    uint64_t hash = 0xCBF29CE484222325u;
    for (size_t i = 0; i < length; i++)
        hash = (hash ^ (unsigned char)key[i]) * 0x100000001B3u;
    return (uint32_t)(((hash ^ hash >> 32) * 0x9E3779B97F4A7C15u) >> 32);
}

static bool double_slots(name_table *names)
{
    size_t count = names->slot_count ? 2 * names->slot_count : 64;
    name_slot *slots = calloc(count, sizeof *slots);
    if (!slots)
        return false;
    for (size_t i = 0; i < names->slot_count; i++) {
        if (!names->slots[i].index_plus_one)
            continue;
        size_t at = names->slots[i].hash & (count - 1);
        while (slots[at].index_plus_one)
            at = (at + 1) & (count - 1);
        slots[at] = names->slots[i];
    }
    free(names->slots);
    names->slots = slots;
    names->slot_count = count;
    return true;
}

/* `offsets` has one entry more than there are names, so that neighbours give a length. */
static bool append_name(name_table *names, const char *key, size_t length)
{
    char *text = grow_array(names->text, &names->text_capacity, names->text_size + length + 1, 1);
    if (!text)
        return false;
    names->text = text;
    size_t *offsets = grow_array(names->offsets, &names->offset_capacity, (size_t)names->count + 2,
                                 sizeof *offsets);
    if (!offsets)
        return false;
    names->offsets = offsets;
    memcpy(text + names->text_size, key, length);
    text[names->text_size + length] = '\0';
    offsets[names->count++] = names->text_size;
    offsets[names->count] = names->text_size += length + 1;
    return true;
}

/* The slot that holds the key, or else the empty one where it belongs. */
static size_t find_slot(const name_table *names, uint32_t hash, const char *key, size_t length)
{
    size_t mask = names->slot_count - 1, at = hash & mask;
    for (; names->slots[at].index_plus_one; at = (at + 1) & mask) {
        if (names->slots[at].hash != hash)
            continue;
        const size_t *offset = &names->offsets[names->slots[at].index_plus_one - 1];
        if (offset[1] - offset[0] == length + 1 && memcmp(names->text + *offset, key, length) == 0)
            break;
    }
    return at;
}

uint32_t name_find(const name_table *names, const char *key, size_t length)
{
    if (names->count == 0)
        return NAME_NONE;
    const name_slot *slot = &names->slots[find_slot(names, hash_key(key, length), key, length)];
    return slot->index_plus_one ? slot->index_plus_one - 1 : NAME_NONE;
}

uint32_t name_intern(name_table *names, const char *key, size_t length)
{
    if (names->count >= names->slot_count / 2 && !double_slots(names))
        return NAME_NONE;
    uint32_t hash = hash_key(key, length);
    size_t at = find_slot(names, hash, key, length);
    if (names->slots[at].index_plus_one)
        return names->slots[at].index_plus_one - 1;
    if (!append_name(names, key, length))
        return NAME_NONE;
    names->slots[at] = (name_slot){hash, names->count};
    return names->count - 1;
}

const char *name_text(const name_table *names, uint32_t index)
{
    return names->text + names->offsets[index];
}

bool name_number(const char *key, uint64_t *number)
{
    if (!key[0] || (key[0] == '0' && key[1]))
        return false;
    uint64_t value = 0;
    for (; *key; key++) {
        unsigned digit = (unsigned)(*key - '0');
        if (digit > 9 || value > (UINT64_MAX - digit) / 10)
            return false;
        value = value * 10 + digit;
    }
    *number = value;
    return true;
}

void name_table_free(name_table *names)
{
    free(names->text);
    free(names->offsets);
    free(names->slots);
    *names = (name_table){0};
}
