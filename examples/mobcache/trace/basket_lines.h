/* What a file of one transaction a line may hold besides its items. */
#ifndef TRACE_BASKET_LINES_H
#define TRACE_BASKET_LINES_H

#include "trace/lists.h"

typedef struct {
    list_shape shape;
    bool has_sequence_marks; /* SPMF's: -1 ends an itemset, and -2 the line */
    bool has_utilities;      /* SPMF's: items:total:the utility of each */
    bool is_padded;          /* with NA or the like, to make the lines equally wide */
} basket_style;

/* Whether it is a comment, or one of SPMF's lines like @ITEM=1=bread. */
bool basket_lines_is_remark(text_span line);

/* Passes the SPMF lines at the top, of which there may be more than a sample holds. */
void basket_lines_pass_preamble(line_source *lines);

basket_style basket_lines_study(const line_source *lines);

/* Starts the summary, and warns if the separator is in doubt. */
void basket_lines_describe(const line_source *lines, const basket_style *style);

bool basket_lines_is_item(const basket_style *style, text_span word);

#endif
