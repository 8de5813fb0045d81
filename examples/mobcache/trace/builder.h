/* Collects the accesses that a format's reader finds, and puts them in order. */
#ifndef TRACE_BUILDER_H
#define TRACE_BUILDER_H

#include "trace/reading.h"
#include "trace/trace.h"

/* About 9,500 years either side of zero, so that no difference overflows. */
#define TRACE_MAX_MICROS INT64_C(300000000000000000)

typedef struct {
    text_span item;
    text_span client; /* empty for none */
    int64_t micros;
    uint32_t size;
    uint8_t operation;
    bool timed;
} trace_access;

typedef struct {
    trace_reading *reading;
    access_trace trace;
    size_t capacity;
    char decimal_mark; /* for keys that are numbers */
} trace_builder;

static inline trace_access access_to(text_span item)
{
    return (trace_access){.item = item, .client = span_of(""), .size = TRACE_SIZE_UNKNOWN};
}

/* False after skipping the line or failing the load. */
bool builder_add(trace_builder *builder, const trace_access *access);

/* The same for a line that is one access, which then counts as good. */
void builder_add_line(trace_builder *builder, const trace_access *access);

/* Sorts at least one record, numbers items and clients in that order, and gives items ids. */
bool builder_finish(trace_builder *builder);

#endif
