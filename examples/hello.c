/* A server and a client in one process, joined by two function calls and a pretend clock.
 *
 *     cc hello.c $(pkg-config --cflags --libs mobcache)
 */
#include <mobcache/mobcache.h>

#include <stdio.h>
#include <string.h>

static mobcache_server *server;
static mobcache_client *client;
static uint64_t now_us;
static const char *weather = "sunny";
static int waiting;

static uint64_t read_clock(void *user)
{
    (void)user;
    return now_us;
}

static mobcache_status broadcast(void *user, const uint8_t *frame, size_t size, size_t air_size)
{
    (void)user, (void)air_size;
    return mobcache_client_receive(client, frame, size, NULL);
}

static mobcache_status uplink(void *user, const uint8_t *frame, size_t size, size_t air_size)
{
    (void)user, (void)air_size;
    return mobcache_server_receive(server, frame, size);
}

static mobcache_status read_item(void *user, uint64_t id, uint8_t *buffer, size_t capacity,
                                 mobcache_item *item)
{
    (void)user;
    item->size = (uint32_t)strlen(weather);
    if (item->size <= capacity)
        memcpy(buffer, weather, item->size);
    return id == 7 ? MOBCACHE_OK : MOBCACHE_NOT_FOUND;
}

static void show(void *user, const mobcache_answer *answer)
{
    (void)user;
    printf("%2u s: %.*s (%s)\n", (unsigned)(now_us / 1000000), (int)answer->size,
           (const char *)answer->value, answer->flags & MOBCACHE_ANSWER_MISS ? "miss" : "hit");
    waiting = 0;
}

static void ask(uint64_t id)
{
    mobcache_wake wake = {.struct_size = sizeof wake};
    uint64_t server_at;
    waiting = mobcache_client_query(client, 0, &id, 1, NULL) == MOBCACHE_OK;
    while (waiting) {
        mobcache_client_poll(client, &wake);
        mobcache_server_poll(server, &server_at);
        now_us = server_at < wake.poll_at_us ? server_at : wake.poll_at_us;
    }
}

/* A server needs a fresh one at each start, so that clients can tell its runs apart. This returns
 * zero on failure, which the server refuses. */
static uint64_t random_number(void)
{
    uint64_t number = 0;
    FILE *source = fopen("/dev/urandom", "rb");
    if (!source)
        return 0;
    size_t count = fread(&number, sizeof number, 1, source);
    fclose(source);
    return count == 1 ? number : 0;
}

int main(void)
{
    mobcache_server_config server_config = {.struct_size = sizeof server_config,
                                            .nonce = random_number(),
                                            .clock = read_clock,
                                            .send = broadcast,
                                            .read = read_item};
    mobcache_client_config client_config = {.struct_size = sizeof client_config,
                                            .cache_items = 100,
                                            .clock = read_clock,
                                            .send = uplink,
                                            .answer = show};
    if (mobcache_server_new(&server_config, &server) ||
        mobcache_client_new(&client_config, &client))
        return 1;

    uint64_t id = 7;
    ask(id); /* fetched from the server */
    ask(id); /* from the cache, once a report has vouched for it */
    weather = "raining";
    mobcache_server_update(server, &id, 1, 0);
    ask(id); /* never "sunny" */

    mobcache_client_free(client);
    mobcache_server_free(server);
    return 0;
}
