/* The commands `assign`, `forget` and `devices`. */
#include "gateway/commands.h"

#include "gateway/devices/listing.h"

#include <stdlib.h>
#include <string.h>

static store_answer answer;

static void require_success(const char *command, const char *error)
{
    if (error)
        die(command, error);
}

static uint64_t device_argument(const char *text)
{
    uint64_t device;
    if (!parse_number(text, UINT64_MAX, &device))
        die(text, "a device's id is a whole number of up to 64 bits");
    return device;
}

/* With no keys, the write deletes the assignment. */
static item_write assignment_write(uint64_t device, char **keys)
{
    item_write write = {.key = assignment_key(device)};
    for (; *keys; keys++) {
        item_key key;
        require_success(*keys, parse_key(*keys, &key));
        if (strchr(*keys, '\n'))
            die(*keys, "a key with a line break cannot be assigned");
        char *longer =
            write.value ? format_text("%s\n%s", write.value, *keys) : format_text("%s", *keys);
        free(write.value);
        write.value = longer;
        write.size = strlen(longer);
    }
    if (write.value) {
        assignment list = assignment_read(device, write.value, write.size);
        require_success("assign", list.fault);
        assignment_free(&list);
    }
    return write;
}

static const char *write_item(store *to, const item_write *write)
{
    store_question question = {.kind = ASK_WRITE, .writes = write, .write_count = 1};
    return store_call(to, &question, &answer);
}

int assign_command(const gateway_options *options, char **words)
{
    uint64_t device = device_argument(words[0]);
    item_write write = assignment_write(device, words + 1);
    store *to = open_store(options, COMMAND_PATIENCE_US);
    /* The device enters the table now, so that it is missed if it never speaks. */
    require_success("assign", records_enter(to, device, &answer));
    if (answer.changes)
        die("assign", "the table of devices is full; forget some that are gone");
    require_success("assign", write_item(to, &write));
    to->close(to);
    free(write.value);
    return 0;
}

int forget_command(const gateway_options *options, char **words)
{
    uint64_t device = device_argument(words[0]);
    if (report_missing_store(options))
        return 2;
    store *in = open_store(options, COMMAND_PATIENCE_US);
    require_success("forget", write_item(in, &(item_write){.key = assignment_key(device)}));
    require_success("forget", records_forget(in, device, &answer));
    in->close(in);
    return 0;
}

int devices_command(const gateway_options *options, char **words)
{
    static void (*const writers[])(FILE *, const listing *) = {[FORMAT_TABLE] = listing_write_table,
                                                               [FORMAT_CSV] = listing_write_csv,
                                                               [FORMAT_JSON] = listing_write_json};
    (void)words;
    if (report_missing_store(options))
        return 2;
    survey fleet;
    survey_open(&fleet, open_store(options, COMMAND_PATIENCE_US));
    require_success("devices", survey_refresh(&fleet, NULL, 0));
    listing all = listing_make(&fleet);
    writers[options->format](stdout, &all);
    finish_output();
    free(all.rows);
    survey_close(&fleet);
    return 0;
}
