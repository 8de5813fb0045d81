/* Collects the accesses that a format's reader finds, and puts them in order. */
#ifndef TRACE_BUILDER_H
#define TRACE_BUILDER_H

#include "trace/keys.h"
#include "trace/reading.h"
#include "trace/trace.h"

/* About 9,500 years either side of zero, so that no difference overflows. */
#define TRACE_MAX_MICROS INT64_C(300000000000000000)

typedef struct {
    text_span item;
    text_span client; /* empty for none */
    text_span site;   /* the host that an item like /a is on; empty for none */
    int64_t micros;
    uint32_t size;
    uint8_t operation;
    bool timed;
} trace_access;

/* Warnings that a reader prepares, in case the whole trace bears them out. Each may be empty. */
typedef struct {
    char if_no_item_repeats[400];
    char if_one_client[400];
} builder_advice;

typedef struct {
    trace_reading *reading;
    access_trace trace;
    size_t capacity;
    char decimal_mark; /* for keys that are numbers */
    name_table sites;
    key_buffer site_and_path;
    uint64_t passed_over;      /* sound lines that are no access */
    uint64_t other_operations; /* those of them that are neither read nor write */
    char why_passed_over[120]; /* of the first */
    builder_advice advice;
} trace_builder;

static inline trace_access access_to(text_span item)
{
    return (trace_access){
        .item = item, .client = span_of(""), .site = span_of(""), .size = TRACE_SIZE_UNKNOWN};
}

/* False after skipping the line or failing the load. */
bool builder_add(trace_builder *builder, const trace_access *access);

/* The same for a line that is one access, which then counts as good. */
void builder_add_line(trace_builder *builder, const trace_access *access);

/* Counts a sound line that is no access. Returns false, as a skip does. */
bool builder_pass_over(trace_builder *builder, const char *why);

/* Frees all but the trace. */
void builder_free(trace_builder *builder);

/* Sorts at least one record, numbers items and clients in that order, and gives items ids. */
bool builder_finish(trace_builder *builder);

#endif
