#include "trace/trace.h"

#include "trace/columns.h"
#include "trace/folder.h"
#include "trace/lists.h"
#include "trace/logs.h"
#include "trace/spelling.h"
#include "trace/table.h"

#include <stdlib.h>

static bool looks_like_json(const line_source *lines)
{
    text_span line = span_trim(lines->sample[0]);
    span_take(&line, "[");
    return span_empty(line) ||
           (span_take(&line, "{") && (span_empty(line) || *span_trim(line).at == '"'));
}

/* TRACE_FORMAT_AUTO after failing the load. */
static trace_format recognise(line_source *lines)
{
    const trace_reading *reading = lines->reading;
    header_place place;
    if (reading->settings.format != TRACE_FORMAT_AUTO)
        return reading->settings.format;
    if (!span_empty(logs_bu_user(reading->path)))
        return TRACE_FORMAT_BU;
    trace_format log = logs_recognise(lines);
    if (log != TRACE_FORMAT_AUTO)
        return log;
    if (looks_like_json(lines)) {
        reading_fail(lines->reading, "JSON is not supported: convert it to CSV");
        return TRACE_FORMAT_AUTO;
    }
    if (columns_find_header(lines, &place))
        return TRACE_FORMAT_CSV;
    return columns_look_like_twitter(lines) ? TRACE_FORMAT_TWITTER : lists_recognise(lines);
}

static void read_lines(line_source *lines, trace_builder *builder)
{
    static void (*const readers[])(line_source *, trace_builder *) = {
        [TRACE_FORMAT_CSV] = table_read_csv,         [TRACE_FORMAT_IDS] = lists_read_ids,
        [TRACE_FORMAT_CLF] = logs_read_clf,          [TRACE_FORMAT_BU] = logs_read_bu,
        [TRACE_FORMAT_TWITTER] = table_read_twitter, [TRACE_FORMAT_FIMI] = lists_read_fimi};
    trace_format format = recognise(lines);
    if (format == TRACE_FORMAT_AUTO)
        return;
    const char *name = trace_format_names[format], *earlier = builder->trace.format;
    if (earlier && earlier != name) {
        reading_fail(lines->reading, "its format is %s, but the folder's earlier files are %s",
                     name, earlier);
        return;
    }
    builder->trace.format = name;
    readers[format](lines, builder);
}

static void read_file(trace_builder *builder)
{
    line_source lines;
    if (lines_open(&lines, builder->reading) && lines.sampled > 0)
        read_lines(&lines, builder);
    lines_close(&lines);
}

static bool is_documentation(const char *path)
{
    const char *name = strrchr(path, '/') + 1;
    return span_among((text_span){name, name + strcspn(name, ".")}, "readme license copying");
}

static void read_folder(trace_builder *builder)
{
    trace_reading *reading = builder->reading;
    const char *root = reading->path;
    path_list files;
    bool only_bu = false;
    folder_list(reading, &files);
    for (size_t i = 0; i < files.count; i++)
        only_bu |= !span_empty(logs_bu_user(files.paths[i]));
    for (size_t i = 0; i < files.count && !reading_failed(reading); i++) {
        reading->path = files.paths[i];
        reading->line = 0;
        if (is_documentation(reading->path))
            continue;
        if (only_bu && span_empty(logs_bu_user(reading->path)))
            reading_note(reading, NOTE_OTHER_FILE,
                         "left out, like any file not named con<user>.<machine>.<start>");
        else
            read_file(builder);
    }
    reading->path = root;
    path_list_free(&files);
}

/* What a program logged is spelled as it meant. */
static void compare_spellings(trace_builder *builder)
{
    const access_trace *trace = &builder->trace;
    if (span_among(span_of(trace->format), "clf bu twitter"))
        return;
    spelling_compare(builder->reading, &trace->items, "items");
    spelling_compare(builder->reading, &trace->clients, "clients");
}

static const char *why_no_accesses(const trace_builder *builder)
{
    if (!builder->trace.format)
        return "it is empty";
    return builder->reading->good_lines ? "the log has no successful GET"
                                        : "there are no data rows below the header";
}

bool trace_load(const char *path, const trace_options *options, access_trace *trace,
                trace_messages *messages)
{
    trace_reading reading;
    trace_builder builder = {.reading = &reading};
    *trace = (access_trace){0};
    if (!reading_begin(&reading, path, options, messages))
        return false;
    if (folder_exists(path))
        read_folder(&builder);
    else
        read_file(&builder);
    reading.line = 0;
    if (builder.trace.count > 0 && !reading_failed(&reading) && builder_finish(&builder))
        compare_spellings(&builder);
    else if (messages->skipped <= reading.good_lines)
        reading_fail(&reading, "no accesses: %s", why_no_accesses(&builder));
    *trace = builder.trace;
    if (reading_end(&reading))
        return true;
    trace_free(trace);
    return false;
}

void trace_free(access_trace *trace)
{
    free(trace->records);
    free(trace->item_ids);
    name_table_free(&trace->items);
    name_table_free(&trace->clients);
    *trace = (access_trace){0};
}
