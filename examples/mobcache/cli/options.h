/* Reads a command line against a table that has a row for each option. */
#ifndef CLI_OPTIONS_H
#define CLI_OPTIONS_H

#include "trace/input.h"

enum {
    EXIT_USAGE = 2 /* a wrong option, an impossible value or unreadable input */
};

typedef enum {
    OPTION_HEADING, /* only a line of the help */
    OPTION_FLAG,    /* bool; takes no value */
    OPTION_TEXT,    /* const char * */
    OPTION_COUNT,   /* uint64_t */
    OPTION_NUMBER,  /* double */
    OPTION_SHARE,   /* double: a number, or a percentage such as 60% */
    OPTION_CHOICE   /* uint64_t: the index of a name */
} option_kind;

/* A table ends with a row whose name is NULL. */
typedef struct {
    const char *name; /* without dashes */
    option_kind kind;
    size_t offset;                       /* of the field that it sets */
    const char *argument;                /* what the help calls the value */
    const char *help;                    /* NULL leaves the option out of the help */
    double min, max;                     /* of a count, number or share */
    const char *(*choice)(size_t index); /* NULL past the last */
} option;

/* The rows for a trace_options at offset `at`. Their help is trace_options_help. */
#define TRACE_OPTION_ROW(at, text, type, field)                                                    \
    {                                                                                              \
        .name = (text), .kind = (type), .offset = (at) + offsetof(trace_options, field)            \
    }
#define TRACE_OPTION_ROWS(at)                                                                      \
    TRACE_OPTION_ROW(at, "trace-format", OPTION_TEXT, format),                                     \
        TRACE_OPTION_ROW(at, "columns", OPTION_TEXT, columns),                                     \
        TRACE_OPTION_ROW(at, "separator", OPTION_TEXT, separator),                                 \
        TRACE_OPTION_ROW(at, "header", OPTION_TEXT, header),                                       \
        TRACE_OPTION_ROW(at, "date-order", OPTION_TEXT, date_order),                               \
        TRACE_OPTION_ROW(at, "time-unit", OPTION_TEXT, time_unit),                                 \
        TRACE_OPTION_ROW(at, "decimal", OPTION_TEXT, decimal),                                     \
        TRACE_OPTION_ROW(at, "strict", OPTION_FLAG, strict)

/* Prints "mobcache: " and the message as one line, and exits with EXIT_USAGE. Pass the user's own
 * words through escape_into first. */
#ifdef __GNUC__
__attribute__((format(printf, 1, 2)))
#endif
_Noreturn void
usage_error(const char *format, ...);

/* Whether -h or --help is among the arguments. As everywhere here, argv[0] is the subcommand. */
bool options_want_help(int argc, char **argv);

/* Prints a line for each row that has help. */
void options_print_help(const option *table);

/* Stores each `--name value` or `--name=value` in `settings`. A mistake is a usage_error. */
void options_parse(int argc, char **argv, const option *table, void *settings);

/* The two halves of options_parse. The first sets given[i] to the text of row i, if it is there. */
void options_scan(int argc, char **argv, const option *table, const char **given);
void option_store(const option *row, const char *text, void *settings);

#endif
