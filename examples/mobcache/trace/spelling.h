/* A cache compares keys as bytes, and so do the readers. These checks tell the user where that may
 * split one item in two, or take a stray word for an item. */
#ifndef TRACE_SPELLING_H
#define TRACE_SPELLING_H

#include "trace/names.h"
#include "trace/reading.h"

/* Interns a key of one of at most `limit` `things`. NAME_NONE after failing the load. */
uint32_t spelling_intern(trace_reading *reading, name_table *names, text_span key, uint32_t limit,
                         const char *things);

/* Looks over all the names, for files that a person may have typed or a spreadsheet saved. */
void spelling_compare(trace_reading *reading, const name_table *names, const char *things);

#endif
