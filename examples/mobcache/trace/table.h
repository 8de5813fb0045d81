/* Reads the rows of a CSV or TSV table, or of Twitter's cache format, which is one. */
#ifndef TRACE_TABLE_H
#define TRACE_TABLE_H

#include "trace/builder.h"
#include "trace/lines.h"

void table_read_csv(line_source *lines, trace_builder *builder);
void table_read_twitter(line_source *lines, trace_builder *builder);

#endif
