/* Where a load has got to, and what it has to tell the user. */
#ifndef TRACE_READING_H
#define TRACE_READING_H

#include "trace/settings.h"

#ifdef __GNUC__
#define READING_PRINTF(at) __attribute__((format(printf, at, (at) + 1)))
#else
#define READING_PRINTF(at)
#endif

/* The user hears of each kind once. */
typedef enum {
    NOTE_TITLE,
    NOTE_UNUSED_COLUMN,
    NOTE_UNUSED_TIME,
    NOTE_UNUSED_CLIENT,
    NOTE_UNUSED_SIZE,
    NOTE_UNUSED_OPERATION,
    NOTE_UNUSED_STATUS,
    NOTE_LATE_MEMBER,
    NOTE_LATENCY,
    NOTE_NO_REPEATS,
    NOTE_ONE_CLIENT,
    NOTE_OTHER_OPERATIONS,
    NOTE_TIME_UNIT,
    NOTE_TIME_GAP,
    NOTE_KEY_BYTES,
    NOTE_KEY_NUMBERS,
    NOTE_KEY_TWINS,
    NOTE_FORMAT,
    NOTE_OTHER_FILE
} reading_note_kind;

typedef struct {
    trace_settings settings;
    trace_messages *messages;
    const char *root; /* the file or folder that the user named */
    const char *path;
    uint64_t line; /* 0 where a message is about the whole file */
    uint64_t good_lines;
    unsigned notes_given;
    char first_broken[480];
} trace_reading;

typedef struct {
    char text[72];
} shown_text;

bool reading_begin(trace_reading *reading, const char *path, const trace_options *options,
                   trace_messages *messages);

/* Judges the share of broken lines, and completes the warning. False if the load has failed. */
bool reading_end(trace_reading *reading);

static inline bool reading_failed(const trace_reading *reading)
{
    return reading->messages->error[0] != '\0';
}

/* Each adds the file and line to its cause. The first two return false, for the caller to pass on.
 * A skip fails the load under --strict, or once it is plain that the format is wrong. */
bool reading_fail(trace_reading *reading, const char *cause, ...) READING_PRINTF(2);
bool reading_skip(trace_reading *reading, const char *cause, ...) READING_PRINTF(2);
void reading_note(trace_reading *reading, reading_note_kind kind, const char *cause, ...)
    READING_PRINTF(3);

/* Starts the summary with "read FILE as " and this text. False if an earlier file has done so. */
bool reading_begin_summary(trace_reading *reading, const char *text, ...) READING_PRINTF(2);
/* Adds to the summary. */
void reading_say(trace_reading *reading, const char *text, ...) READING_PRINTF(2);

bool reading_out_of_memory(trace_reading *reading);

/* Text from the file, made short and safe for a message: reading_show(cell).text */
shown_text reading_show(text_span text);

#endif
