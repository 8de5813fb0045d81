#include "trace/lines.h"

#include <errno.h>
#include <stdlib.h>

#define LINES_BUFFER (4 * TRACE_MAX_LINE)

static void refill(line_source *lines)
{
    size_t left = (size_t)(lines->end - lines->at);
    memmove(lines->buffer, lines->at, left);
    lines->at = lines->buffer;
    lines->end = lines->buffer + left;
    while (!lines->decoder.ended && lines->buffer + LINES_BUFFER - lines->end > DECODE_ROOM)
        lines->end += decode_chunk(&lines->decoder, lines->reading, lines->end);
    if (lines->decoder.ended)
        *lines->end++ = '\n';
}

/* A folder may hold thousands of small files, so one that ends in its first chunk gets no more. */
static bool start_buffer(line_source *lines)
{
    char first[DECODE_ROOM];
    size_t length = decode_chunk(&lines->decoder, lines->reading, first);
    size_t size = lines->decoder.ended ? length + 1 : LINES_BUFFER;
    lines->buffer = malloc(size);
    lines->scratch = malloc(size < TRACE_MAX_LINE ? size : TRACE_MAX_LINE);
    if (!lines->buffer || !lines->scratch)
        return false;
    memcpy(lines->buffer, first, length);
    lines->at = lines->buffer;
    lines->end = lines->buffer + length;
    if (lines->decoder.ended)
        *lines->end++ = '\n';
    return true;
}

static bool is_filler(text_span line)
{
    line = span_trim(line);
    if (span_take(&line, "```"))
        while (!span_empty(line) && is_letter(*line.at))
            line.at++;
    return span_empty(line);
}

/* The end of the line at `at`, or NULL if it is too long or not all in the buffer. */
static const char *line_end(const line_source *lines, const char *at)
{
    size_t left = (size_t)(lines->end - at);
    return memchr(at, '\n', left <= TRACE_MAX_LINE ? left : TRACE_MAX_LINE + 1);
}

void lines_sample_from(line_source *lines, text_span line)
{
    lines->at = line.at;
    lines->lines_passed--;
    lines->sampled = 0;
    const char *at = lines->at, *end;
    for (; lines->sampled < LINES_SAMPLED && (end = line_end(lines, at)) != NULL; at = end + 1)
        if (!is_filler((text_span){at, end}))
            lines->sample[lines->sampled++] = (text_span){at, end};
}

/* Excel reads a first line like "sep=;". */
static bool take_declared_separator(line_source *lines, text_span line)
{
    span_take(&line, "\"");
    if (!span_take(&line, "sep=") || span_empty(line) || !*line.at || !strchr(",;|\t", *line.at))
        return false;
    if (!lines->separator)
        lines->separator = *line.at;
    return true;
}

bool lines_open(line_source *lines, trace_reading *reading)
{
    *lines = (line_source){.reading = reading, .separator = reading->settings.separator};
    reading->line = 0;
    lines->decoder.file = strcmp(reading->path, "-") == 0 ? stdin : fopen(reading->path, "rb");
    if (!lines->decoder.file)
        return reading_fail(reading, "%s", strerror(errno));
    if (!start_buffer(lines))
        return reading_out_of_memory(reading);
    /* Blank lines may fill the buffer, so sample from the first line that is not one. */
    text_span first;
    if (lines_next(lines, &first) &&
        (!take_declared_separator(lines, first) || lines_next(lines, &first)))
        lines_sample_from(lines, first);
    return !reading_failed(reading);
}

void lines_close(line_source *lines)
{
    if (lines->decoder.file && lines->decoder.file != stdin)
        fclose(lines->decoder.file);
    free(lines->buffer);
    free(lines->scratch);
}

bool lines_next(line_source *lines, text_span *line)
{
    do {
        if (!lines->decoder.ended && (size_t)(lines->end - lines->at) <= TRACE_MAX_LINE)
            refill(lines);
        if (lines->at == lines->end || reading_failed(lines->reading))
            return false;
        lines->reading->line = ++lines->lines_passed;
        *line = (text_span){lines->at, line_end(lines, lines->at)};
        if (!line->end)
            return reading_fail(lines->reading, "the line is longer than the limit of %u bytes",
                                TRACE_MAX_LINE);
        lines->at = line->end + 1;
    } while (!is_digit(*line->at) && is_filler(*line));
    return true;
}

void lines_pass(line_source *lines, const char *end)
{
    while (lines->at <= end)
        lines->lines_passed += *lines->at++ == '\n';
}

void lines_drop(line_source *lines, size_t count)
{
    if (count == 0)
        return;
    lines_pass(lines, lines->sample[count - 1].end);
    lines->reading->line = lines->lines_passed;
    lines->sampled -= count;
    memmove(lines->sample, lines->sample + count, lines->sampled * sizeof lines->sample[0]);
}

void lines_point_at(line_source *lines, size_t index)
{
    lines->reading->line = lines->lines_passed + 1;
    for (const char *at = lines->at; at < lines->sample[index].at; at++)
        lines->reading->line += *at == '\n';
}
