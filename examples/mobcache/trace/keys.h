/* Makes one key of several cells. */
#ifndef TRACE_KEYS_H
#define TRACE_KEYS_H

#include "trace/fields.h"

#define KEYS_MAX_COLUMNS 4

typedef struct {
    size_t columns[KEYS_MAX_COLUMNS];
    size_t count;
} key_columns;

/* Starts zeroed, and the caller frees `text`. */
typedef struct {
    char *text;
    size_t length, capacity;
    bool out_of_memory;
} key_buffer;

bool keys_has_column(const key_columns *key, size_t column);

/* The key's cells joined by +, in `buffer` if there are several. Empty if they all are. */
text_span keys_join(const key_columns *key, const field_row *row, key_buffer *buffer);

void keys_append(key_buffer *buffer, text_span text);
text_span keys_text(const key_buffer *buffer);

#endif
