/* Splits a line into trimmed fields, with the quoting of RFC 4180. */
#ifndef TRACE_FIELDS_H
#define TRACE_FIELDS_H

#include "trace/lines.h"

#define FIELDS_KEPT 1024
#define COLUMN_NONE SIZE_MAX

/* As a separator: any run of blanks, commas and semicolons. */
#define FIELDS_ANY_SEPARATOR '\n'

typedef struct {
    text_span rest;
    const char *limit; /* how far a quoted field may run */
    char *scratch;
    char separator;
    bool ended;
    bool bad_quote;
} field_cursor;

typedef struct {
    text_span cells[FIELDS_KEPT];
    size_t count;
    size_t filled;   /* the count without empty cells at the end */
    const char *end; /* past the line's end if a quoted field held line breaks */
} field_row;

/* Fields stay valid until another line is split. */
field_cursor fields_of(const line_source *lines, text_span line, char separator);
bool fields_next(field_cursor *cursor, text_span *field);

/* False if a quote is not closed properly. */
bool fields_split(const line_source *lines, text_span line, char separator, field_row *row);

/* Empty if the row has no such cell. */
static inline text_span fields_cell(const field_row *row, size_t column)
{
    return column < row->count && column < FIELDS_KEPT ? row->cells[column] : span_of("");
}

#endif
