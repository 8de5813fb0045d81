/* Boston University's condensed Mosaic logs. */
#ifndef TRACE_BU_H
#define TRACE_BU_H

#include "trace/builder.h"
#include "trace/lines.h"

bool bu_recognise(const line_source *lines);

/* The user in a file name of the form con<user>.<machine>.<start>; else empty. */
text_span bu_user(const char *path);

void bu_read(line_source *lines, trace_builder *builder);

#endif
