#include "trace/keys.h"

#include "trace/grow.h"

bool keys_has_column(const key_columns *key, size_t column)
{
    for (size_t i = 0; i < key->count; i++)
        if (key->columns[i] == column)
            return true;
    return false;
}

void keys_append(key_buffer *buffer, text_span text)
{
    size_t length = buffer->length + span_length(text);
    char *larger = grow_array(buffer->text, &buffer->capacity, length + 1, 1);
    if (!larger) {
        buffer->out_of_memory = true;
        return;
    }
    memcpy(larger + buffer->length, text.at, span_length(text));
    buffer->text = larger;
    buffer->length = length;
}

text_span keys_text(const key_buffer *buffer)
{
    return buffer->text ? (text_span){buffer->text, buffer->text + buffer->length} : span_of("");
}

/* The escapes make sure that different cells never give the same key. */
static void append_escaped(key_buffer *buffer, text_span cell)
{
    for (const char *at = cell.at; at < cell.end; at++) {
        if (*at == '+' || *at == '\\')
            keys_append(buffer, span_of("\\"));
        keys_append(buffer, (text_span){at, at + 1});
    }
}

text_span keys_join(const key_columns *key, const field_row *row, key_buffer *buffer)
{
    if (key->count <= 1)
        return fields_cell(row, key->count ? key->columns[0] : COLUMN_NONE);
    buffer->length = 0;
    for (size_t i = 0; i < key->count; i++) {
        keys_append(buffer, span_of(i ? "+" : ""));
        append_escaped(buffer, fields_cell(row, key->columns[i]));
    }
    return buffer->length < key->count ? span_of("") : keys_text(buffer);
}
