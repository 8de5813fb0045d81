#include "cli/options.h"

#include "trace/escape.h"

#include <ctype.h>
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    HELP_INDENT = 26,
    HELP_WIDTH = 100,
    QUOTE_SIZE = 64
};

void usage_error(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fputs("mobcache: ", stderr);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
    exit(EXIT_USAGE);
}

bool options_want_help(int argc, char **argv)
{
    for (int i = 1; i < argc; i++)
        if (strcmp(argv[i], "-h") == 0 || strcmp(argv[i], "--help") == 0)
            return true;
    return false;
}

static void print_wrapped(const char *text, int column)
{
    while (*text) {
        int word = (int)strcspn(text, " ");
        if (column + 1 + word > HELP_WIDTH) {
            putchar('\n');
            column = 0;
        }
        int gap = column < HELP_INDENT ? HELP_INDENT - column : 1;
        column += printf("%*s%.*s", gap, "", word, text);
        text += word + (text[word] == ' ');
    }
    putchar('\n');
}

static void list_choices(const option *row, char *list, size_t size)
{
    size_t used = 0;
    list[0] = '\0';
    for (size_t i = 0; row->choice(i) && used < size; i++)
        used += (size_t)snprintf(list + used, size - used, "%s%s", i ? ", " : "", row->choice(i));
}

void options_print_help(const option *table)
{
    for (const option *row = table; row->name; row++) {
        if (row->kind == OPTION_HEADING)
            printf("\n%s\n", row->name);
        if (!row->help)
            continue;
        char text[1024];
        char choices[256] = "";
        if (row->kind == OPTION_CHOICE)
            list_choices(row, choices, sizeof choices);
        snprintf(text, sizeof text, "%s%s%s", choices, *choices ? ": " : "", row->help);
        print_wrapped(text, printf("  --%s %s", row->name, row->argument ? row->argument : ""));
    }
}

static _Noreturn void reject(const option *row, const char *text)
{
    char quoted[QUOTE_SIZE];
    escape_into(quoted, sizeof quoted, text);
    if (row->kind == OPTION_CHOICE) {
        char choices[256];
        list_choices(row, choices, sizeof choices);
        usage_error("--%s takes one of %s, not '%s'", row->name, choices, quoted);
    }
    if (row->kind == OPTION_COUNT && row->max >= (double)UINT64_MAX)
        usage_error("--%s takes a whole number from %.0f to 2^64-1, not '%s'", row->name, row->min,
                    quoted);
    usage_error("--%s takes a %snumber from %.15g to %.15g%s, not '%s'", row->name,
                row->kind == OPTION_COUNT ? "whole " : "", row->min, row->max,
                row->kind == OPTION_SHARE ? " or a percentage" : "", quoted);
}

static double read_number(const option *row, const char *text)
{
    char *end;
    double number = strtod(text, &end);
    if (end == text || strpbrk(text, "xX") || !(isdigit((unsigned char)*text) || *text == '.'))
        reject(row, text);
    if (row->kind == OPTION_SHARE && *end == '%') {
        number /= 100;
        end++;
    }
    if (*end || !(number >= row->min && number <= row->max))
        reject(row, text);
    return number;
}

static uint64_t read_count(const option *row, const char *text)
{
    double number = read_number(row, text);
    char *end;
    errno = 0;
    uint64_t count = strtoull(text, &end, 10);
    if (!*end && !errno)
        return count;
    /* A form such as 1e5 counts only where a double is exact. */
    if (number > 0x1p53 || (double)(uint64_t)number != number)
        reject(row, text);
    return (uint64_t)number;
}

static uint64_t read_choice(const option *row, const char *text)
{
    for (size_t i = 0; row->choice(i); i++)
        if (strcmp(row->choice(i), text) == 0)
            return i;
    reject(row, text);
}

void option_store(const option *row, const char *text, void *settings)
{
    void *field = (char *)settings + row->offset;
    if (row->kind == OPTION_FLAG)
        *(bool *)field = true;
    else if (row->kind == OPTION_TEXT)
        *(const char **)field = text;
    else if (row->kind == OPTION_COUNT)
        *(uint64_t *)field = read_count(row, text);
    else if (row->kind == OPTION_CHOICE)
        *(uint64_t *)field = read_choice(row, text);
    else
        *(double *)field = read_number(row, text);
}

static const option *find_row(const option *table, const char *word, const char *command)
{
    bool dashed = strncmp(word, "--", 2) == 0;
    size_t length = dashed ? strcspn(word + 2, "=") : 0;
    for (const option *row = table; dashed && row->name; row++)
        if (row->kind != OPTION_HEADING && strlen(row->name) == length &&
            memcmp(row->name, word + 2, length) == 0)
            return row;
    char quoted[QUOTE_SIZE];
    usage_error("%s '%s'; try 'mobcache %s --help'",
                word[0] == '-' ? "unknown option" : "unexpected argument",
                escape_into(quoted, sizeof quoted, word), command);
}

void options_scan(int argc, char **argv, const option *table, const char **given)
{
    for (int i = 1; i < argc; i++) {
        const option *row = find_row(table, argv[i], argv[0]);
        const char *equals = strchr(argv[i], '=');
        if (given[row - table])
            usage_error("--%s is given twice", row->name);
        if (row->kind == OPTION_FLAG && equals)
            usage_error("--%s takes no value", row->name);
        if (row->kind == OPTION_FLAG)
            given[row - table] = "";
        else if (equals)
            given[row - table] = equals + 1;
        else if (i + 1 < argc && strncmp(argv[i + 1], "--", 2) != 0)
            given[row - table] = argv[++i];
        else
            usage_error("--%s needs a value", row->name);
    }
}

void options_parse(int argc, char **argv, const option *table, void *settings)
{
    size_t rows = 0;
    while (table[rows].name)
        rows++;
    const char **given = calloc(rows + 1, sizeof *given);
    if (!given)
        usage_error("out of memory");
    options_scan(argc, argv, table, given);
    for (size_t i = 0; i < rows; i++)
        if (given[i])
            option_store(&table[i], given[i], settings);
    free(given);
}
