/* Splits a line of Common or Combined Log Format into the cells of a table. */
#ifndef TRACE_CLF_H
#define TRACE_CLF_H

#include "trace/fields.h"

/* The cells, in the line's order. Any further fields follow these. */
enum {
    CLF_HOST,
    CLF_IDENT,
    CLF_USER,
    CLF_TIME,
    CLF_REQUEST,
    CLF_STATUS,
    CLF_BYTES,
    CLF_REFERER,
    CLF_AGENT,
    CLF_NAMED_FIELDS,
    CLF_MAX_FIELDS = 32,
    CLF_SITE = CLF_MAX_FIELDS /* the virtual host, which the line may give in front */
};

/* Returns what is wrong with the line, or NULL. Cells past row->filled are empty, but for the site.
 */
const char *clf_split(const line_source *lines, text_span line, field_row *row);

bool clf_recognise(const line_source *lines);

/* Names the cells that have a name. */
void clf_name_fields(field_row *header);

#endif
