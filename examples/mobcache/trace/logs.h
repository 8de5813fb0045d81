/* Web logs: Common and Combined Log Format, and Boston University's condensed Mosaic logs. */
#ifndef TRACE_LOGS_H
#define TRACE_LOGS_H

#include "trace/builder.h"
#include "trace/lines.h"

/* TRACE_FORMAT_CLF, TRACE_FORMAT_BU, or TRACE_FORMAT_AUTO if the sample is neither. */
trace_format logs_recognise(const line_source *lines);

/* The user in a file name of the form con<user>.<machine>.<start>; else empty. */
text_span logs_bu_user(const char *path);

void logs_read_clf(line_source *lines, trace_builder *builder);
void logs_read_bu(line_source *lines, trace_builder *builder);

#endif
