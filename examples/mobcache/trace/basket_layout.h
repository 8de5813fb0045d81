/* Recognises transactions that are stored as a table, or as a list in brackets or quotes. */
#ifndef TRACE_BASKET_LAYOUT_H
#define TRACE_BASKET_LAYOUT_H

#include "trace/keys.h"
#include "trace/lists.h"
#include "trace/rows.h"

typedef enum {
    BASKETS_PLAIN,     /* none of the others: each line is its items */
    BASKETS_LONG,      /* one item a row, and rows with one id are a basket */
    BASKETS_LIST_CELL, /* one cell lists the items */
    BASKETS_LIST_LINE, /* the line does, in brackets */
    BASKETS_WIDE,      /* numbered columns hold the items */
    BASKETS_ONE_HOT    /* a column for each item says whether the basket has it */
} basket_form;

typedef struct {
    basket_form form;
    row_source rows;
    key_columns basket; /* none if each row is a basket */
    key_columns item;
    bool used[FIELDS_KEPT]; /* in the last two forms, the items' columns */
    char list_separator;
} basket_layout;

/* Unless the form is plain, drops the lines above the data and starts the summary. False after
 * failing the load. The caller closes layout->rows either way. */
bool basket_layout_find(line_source *lines, const list_shape *shape, basket_layout *layout);

/* Whether the text is a list in brackets, as Python, JSON or R writes one. */
bool basket_is_bracketed(text_span text);

#endif
