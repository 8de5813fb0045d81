/* Finds a table's separator and header, and which column plays which role. */
#ifndef TRACE_COLUMNS_H
#define TRACE_COLUMNS_H

#include "trace/fields.h"

#define COLUMN_NONE SIZE_MAX

typedef struct {
    char separator;
    size_t column[ROLE_COUNT]; /* from 0, or COLUMN_NONE */
    size_t width;              /* cells past this must be empty */
    const time_unit *unit;     /* if the header names one */
    bool zero_size_is_unknown;
    char header[512]; /* its line, if that fits; else empty */
} table_layout;

typedef struct {
    size_t line; /* in the sample */
    char separator;
    int roles; /* how many of them it names */
} header_place;

/* Looks for a header that names an item column, or those of --columns, below any title. */
bool columns_find_header(const line_source *lines, header_place *place);

/* The separator that cuts most sampled lines into the same `width`, above 1; else 0. */
char columns_find_separator(const line_source *lines, size_t *width);

/* Works out the layout, and drops the lines above the data. False after failing the load. */
bool columns_lay_out(line_source *lines, table_layout *layout);

bool columns_look_like_twitter(const line_source *lines);
table_layout columns_of_twitter(const line_source *lines);

/* Whether a header cell is a usual name for an item column. */
bool columns_names_item(text_span cell);

#endif
