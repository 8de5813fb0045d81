#include "cli/mine_input.h"

#include "cli/options.h"
#include "trace/escape.h"
#include "trace/trace.h"

#include <stdlib.h>
#include <string.h>

#define EVERY_CLIENT UINT32_MAX

void *mine_allocate(size_t count, size_t size)
{
    void *memory = calloc(count ? count : 1, size);
    if (!memory)
        usage_error("out of memory");
    return memory;
}

transaction_list mine_read_transactions(const char *path, const trace_options *options)
{
    transaction_list list;
    trace_messages messages;
    if (!transactions_load(path, options, &list, &messages))
        usage_error("%s", messages.error);
    trace_messages_print(&messages, stderr);
    return list;
}

static uint32_t find_client(const access_trace *trace, const char *name)
{
    char shown[80];
    for (uint32_t client = 0; client < trace->clients.count; client++)
        if (strcmp(name_text(&trace->clients, client), name) == 0)
            return client;
    usage_error("the trace has no client '%s'", escape_into(shown, sizeof shown, name));
}

/* Sets session_of[i] to 1 + the session of record i, if that counts. Returns how many there are. */
static uint32_t number_sessions(const access_trace *trace, uint32_t client, uint64_t gap_us,
                                uint32_t *session_of)
{
    struct {
        uint64_t time_us;
        uint32_t session;
    } *latest = mine_allocate(trace->clients.count, sizeof *latest);
    uint32_t sessions = 0;
    for (size_t i = 0; i < trace->count; i++) {
        const trace_record *record = &trace->records[i];
        uint32_t who = record->client;
        if (record->operation != TRACE_READ || (client != EVERY_CLIENT && who != client))
            continue;
        if (!latest[who].session || record->time_us - latest[who].time_us > gap_us)
            latest[who].session = ++sessions;
        latest[who].time_us = record->time_us;
        session_of[i] = latest[who].session;
    }
    free(latest);
    return sessions;
}

static void gather_sessions(transaction_list *list, const access_trace *trace,
                            const uint32_t *session_of)
{
    list->starts = mine_allocate(list->count + 1, sizeof *list->starts);
    list->items = mine_allocate(trace->reads, sizeof *list->items);
    for (size_t i = 0; i < trace->count; i++)
        if (session_of[i])
            list->starts[session_of[i] - 1]++;
    for (uint32_t session = 0; session < list->count; session++)
        list->starts[session + 1] += list->starts[session];
    for (size_t i = trace->count; i--;)
        if (session_of[i])
            list->items[--list->starts[session_of[i] - 1]] = trace->records[i].item;
}

transaction_list mine_read_trace(const char *path, const trace_options *options, const char *client,
                                 uint64_t gap_us)
{
    access_trace trace;
    trace_messages messages;
    if (!trace_load(path, options, &trace, &messages))
        usage_error("%s", messages.error);
    uint32_t chosen = client ? find_client(&trace, client) : EVERY_CLIENT;
    uint32_t *session_of = mine_allocate(trace.count, sizeof *session_of);
    transaction_list list = {.count = number_sessions(&trace, chosen, gap_us, session_of)};
    if (!list.count)
        usage_error("%s has no reads to mine", client ? "that client" : "the trace");
    trace_messages_print(&messages, stderr);
    if (!trace.has_times)
        fprintf(stderr,
                "mobcache: warning: the trace has no times, so each client is one session%s\n",
                trace.has_clients
                    ? ""
                    : "; if it is a file of baskets, use --transactions in place of --trace");
    gather_sessions(&list, &trace, session_of);
    free(session_of);
    list.names = trace.items;
    trace.items = (name_table){0};
    trace_free(&trace);
    return list;
}
