/* One report that ends many queries. Under callgrind, `send_report` is what is counted. */
#include <mobcache/mobcache.h>

#include <stdlib.h>

enum {
    MOST_ITEMS = 4096
};

static uint64_t now;
static mobcache_server *server;
static mobcache_client *client;
static uint32_t answers;

static uint64_t read_clock(void *user)
{
    (void)user;
    return now;
}

static mobcache_status read_item(void *user, uint64_t id, uint8_t *buffer, size_t capacity,
                                 mobcache_item *item)
{
    (void)user;
    item->size = 1;
    if (capacity)
        buffer[0] = (uint8_t)id;
    return MOBCACHE_OK;
}

static mobcache_status to_client(void *user, const uint8_t *frame, size_t size, size_t air_size)
{
    (void)user, (void)air_size;
    return mobcache_client_receive(client, frame, size, NULL);
}

static mobcache_status to_server(void *user, const uint8_t *frame, size_t size, size_t air_size)
{
    (void)user, (void)air_size;
    return mobcache_server_receive(server, frame, size);
}

static void count_answer(void *user, const mobcache_answer *answer)
{
    (void)user;
    answers += answer->status == MOBCACHE_OK;
}

static void poll_both(void)
{
    mobcache_wake wake = {.struct_size = sizeof wake};
    uint64_t poll_at;
    mobcache_client_poll(client, &wake);
    mobcache_server_poll(server, &poll_at);
}

static void send_report(void)
{
    uint64_t poll_at;
    now += 4000000;
    mobcache_server_poll(server, &poll_at);
}

/* The arguments are how many items are queried, and how many of them each query has. */
int main(int argc, char **argv)
{
    static uint64_t ids[MOST_ITEMS];
    uint32_t count = argc == 3 ? (uint32_t)strtoul(argv[1], NULL, 10) : 0;
    uint32_t each = argc == 3 ? (uint32_t)strtoul(argv[2], NULL, 10) : 0;
    mobcache_server_config server_config = {.struct_size = sizeof server_config,
                                            .epoch = 1,
                                            .clock = read_clock,
                                            .send = to_client,
                                            .read = read_item};
    mobcache_client_config client_config = {.struct_size = sizeof client_config,
                                            .cache_items = MOST_ITEMS,
                                            .max_pending = MOST_ITEMS,
                                            .clock = read_clock,
                                            .send = to_server,
                                            .answer = count_answer};
    if (!each || count > MOST_ITEMS || count % each ||
        mobcache_server_new(&server_config, &server) != MOBCACHE_OK ||
        mobcache_client_new(&client_config, &client) != MOBCACHE_OK)
        return 2;

    mobcache_query_options at_once = {sizeof at_once, .flags = MOBCACHE_QUERY_PRIORITY};
    for (uint32_t i = 0; i < count; i++) {
        ids[i] = i;
        mobcache_client_query(client, i, &ids[i], 1, &at_once);
        poll_both();
    }
    for (uint32_t i = 0; i < count; i += each)
        mobcache_client_query(client, i, ids + i, each, NULL);
    answers = 0;
    /* Called through a pointer, so that callgrind finds it by name. */
    void (*volatile counted)(void) = send_report;
    counted();
    mobcache_client_free(client);
    mobcache_server_free(server);
    return answers != count;
}
