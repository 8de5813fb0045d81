/* The gateway: it runs one cell, and obeys the commands on its standard input in turn. */
#include "server_options.h"

#include <signal.h>
#include <stdio.h>
#include <string.h>

/* A NULL value deletes the item. */
static void write_item(cell *gateway, const char *key, const char *value)
{
    item_write write = {.deletes = !value};
    const char *error = parse_key(key, &write.key);
    if (error) {
        printf("error: %s\n", error);
    } else if (value && strlen(value) > MAX_VALUE) {
        printf("error: a value has at most %u bytes\n", MAX_VALUE);
    } else {
        snprintf(write.value, sizeof write.value, "%s", value ? value : "");
        cell_write(gateway, &write);
    }
}

/* False to quit. */
static bool obey(cell *gateway, char *line)
{
    const char *verb = take_word(&line), *key = take_word(&line);
    if (!strcmp(verb, "set"))
        write_item(gateway, key, line);
    else if (!strcmp(verb, "del") && !*line)
        write_item(gateway, key, NULL);
    else if (!strcmp(verb, "stats"))
        cell_print_stats(gateway);
    else if (!strcmp(verb, "quit"))
        return false;
    else if (*verb)
        puts("error: want set KEY VALUE, del KEY, stats or quit");
    return true;
}

static store *open_store(const server_options *options)
{
    const cell_settings *settings = &options->cell;
    if (options->uses_redis)
        return open_redis_store(&options->redis, settings->max_lag_us);
    return open_memory_store(settings->nonce ? cell_random_epoch(settings) : 0);
}

static cell *open_gateway(const server_options *options)
{
    cell_link *link = options->serial_path ? open_serial_link(options->serial_path, options->baud)
                                           : open_udp_link(options->address);
    return cell_open(&options->cell, open_store(options), link);
}

int main(int argc, char **argv)
{
    server_options options;
    input commands = {0};
    setvbuf(stdout, NULL, _IOLBF, 0);
    signal(SIGPIPE, SIG_IGN); /* Redis hung up */
    signal(SIGTTIN, SIG_IGN); /* in the background, serve on without commands */
    if (sodium_init() < 0)
        die("libsodium", "cannot start");
    parse_server_options(&options, argc, argv);
    cell *gateway = open_gateway(&options);

    for (bool running = true; running;) {
        wait_set wait = {.until_us = MOBCACHE_NEVER};
        cell_step(gateway, &wait);
        /* A command waits for the write before it, so that the replies come in order. */
        bool takes_commands = !cell_is_writing(gateway);
        wait_for(&wait, takes_commands ? &commands : NULL);
        char *line = takes_commands ? take_line(&commands) : NULL;
        running = !line || obey(gateway, line);
    }
    cell_close(gateway);
    return 0;
}
