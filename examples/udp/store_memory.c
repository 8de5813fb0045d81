/* The built-in store. It dies with its process, so each start is a new epoch. */
#include "store.h"

#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

typedef struct {
    uint64_t id; /* first: a pointer to an id will do as a key */
    uint64_t changed_at;
    uint32_t size;
    char value[];
} record;

typedef struct {
    store base;
    void *records; /* a tsearch tree */
    position head;
    uint64_t log[MAX_TAIL]; /* ids, by stamp modulo its size */
} memory_store;

static int compare_ids(const void *a, const void *b)
{
    uint64_t left = *(const uint64_t *)a, right = *(const uint64_t *)b;
    return (left > right) - (left < right);
}

static record *find(memory_store *memory, uint64_t id)
{
    record **found = tfind(&id, &memory->records, compare_ids);
    return found ? *found : NULL;
}

static void forget(memory_store *memory, record *old)
{
    tdelete(old, &memory->records, compare_ids);
    free(old);
}

static mobcache_status memory_follow(store *self, position known, log_tail *tail)
{
    const memory_store *memory = (memory_store *)self;
    if ((uint32_t)time(NULL) == memory->head.epoch)
        return MOBCACHE_BUSY;
    uint64_t missed = known.epoch ? memory->head.stamp - known.stamp : 0;
    tail->head = memory->head;
    tail->count = missed < MAX_TAIL ? (uint32_t)missed : MAX_TAIL;
    for (uint32_t i = 0; i < tail->count; i++)
        tail->ids[i] = memory->log[(memory->head.stamp - i) % MAX_TAIL];
    return MOBCACHE_OK;
}

static mobcache_status memory_read(store *self, position known, uint64_t id, uint8_t *buffer,
                                   size_t capacity, mobcache_item *item)
{
    memory_store *memory = (memory_store *)self;
    const record *found = find(memory, id);
    if ((found ? found->changed_at : memory->head.stamp) > known.stamp)
        return MOBCACHE_BUSY;
    if (!found)
        return MOBCACHE_NOT_FOUND;
    item->changed_at = found->changed_at;
    item->size = found->size;
    if (found->size <= capacity)
        memcpy(buffer, found->value, found->size);
    return MOBCACHE_OK;
}

static mobcache_status memory_write(store *self, uint64_t id, const char *value, position *written)
{
    memory_store *memory = (memory_store *)self;
    record *old = find(memory, id);
    if (old)
        forget(memory, old);
    memory->log[++memory->head.stamp % MAX_TAIL] = id;
    *written = memory->head;
    if (!value)
        return MOBCACHE_OK;

    size_t size = strlen(value);
    record *fresh = malloc(sizeof *fresh + size + 1);
    if (!fresh)
        die("store", "out of memory");
    *fresh = (record){id, memory->head.stamp, (uint32_t)size};
    memcpy(fresh->value, value, size + 1);
    if (!tsearch(fresh, &memory->records, compare_ids))
        die("store", "out of memory");
    return MOBCACHE_OK;
}

static void memory_close(store *self)
{
    memory_store *memory = (memory_store *)self;
    while (memory->records)
        forget(memory, *(record **)memory->records);
    free(memory);
}

store *open_memory_store(void)
{
    memory_store *memory = calloc(1, sizeof *memory);
    if (!memory)
        die("store", "out of memory");
    memory->base = (store){memory_follow, memory_read, memory_write, memory_close, ""};
    memory->head.epoch = (uint32_t)time(NULL);
    return &memory->base;
}
