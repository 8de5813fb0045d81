/* Numbers distinct keys densely, in order of first appearance. */
#ifndef TRACE_NAMES_H
#define TRACE_NAMES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define NAME_NONE UINT32_MAX

typedef struct {
    uint32_t hash;
    uint32_t index_plus_one;
} name_slot;

/* Starts zeroed. Callers read only `count`. */
typedef struct {
    uint32_t count;
    char *text;
    size_t text_size, text_capacity;
    size_t *offsets;
    size_t offset_capacity;
    name_slot *slots;
    size_t slot_count;
} name_table;

/* The index of `key`, which is added if new; NAME_NONE when memory runs out. */
uint32_t name_intern(name_table *names, const char *key, size_t length);

/* The index of `key`, or NAME_NONE if it is not there. */
uint32_t name_find(const name_table *names, const char *key, size_t length);

/* Any bytes but NUL, so print it through escape.h. */
const char *name_text(const name_table *names, uint32_t index);

/* Whether `key` is a 64-bit number in its shortest decimal form, so that no other key equals it. */
bool name_number(const char *key, uint64_t *number);

void name_table_free(name_table *names);

#endif
