/* Finds a delimited table's separator and header. */
#ifndef TRACE_HEADER_H
#define TRACE_HEADER_H

#include "trace/fields.h"

#define HEADER_MOST_TITLE_LINES 30

typedef struct {
    size_t line; /* in the sample */
    char separator;
    int roles; /* how many of them it names */
} header_place;

/* Looks for a header that names an item column, or those of --columns, below any title. */
bool header_find(const line_source *lines, header_place *place);

/* The separator that cuts most sampled lines into the same `width`, above 1; else 0. */
char header_find_separator(const line_source *lines, size_t *width);

/* Whether the first row is a header, though none of its names is known. */
bool header_is_first_row(const line_source *lines, char separator);

/* Twitter's tables have no header, and are known by their cells. */
bool header_is_twitters(const line_source *lines);

#endif
