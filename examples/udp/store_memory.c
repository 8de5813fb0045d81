/* The built-in store. It dies with its process, so each start is a new epoch. */
#include "store.h"

#include <inttypes.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

/* A record outlasts a delete, so that its id stays with its key. */
typedef struct {
    item_reading item; /* first, as its id is: a pointer to an id will do for a search */
    char *value;
    char key[];
} record;

typedef struct {
    store base;
    void *records; /* a tsearch tree */
    position head;
    const store_question *question; /* or NULL */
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

static record *find_or_add(memory_store *memory, const item_key *key)
{
    record *found = find(memory, key->id);
    if (found)
        return found;
    size_t size = strlen(key->text) + 1;
    record *added = allocate(sizeof *added + size);
    added->item.id = key->id;
    memcpy(added->key, key->text, size);
    if (!tsearch(added, &memory->records, compare_ids))
        die("store", "out of memory");
    return added;
}

static void write_item(memory_store *memory, const item_write *write, store_answer *answer)
{
    record *found = find_or_add(memory, &write->key);
    if (strcmp(found->key, write->key.text) != 0) {
        snprintf(answer->write_error, sizeof answer->write_error,
                 "%s collides with %.256s: both have the id %" PRIu64, write->key.text, found->key,
                 write->key.id);
        return;
    }
    size_t size = strlen(write->value);
    free(found->value);
    found->value = memcpy(allocate(size), write->value, size);
    found->item = (item_reading){.id = write->key.id,
                                 .exists = !write->deletes,
                                 .size = (uint32_t)size,
                                 .changed_at = ++memory->head.stamp,
                                 .value = found->value};
    answer->written = memory->head;
    /* Only questions write, so this is the one update that the cell has not heard of. */
    answer->updated[answer->update_count++] = write->key.id;
}

static void memory_ask(store *self, const store_question *question)
{
    ((memory_store *)self)->question = question;
}

static store_state memory_step(store *self, store_answer *answer)
{
    memory_store *memory = (memory_store *)self;
    const store_question *question = memory->question;
    if (!question)
        return STORE_READY;
    memory->question = NULL;

    answer->write_error[0] = '\0';
    answer->update_count = 0;
    if (question->write)
        write_item(memory, question->write, answer);
    answer->head = memory->head;
    if (question->known.epoch != memory->head.epoch) {
        answer->update_count = 0;
        if ((uint32_t)time(NULL) == memory->head.epoch)
            answer->head.epoch = 0;
    }
    answer->reading_count = question->request_count;
    for (size_t i = 0; i < question->request_count; i++) {
        uint64_t id = question->requests[i].id;
        const record *found = find(memory, id);
        answer->readings[i] = found ? found->item : (item_reading){.id = id};
    }
    for (size_t i = 0; question->reads_updated && i < answer->update_count; i++)
        answer->readings[answer->reading_count++] = find(memory, answer->updated[i])->item;
    return STORE_ANSWERED;
}

static void memory_plan_wait(const store *self, wait_set *wait)
{
    if (((const memory_store *)self)->question)
        wake_at(wait, 0);
}

static void memory_close(store *self)
{
    memory_store *memory = (memory_store *)self;
    while (memory->records) {
        record *root = *(record **)memory->records;
        tdelete(root, &memory->records, compare_ids);
        free(root->value);
        free(root);
    }
    free(memory);
}

store *open_memory_store(uint32_t epoch)
{
    memory_store *memory = allocate(sizeof *memory);
    memory->base = (store){memory_ask, memory_step, memory_plan_wait, memory_close, ""};
    memory->head.epoch = epoch ? epoch : (uint32_t)time(NULL);
    return &memory->base;
}
