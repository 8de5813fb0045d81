/* Loads any bytes as a trace and as transactions, and checks what the headers promise. A small last
 * byte picks the options, so that a plain sample file is a good seed. */
#include "trace/escape.h"
#include "trace/span.h"
#include "trace/trace.h"
#include "trace/transactions.h"

#include <stdlib.h>
#include <unistd.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static const trace_options choices[] = {{.format = "csv"},
                                        {.format = "ids"},
                                        {.format = "clf"},
                                        {.format = "bu"},
                                        {.format = "twitter"},
                                        {.format = "fimi"},
                                        {.strict = true},
                                        {.columns = "item=2,time=1"},
                                        {.columns = "item=a,date=2,time=3,size=4,op=b"},
                                        {.separator = "space", .header = "yes"},
                                        {0}, /* for a final newline */
                                        {.separator = ";", .header = "no"},
                                        {.date_order = "dmy", .decimal = "comma"},
                                        {.time_unit = "d"},
                                        {.format = "json"},
                                        {.format = "w3c"},
                                        {.columns = "client=last"},
                                        {.columns = "item=1+2,client=3+a,status=4"},
                                        {.columns = "basket=1,item=2"},
                                        {.columns = "time=1,client=3,op=4,item=5"}};

static void require(bool condition)
{
    if (!condition)
        abort();
}

static void feed_standard_input(const uint8_t *data, size_t size)
{
    static FILE *file;
    if (!file) {
        file = tmpfile();
        require(file && dup2(fileno(file), STDIN_FILENO) == STDIN_FILENO);
        setvbuf(stdin, NULL, _IONBF, 0);
    }
    require(pwrite(STDIN_FILENO, data, size, 0) == (ssize_t)size);
    require(ftruncate(STDIN_FILENO, (off_t)size) == 0);
    rewind(stdin);
}

static void check_printable(const char *text)
{
    char line[sizeof(trace_messages)], escaped[sizeof line];
    while (*text) {
        size_t length = strcspn(text, "\n");
        memcpy(line, text, length);
        line[length] = '\0';
        require(strcmp(escape_into(escaped, sizeof escaped, line), line) == 0);
        text += length + (text[length] == '\n');
    }
}

static void check_messages(const trace_messages *messages, bool loaded)
{
    const char *message = loaded ? messages->warning : messages->error;
    require(loaded == !messages->error[0] && !strchr(messages->error, '\n'));
    require(messages->skipped == 0 || message[0]);
    require(!loaded || strncmp(messages->summary, "read ", 5) == 0);
    check_printable(message);
    check_printable(messages->summary);
}

/* A key's index is at most one past those before it, and all its text can be written out. */
static void check_name(const name_table *names, uint32_t index, uint32_t *seen)
{
    static FILE *sink;
    if (!sink)
        require((sink = fopen("/dev/null", "w")) != NULL);
    require(index < names->count && index <= *seen);
    if (index < *seen)
        return;
    ++*seen;
    escape_json(sink, name_text(names, index));
    escape_csv(sink, name_text(names, index));
}

static void check_trace(const access_trace *trace)
{
    uint32_t items = 0, clients = 0;
    size_t reads = 0;
    require(trace->count > 0 && trace->records[0].time_us == 0);
    for (size_t i = 0; i < trace->count; i++) {
        const trace_record *record = &trace->records[i];
        require(i == 0 || record->time_us >= record[-1].time_us);
        check_name(&trace->items, record->item, &items);
        check_name(&trace->clients, record->client, &clients);
        reads += record->operation == TRACE_READ;
    }
    require(items == trace->items.count && clients == trace->clients.count &&
            reads == trace->reads);
    for (uint32_t i = 1; i < items; i++)
        require(trace->item_ids[i] != trace->item_ids[0]);
}

/* A basket's rows may lie apart in the file, so its items come in no fixed order of index. */
static void check_transactions(const transaction_list *list)
{
    uint32_t seen = 0, *last_holder = calloc(list->names.count, sizeof *last_holder);
    require(last_holder && list->count > 0 && list->starts[0] == 0);
    for (uint32_t t = 0; t < list->count; t++) {
        require(list->starts[t] < list->starts[t + 1]);
        for (uint32_t i = list->starts[t]; i < list->starts[t + 1]; i++) {
            require(list->items[i] < list->names.count && last_holder[list->items[i]] != t + 1);
            last_holder[list->items[i]] = t + 1;
        }
    }
    for (uint32_t item = 0; item < list->names.count; item++) {
        require(last_holder[item] != 0);
        check_name(&list->names, item, &seen);
    }
    free(last_holder);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const trace_options *options =
        size > 0 && data[size - 1] < TRACE_COUNT(choices) ? &choices[data[--size]] : NULL;
    trace_messages messages;
    access_trace trace;
    feed_standard_input(data, size);
    bool loaded = trace_load("-", options, &trace, &messages);
    check_messages(&messages, loaded);
    if (loaded)
        check_trace(&trace);
    trace_free(&trace);

    transaction_list list;
    rewind(stdin);
    loaded = transactions_load("-", options, &list, &messages);
    check_messages(&messages, loaded);
    if (loaded)
        check_transactions(&list);
    transactions_free(&list);
    return 0;
}
