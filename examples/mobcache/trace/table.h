/* Reads accesses from any format whose lines are rows of cells, as rows.h splits them. */
#ifndef TRACE_TABLE_H
#define TRACE_TABLE_H

#include "trace/builder.h"
#include "trace/lines.h"

void table_read(line_source *lines, trace_format format, trace_builder *builder);

#endif
