/* The sampled rows of what may be a table of baskets, and the tests for each form of one. */
#ifndef TRACE_BASKET_STUDY_H
#define TRACE_BASKET_STUDY_H

#include "trace/basket_layout.h"
#include "trace/profile.h"

typedef struct {
    basket_layout *layout;
    row_source *rows;
    const column_profile *profiles;
    size_t width;
} layout_study;

/* basket_study.c */

text_span study_name(const layout_study *study, size_t column);
/* The column with the earliest of these simplified names, if there is one. */
key_columns study_column_named(const layout_study *study, const char *names);
size_t study_count_cells(const layout_study *study, size_t column, bool (*test)(text_span));
bool study_most_cells(const layout_study *study, size_t column, bool (*test)(text_span));
bool study_is_even(const layout_study *study);

/* Each `find` below returns whether the table has its form, and if so fills in study->layout. */

/* basket_columns.c: one column holds the items */

bool basket_find_named_columns(const layout_study *study);
bool basket_find_list_column(const layout_study *study);
bool basket_find_quoted_list(const layout_study *study);
bool basket_names_id(text_span name);
bool basket_names_one_item(const layout_study *study);
/* With COLUMN_NONE, each whole line is a list. */
char basket_list_separator(row_source *rows, size_t column);

/* basket_grid.c: many columns do */

bool basket_find_one_hot(const layout_study *study, bool quantities);
bool basket_find_numbered_columns(const layout_study *study);

#endif
