#include "trace/summary.h"

#include "trace/quantity.h"

#include <inttypes.h>

enum {
    ACCESSES_TO_JUDGE_REPEATS = 3
};

static void say_counts(const trace_builder *builder)
{
    const access_trace *trace = &builder->trace;
    trace_reading *reading = builder->reading;
    size_t writes = trace->count - trace->reads;
    reading_say(reading, "\n%zu access%s (%zu write%s), %" PRIu32 " client%s, %" PRIu32 " item%s",
                trace->count, trace->count == 1 ? "" : "es", writes, plural((double)writes),
                trace->clients.count, plural(trace->clients.count), trace->items.count,
                plural(trace->items.count));
    if (builder->sites.count > 1)
        reading_say(reading, " on %" PRIu32 " sites", builder->sites.count);
    if (trace->has_times)
        reading_say(reading, ", over %s",
                    quantity_seconds((double)trace->records[trace->count - 1].time_us / 1e6).text);
    else
        reading_say(reading, ", no times");
    if (builder->passed_over)
        reading_say(reading, "; %" PRIu64 " line%s passed over (%s)", builder->passed_over,
                    plural((double)builder->passed_over), builder->why_passed_over);
}

void summary_of_trace(const trace_builder *builder)
{
    const access_trace *trace = &builder->trace;
    const builder_advice *advice = &builder->advice;
    say_counts(builder);
    if (advice->if_no_item_repeats[0] && trace->count >= ACCESSES_TO_JUDGE_REPEATS &&
        trace->items.count == trace->count)
        reading_note(builder->reading, NOTE_NO_REPEATS, "%s", advice->if_no_item_repeats);
    if (advice->if_one_client[0] && trace->clients.count == 1)
        reading_note(builder->reading, NOTE_ONE_CLIENT, "%s", advice->if_one_client);
    if (builder->other_operations > trace->count)
        reading_note(builder->reading, NOTE_OTHER_OPERATIONS,
                     "most operations are neither read nor write: to take every row as a read, "
                     "give --columns op=none");
}
