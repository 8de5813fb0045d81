/* The commands that put one question to the store. */
#include "gateway/commands.h"
#include "gateway/feed/csv.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static store_answer answer;

/* Fills `answer`, which lasts until the store that this returns is closed. */
static store *ask(const gateway_options *options, const char *command,
                  const store_question *question)
{
    store *items = open_store(options, COMMAND_PATIENCE_US);
    const char *error = store_call(items, question, &answer);
    if (error)
        die(command, error);
    return items;
}

static void tell(const gateway_options *options, const char *command, store_question question)
{
    store *items = ask(options, command, &question);
    items->close(items);
}

static item_key key_argument(const char *text)
{
    item_key key;
    const char *error = parse_key(text, &key);
    if (error)
        die(text, error);
    return key;
}

/* Stops reading once the value is over the limit. */
static void read_value(item_write *write, size_t limit)
{
    FILE *value = open_memstream(&write->value, &write->size);
    char chunk[1 << 16];
    size_t total = 0;
    for (size_t size; value && total <= limit && (size = fread(chunk, 1, sizeof chunk, stdin));)
        total += fwrite(chunk, 1, size, value);
    if (!value || ferror(stdin) || ferror(value) || fclose(value))
        die("standard input", strerror(errno));
}

int set_command(const gateway_options *options, char **words)
{
    item_write write = {.key = key_argument(words[0])};
    if (words[1]) {
        write.size = strlen(words[1]);
        write.value = copy_bytes(words[1], write.size);
    } else {
        read_value(&write, (size_t)options->max_value_size);
    }
    /* A script whose variable is unset gives no VALUE, and must not blank a display by it. */
    if (!words[1] && !write.size)
        die("set", "no VALUE is given, and standard input is empty");
    if (write.size > options->max_value_size)
        die("set", "the value is larger than --max-value-size, which is 268435455 bytes at most");
    tell(options, "set", (store_question){.kind = ASK_WRITE, .writes = &write, .write_count = 1});
    free(write.value);
    return 0;
}

int del_command(const gateway_options *options, char **words)
{
    item_write write = {.key = key_argument(words[0])};
    if (report_missing_store(options))
        return 2;
    tell(options, "del", (store_question){.kind = ASK_WRITE, .writes = &write, .write_count = 1});
    return 0;
}

int get_command(const gateway_options *options, char **words)
{
    item_key key = key_argument(words[0]);
    if (report_missing_store(options))
        return 1;
    store *items = ask(options, "get", &(store_question){.kind = ASK_GET, .key = &key});
    if (answer.reading_count)
        fwrite(answer.readings[0].value, 1, answer.readings[0].size, stdout);
    finish_output();
    items->close(items);
    return !answer.reading_count;
}

int import_command(const gateway_options *options, char **words)
{
    write_batch rows = {0};
    csv_read(words[0], options, &rows);
    tell(options, "import",
         (store_question){.kind = ASK_WRITE, .writes = rows.writes, .write_count = rows.count});
    printf("%zu items, %" PRIu64 " changed\n", rows.count, answer.changes);
    batch_clear(&rows);
    return 0;
}

int accept_command(const gateway_options *options, char **words)
{
    (void)words;
    if (report_missing_store(options))
        return 2;
    tell(options, "accept", (store_question){.kind = ASK_ACCEPT});
    return 0;
}
