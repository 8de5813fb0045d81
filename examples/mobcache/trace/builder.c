#include "trace/builder.h"

#include "trace/grow.h"
#include "trace/numbers.h"
#include "trace/spelling.h"

#include <inttypes.h>

enum {
    RADIX_BITS = 11,
    RADIX = 1 << RADIX_BITS
};

static bool append_record(trace_builder *builder, trace_record record)
{
    access_trace *trace = &builder->trace;
    if (trace->count == TRACE_MAX_RECORDS)
        return reading_fail(builder->reading, "more than the limit of %u accesses",
                            TRACE_MAX_RECORDS);
    trace_record *records =
        grow_array(trace->records, &builder->capacity, trace->count + 1, sizeof *records);
    if (!records)
        return reading_out_of_memory(builder->reading);
    trace->records = records;
    records[trace->count++] = record;
    trace->reads += record.operation == TRACE_READ;
    trace->has_writes |= record.operation != TRACE_READ;
    trace->has_sizes |= record.size != TRACE_SIZE_UNKNOWN;
    return true;
}

/* The same path on two sites is two items. A host's name is the same in any case. */
static text_span key_with_site(trace_builder *builder, const trace_access *access)
{
    key_buffer *key = &builder->site_and_path;
    if (span_empty(access->site) || *access->item.at != '/')
        return access->item;
    key->length = 0;
    keys_append(key, access->site);
    for (size_t i = 0; i < key->length; i++)
        key->text[i] = lower_case(key->text[i]);
    if (key->out_of_memory || name_intern(&builder->sites, key->text, key->length) == NAME_NONE)
        reading_out_of_memory(builder->reading);
    keys_append(key, access->item);
    if (key->out_of_memory)
        reading_out_of_memory(builder->reading);
    return keys_text(key);
}

bool builder_add(trace_builder *builder, const trace_access *access)
{
    trace_reading *reading = builder->reading;
    access_trace *trace = &builder->trace;
    if (span_empty(access->item))
        return reading_skip(reading, "the item is empty");
    if (span_find(access->item, '\0') || span_find(access->client, '\0') ||
        span_find(access->site, '\0'))
        return reading_skip(reading, "the line holds a NUL byte");
    if (trace->count > 0 && trace->has_times != access->timed)
        return reading_fail(reading, "some of the folder's files have times and some do not");
    trace->has_times = access->timed;
    trace->has_clients |= !span_empty(access->client);
    trace_record record = {.time_us = (uint64_t)(access->micros + TRACE_MAX_MICROS),
                           .size = access->size,
                           .operation = access->operation};
    record.item = spelling_intern(reading, &trace->items, key_with_site(builder, access),
                                  TRACE_MAX_ITEMS, "items");
    record.client =
        spelling_intern(reading, &trace->clients, access->client, TRACE_MAX_CLIENTS, "clients");
    return !reading_failed(reading) && append_record(builder, record);
}

void builder_add_line(trace_builder *builder, const trace_access *access)
{
    builder->reading->good_lines += builder_add(builder, access);
}

bool builder_pass_over(trace_builder *builder, const char *why)
{
    if (builder->passed_over++ == 0)
        snprintf(builder->why_passed_over, sizeof builder->why_passed_over, "%s", why);
    builder->reading->good_lines++;
    return false;
}

void builder_free(trace_builder *builder)
{
    name_table_free(&builder->sites);
    free(builder->site_and_path.text);
}

/* Makes times count from the earliest. Returns whether they are in order. */
static bool rebase_times(access_trace *trace, uint64_t *latest)
{
    trace_record *records = trace->records;
    uint64_t earliest = records[0].time_us;
    bool ordered = true;
    for (size_t i = 1; i < trace->count; i++) {
        ordered &= records[i].time_us >= records[i - 1].time_us;
        earliest = records[i].time_us < earliest ? records[i].time_us : earliest;
    }
    *latest = 0;
    for (size_t i = 0; i < trace->count; i++) {
        records[i].time_us -= earliest;
        *latest = records[i].time_us > *latest ? records[i].time_us : *latest;
    }
    return ordered;
}

/* A radix sort, which is stable and linear. */
static bool sort_by_time(access_trace *trace, uint64_t latest)
{
    trace_record *to = calloc(trace->count, sizeof *to);
    if (!to)
        return false;
    for (unsigned shift = 0; shift < 64 && latest >> shift; shift += RADIX_BITS) {
        trace_record *from = trace->records;
        size_t starts[RADIX + 1] = {0};
        for (size_t i = 0; i < trace->count; i++)
            starts[(from[i].time_us >> shift) % RADIX + 1]++;
        for (size_t digit = 1; digit < RADIX; digit++)
            starts[digit] += starts[digit - 1];
        for (size_t i = 0; i < trace->count; i++)
            to[starts[(from[i].time_us >> shift) % RADIX]++] = from[i];
        trace->records = to;
        to = from;
    }
    free(to);
    return true;
}

/* Numbers the names by first use in time, so that the order of the lines leaves no mark. A
 * path on `site` loses that prefix. */
static bool renumber(access_trace *trace, name_table *names, const char *site)
{
    name_table ordered = {0};
    uint32_t *new_plus_one = calloc(names->count, sizeof *new_plus_one);
    bool ok = new_plus_one != NULL;
    for (size_t i = 0; ok && i < trace->count; i++) {
        trace_record *record = &trace->records[i];
        uint32_t *index = names == &trace->items ? &record->item : &record->client;
        if (!new_plus_one[*index]) {
            const char *text = name_text(names, *index);
            if (strncmp(text, site, strlen(site)) == 0 && text[strlen(site)] == '/')
                text += strlen(site);
            new_plus_one[*index] = name_intern(&ordered, text, strlen(text)) + 1;
        }
        *index = new_plus_one[*index] - 1;
        ok = *index != NAME_NONE;
    }
    free(new_plus_one);
    name_table_free(names);
    *names = ordered;
    return ok;
}

/* One wrong time, such as a 0 among dates, would have a replay idle for decades. */
static void note_long_gap(trace_builder *builder)
{
    const access_trace *trace = &builder->trace;
    for (size_t i = 1; i < trace->count; i++) {
        uint64_t days =
            (trace->records[i].time_us - trace->records[i - 1].time_us) / MICROS_PER_DAY;
        if (days > 366)
            reading_note(builder->reading, NOTE_TIME_GAP,
                         "nothing happens for %" PRIu64 " days: check the times and --time-unit",
                         days);
    }
}

static bool ids_from_plain_keys(access_trace *trace)
{
    for (uint32_t i = 0; i < trace->items.count; i++)
        if (!name_number(name_text(&trace->items, i), &trace->item_ids[i]))
            return false;
    return true;
}

/* Keys like 007, 12.0 or 1,234 serve too, as long as no two are the same number. */
static bool ids_from_formatted_keys(trace_builder *builder)
{
    access_trace *trace = &builder->trace;
    uint64_t *ids = trace->item_ids;
    char mark = (char)(builder->decimal_mark ? builder->decimal_mark : '.');
    for (uint32_t i = 0; i < trace->items.count; i++) {
        decimal_number number;
        if (!decimal_parse(span_of(name_text(&trace->items, i)), mark, &number) ||
            !decimal_whole(number, INT64_MAX, &ids[i]))
            return false;
    }
    name_table seen = {0};
    uint32_t i = 0, same = NAME_NONE;
    while (i < trace->items.count &&
           (same = name_intern(&seen, (const char *)&ids[i], sizeof ids[i])) == i)
        i++;
    name_table_free(&seen);
    if (same == NAME_NONE)
        return reading_out_of_memory(builder->reading);
    return i == trace->items.count;
}

bool builder_finish(trace_builder *builder)
{
    access_trace *trace = &builder->trace;
    uint64_t latest;
    bool ordered = rebase_times(trace, &latest);
    /* With only one site, its name would tell no items apart. */
    const char *only_site = builder->sites.count == 1 ? name_text(&builder->sites, 0) : "";
    if (!ordered && !(sort_by_time(trace, latest) && renumber(trace, &trace->clients, "")))
        return reading_out_of_memory(builder->reading);
    if ((!ordered || *only_site) && !renumber(trace, &trace->items, only_site))
        return reading_out_of_memory(builder->reading);
    note_long_gap(builder);
    trace->item_ids = calloc((size_t)trace->items.count + 1, sizeof *trace->item_ids);
    if (!trace->item_ids)
        return reading_out_of_memory(builder->reading);
    if (!ids_from_plain_keys(trace) && !ids_from_formatted_keys(builder))
        for (uint32_t i = 0; i < trace->items.count; i++)
            trace->item_ids[i] = i;
    return !reading_failed(builder->reading);
}
