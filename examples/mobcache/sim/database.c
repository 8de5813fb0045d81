#include "sim/database.h"

#include <stdlib.h>

static int compare_keys(const void *a, const void *b)
{
    uint64_t left = ((const database_key *)a)->id, right = ((const database_key *)b)->id;
    return (left > right) - (left < right);
}

bool database_open(database *data, uint32_t count, const uint64_t *ids)
{
    data->items = calloc(count, sizeof *data->items);
    data->keys = ids ? calloc(count, sizeof *data->keys) : NULL;
    if (!data->items || (ids && !data->keys))
        return false;
    data->count = count;
    data->ids = ids;
    if (ids) {
        for (uint32_t item = 0; item < count; item++)
            data->keys[item] = (database_key){ids[item], item};
        qsort(data->keys, count, sizeof *data->keys, compare_keys);
    }
    return true;
}

void database_free(database *data)
{
    for (uint32_t item = 0; item < data->count; item++)
        free(data->items[item].changes);
    free(data->items);
    free(data->keys);
}

uint64_t database_id(const database *data, uint32_t item)
{
    return data->ids ? data->ids[item] : item;
}

uint32_t database_find(const database *data, uint64_t id)
{
    if (id < data->count && database_id(data, (uint32_t)id) == id)
        return (uint32_t)id;
    if (!data->ids)
        return DATABASE_NO_ITEM;
    database_key wanted = {id, 0};
    const database_key *key = bsearch(&wanted, data->keys, data->count, sizeof *key, compare_keys);
    return key ? key->item : DATABASE_NO_ITEM;
}

static bool is_deletion(const database_item *entry, uint32_t version)
{
    return version > 0 && entry->changes[version - 1].deletes;
}

static bool lasted_until(const database_item *entry, uint32_t version, uint64_t at_us)
{
    return version == entry->version || entry->changes[version].at_us >= at_us;
}

bool database_exists(const database *data, uint32_t item)
{
    return !is_deletion(&data->items[item], data->items[item].version);
}

bool database_change(database *data, uint32_t item, uint64_t at_us, bool deletes)
{
    database_item *entry = &data->items[item];
    bool full = (entry->version & (entry->version + 1)) == 0;
    if (full) {
        size_t capacity = (size_t)entry->version * 2 + 1;
        item_change *changes = realloc(entry->changes, capacity * sizeof *changes);
        if (!changes)
            return false;
        entry->changes = changes;
    }
    entry->changes[entry->version++] = (item_change){at_us & INT64_MAX, deletes};
    entry->changed_at = ++data->updates;
    return true;
}

/* The first eight bytes are the version and the item. The rest differ with both and with their
 * place, so that a value put together from the wrong fragments shows. */
static uint8_t value_byte(uint32_t item, uint32_t version, size_t offset)
{
    uint64_t name = (uint64_t)item << 32 | version;
    if (offset < DATABASE_MIN_SIZE)
        return (uint8_t)(name >> offset * 8);
    return (uint8_t)((name * 0x9e3779b97f4a7c15u + offset) * 0xbf58476d1ce4e5b9u >> 56);
}

void database_read(const database *data, uint32_t item, uint8_t *value, size_t size)
{
    for (size_t i = 0; i < size; i++)
        value[i] = value_byte(item, data->items[item].version, i);
}

uint32_t database_version(const uint8_t *value)
{
    uint32_t version = 0;
    for (unsigned i = 0; i < sizeof version; i++)
        version |= (uint32_t)value[i] << i * 8;
    return version;
}

bool database_held(const database *data, uint32_t item, const uint8_t *value, size_t size,
                   uint64_t since_us)
{
    if (item >= data->count || size < DATABASE_MIN_SIZE)
        return false;
    uint32_t version = database_version(value);
    for (size_t i = 0; i < size; i++)
        if (value[i] != value_byte(item, version, i))
            return false;
    const database_item *entry = &data->items[item];
    return version <= entry->version && !is_deletion(entry, version) &&
           lasted_until(entry, version, since_us);
}

bool database_lacked(const database *data, uint32_t item, uint64_t since_us)
{
    if (item >= data->count)
        return false;
    const database_item *entry = &data->items[item];
    for (uint32_t version = entry->version; version && lasted_until(entry, version, since_us);
         version--)
        if (is_deletion(entry, version))
            return true;
    return false;
}
