/* A value is its id and version, repeated. A hot component is the time at which it was read. */
#include "cell.h"

#include <assert.h>
#include <string.h>

enum {
    MAX_VERSIONS = 256,
    HOT_ITEMS = 4
};

static uint8_t versions[ITEMS];
static uint64_t replaced_at_us[ITEMS][MAX_VERSIONS];

void database_reset(void)
{
    memset(versions, 0, sizeof versions);
}

void database_update(uint64_t id)
{
    assert(versions[id] + 1 < MAX_VERSIONS);
    replaced_at_us[id][versions[id]++] = now_us(NULL);
}

static bool is_deleted(uint64_t id, unsigned version)
{
    return (id + version) % 11 == 10;
}

static uint32_t write_value(uint64_t id, unsigned version, uint8_t value[MAX_VALUE])
{
    uint32_t size = id % 5 == 0 ? MAX_VALUE - version % 50 : 2 + (uint32_t)(id + version) % 30;
    for (uint32_t i = 0; i < size; i++)
        value[i] = (uint8_t)(i % 2 ? version : id);
    return size;
}

mobcache_status database_read(void *unused, uint64_t id, uint8_t *buffer, size_t capacity,
                              mobcache_item *item)
{
    (void)unused;
    if (id >= ITEMS || is_deleted(id, versions[id]))
        return MOBCACHE_NOT_FOUND;
    uint8_t value[MAX_VALUE];
    item->size = write_value(id, versions[id], value);
    if (item->size <= capacity)
        memcpy(buffer, value, item->size);
    return MOBCACHE_OK;
}

mobcache_status database_next_hot(void *unused, uint64_t first_id, uint8_t *buffer, size_t capacity,
                                  mobcache_component *component)
{
    if (first_id >= HOT_ITEMS)
        return MOBCACHE_NOT_FOUND;
    uint64_t time_us = now_us(unused);
    component->id = first_id;
    component->size = sizeof time_us;
    if (sizeof time_us <= capacity)
        memcpy(buffer, &time_us, sizeof time_us);
    return MOBCACHE_OK;
}

static bool gives_version(const mobcache_answer *answer, unsigned version)
{
    if (is_deleted(answer->id, version))
        return answer->status == MOBCACHE_NOT_FOUND;
    uint8_t value[MAX_VALUE];
    return answer->status == MOBCACHE_OK &&
           answer->size == write_value(answer->id, version, value) &&
           memcmp(answer->value, value, answer->size) == 0;
}

static bool hot_is_right(const mobcache_answer *answer, uint64_t asked_us)
{
    uint64_t read_us;
    if (answer->id >= HOT_ITEMS || answer->hot_size != sizeof read_us)
        return answer->id >= HOT_ITEMS && answer->hot_size == 0;
    memcpy(&read_us, answer->hot, sizeof read_us);
    return read_us + MAX_DELAY_US >= asked_us;
}

/* An answer may lag its question by the link's delay, and by no more. */
bool answer_is_right(const mobcache_answer *answer, uint64_t asked_us, bool joined)
{
    if (joined && answer->status == MOBCACHE_OK && !hot_is_right(answer, asked_us))
        return false;
    for (unsigned version = versions[answer->id];; version--) {
        if (gives_version(answer, version))
            return true;
        if (version == 0 || replaced_at_us[answer->id][version - 1] + MAX_DELAY_US < asked_us)
            return false;
    }
}
