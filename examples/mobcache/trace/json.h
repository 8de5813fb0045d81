/* Splits a line that holds one JSON object into the cells of a table. A nested member is named by
 * its path, as in request.uri, and an array stands for its first value. */
#ifndef TRACE_JSON_H
#define TRACE_JSON_H

#include "trace/fields.h"
#include "trace/names.h"

/* A member's column is the index of its name in `names`, to which new names are added until
 * there are FIELDS_KEPT. Returns what is wrong with the line, or NULL. */
const char *json_split(const line_source *lines, text_span line, name_table *names, field_row *row);

/* The text of the member in which Docker or a log shipper has wrapped a line; else `line`. */
text_span json_unwrap(const line_source *lines, text_span line);

/* Whether the sample starts as a JSON document does. */
bool json_starts_sample(const line_source *lines);

/* Whether most sampled lines end in an object, as after a container's or syslog's prefix. */
bool json_ends_lines(const line_source *lines);

#endif
