/* Says what a loaded trace holds, and warns of what only the whole of it shows. */
#ifndef TRACE_SUMMARY_H
#define TRACE_SUMMARY_H

#include "trace/builder.h"

/* Call it after builder_finish. */
void summary_of_trace(const trace_builder *builder);

#endif
