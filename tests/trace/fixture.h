/* Loads text as a trace or as transactions, and spells out the result for comparing. */
#ifndef TESTS_TRACE_FIXTURE_H
#define TESTS_TRACE_FIXTURE_H

#include "support/suite.h"
#include "trace/span.h"
#include "trace/trace.h"
#include "trace/transactions.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

typedef struct {
    const char *text;
    const char *result;  /* as `spell_*` gives it; NULL if the load must fail */
    const char *message; /* part of the error or warning; NULL if there must be none */
    trace_options options;
} load_case;

static inline void feed_standard_input(const void *bytes, size_t size)
{
    FILE *file = tmpfile();
    ck_assert_ptr_nonnull(file);
    ck_assert_uint_eq(fwrite(bytes, 1, size, file), size);
    rewind(file);
    ck_assert_int_eq(dup2(fileno(file), STDIN_FILENO), STDIN_FILENO);
    fclose(file);
    clearerr(stdin);
}

/* Each record is [SECONDS ][CLIENT:]ITEM[=SIZE][ w| d], and they are joined by "|". */
static inline char *spell_trace(const char *path, const trace_options *options,
                                trace_messages *messages)
{
    access_trace trace;
    if (!trace_load(path, options, &trace, messages))
        return NULL;
    char *text;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    for (size_t i = 0; i < trace.count; i++) {
        const trace_record *record = &trace.records[i];
        fputs(i ? "|" : "", out);
        if (trace.has_times)
            fprintf(out, "%.15g ", (double)record->time_us / 1e6);
        if (trace.has_clients)
            fprintf(out, "%s:", name_text(&trace.clients, record->client));
        fputs(name_text(&trace.items, record->item), out);
        if (record->size != TRACE_SIZE_UNKNOWN)
            fprintf(out, "=%u", (unsigned)record->size);
        if (record->operation != TRACE_READ)
            fputs(record->operation == TRACE_WRITE ? " w" : " d", out);
    }
    fclose(out);
    trace_free(&trace);
    return text;
}

/* Items are joined by "+", and transactions by "|". */
static inline char *spell_transactions(const char *path, const trace_options *options,
                                       trace_messages *messages)
{
    transaction_list list;
    if (!transactions_load(path, options, &list, messages))
        return NULL;
    char *text;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    for (uint32_t t = 0; t < list.count; t++)
        for (uint32_t i = list.starts[t]; i < list.starts[t + 1]; i++)
            fprintf(out, "%s%s",
                    i == 0                ? ""
                    : i == list.starts[t] ? "|"
                                          : "+",
                    name_text(&list.names, list.items[i]));
    fclose(out);
    transactions_free(&list);
    return text;
}

/* Frees `result`. */
static inline void expect_load(char *result, const trace_messages *messages, const char *expected,
                               const char *part)
{
    const char *message = result ? messages->warning : messages->error;
    ck_assert_msg(result || !expected, "refused: %s", message);
    ck_assert_pstr_eq(result, expected);
    ck_assert_msg(part ? strstr(message, part) != NULL : !*message, "message: %s", message);
    free(result);
}

static inline void expect_bytes(const void *bytes, size_t size, const load_case *expected)
{
    trace_messages messages;
    feed_standard_input(bytes, size);
    expect_load(spell_trace("-", &expected->options, &messages), &messages, expected->result,
                expected->message);
}

static inline void expect_trace(const load_case *expected)
{
    expect_bytes(expected->text, strlen(expected->text), expected);
}

static inline void expect_transactions(const load_case *expected)
{
    trace_messages messages;
    feed_standard_input(expected->text, strlen(expected->text));
    expect_load(spell_transactions("-", &expected->options, &messages), &messages, expected->result,
                expected->message);
}

#define ADD_CASES(tests, test, cases) tcase_add_loop_test(tests, test, 0, TRACE_COUNT(cases))

#endif
