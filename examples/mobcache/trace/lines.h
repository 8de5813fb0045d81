/* A file's lines, streamed through a fixed buffer, without blank lines or Markdown fences. */
#ifndef TRACE_LINES_H
#define TRACE_LINES_H

#include "trace/decode.h"

#define LINES_SAMPLED 1000

typedef struct {
    trace_reading *reading;
    text_decoder decoder;
    char *buffer;
    const char *at; /* the next line; until the file ends, more than a full line is buffered */
    char *end;
    uint64_t lines_passed;
    char separator; /* if the user or the file declares one */
    char *scratch;  /* room for the fields of one line */
    /* The next lines, to recognise a format by. Valid until lines_next. */
    text_span sample[LINES_SAMPLED];
    size_t sampled;
} line_source;

/* Opens reading->path. Call lines_close whether or not this succeeds. */
bool lines_open(line_source *lines, trace_reading *reading);
void lines_close(line_source *lines);

/* False at the end, or once the load has failed. A \n follows the line in memory. */
bool lines_next(line_source *lines, text_span *line);

/* Puts back the line that lines_next has just given, and samples from there. */
void lines_sample_from(line_source *lines, text_span line);

/* Passes over the rest of a record that ran on to `end`, the \n of a later line. */
void lines_pass(line_source *lines, const char *end);

/* Drops the first `count` lines of the sample, and leaves the reading at the last of them. */
void lines_drop(line_source *lines, size_t count);

/* Makes messages name the sampled line at `index`. */
void lines_point_at(line_source *lines, size_t index);

#endif
