/* The user's options, checked. In each field, zero leaves the choice to the file's content. */
#ifndef TRACE_SETTINGS_H
#define TRACE_SETTINGS_H

#include "trace/dates.h"
#include "trace/input.h"

typedef enum {
    TRACE_FORMAT_AUTO,
    TRACE_FORMAT_CSV,
    TRACE_FORMAT_IDS,
    TRACE_FORMAT_CLF,
    TRACE_FORMAT_BU,
    TRACE_FORMAT_TWITTER,
    TRACE_FORMAT_FIMI,
    TRACE_FORMAT_W3C,
    TRACE_FORMAT_JSON
} trace_format;

typedef enum {
    ROLE_ITEM,
    ROLE_TIME,
    ROLE_DATE,
    ROLE_CLIENT,
    ROLE_SIZE,
    ROLE_OPERATION,
    /* The rest are a web log's. */
    ROLE_STATUS,
    ROLE_SITE,
    ROLE_QUERY,
    ROLE_COUNT
} column_role;

typedef enum {
    HEADER_AUTO,
    HEADER_YES,
    HEADER_NO
} header_choice;

/* factor * 10^power microseconds. */
typedef struct {
    const char *names;
    unsigned factor;
    int power;
} time_unit;

typedef struct {
    trace_format format;
    text_span columns[ROLE_COUNT]; /* names or positions from 1, joined by +; "last"; or "none" */
    bool has_columns;
    char separator; /* ' ' stands for any run of blanks */
    char decimal_mark;
    header_choice header;
    date_order order;
    const time_unit *unit;
    bool strict;
} trace_settings;

extern const char *const trace_format_names[];
extern const char *const column_role_names[ROLE_COUNT];

/* Also clears `messages`. `settings` borrows the options' strings. */
bool trace_settings_parse(const trace_options *options, trace_settings *settings,
                          trace_messages *messages);

/* NULL if no unit has that name. */
const time_unit *time_unit_named(text_span name);

#endif
