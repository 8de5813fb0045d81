/* A program of the first release, which must work with every later library: as a binary, built on
 * v1.h, and as source, built on today's headers. Never change it. */
#ifdef TODAYS_HEADERS
#include <mobcache/mobcache.h>
#else
#include "v1.h"
#endif

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define EXPECT(condition)                                                                          \
    ((condition) ? (void)0 : (printf("caller.c:%d: %s\n", __LINE__, #condition), exit(1)))

static mobcache_server *server;
static mobcache_client *client;
static void *catchup;
static uint64_t now_us, snapshot_size;
static uint8_t values[4], snapshot[4096], last_value;
static mobcache_answer last;
static int asleep;

static uint64_t read_clock(void *user)
{
    return *(uint64_t *)user;
}

static mobcache_status down(void *user, const uint8_t *frame, size_t size, size_t air_size)
{
    EXPECT(user == &now_us && size == air_size && size <= 100);
    return asleep ? MOBCACHE_OK : mobcache_client_receive(client, frame, size, NULL);
}

static mobcache_status up(void *user, const uint8_t *frame, size_t size, size_t air_size)
{
    EXPECT(user == &now_us && size == air_size);
    return mobcache_server_receive(server, frame, size);
}

static mobcache_status read_item(void *user, uint64_t id, uint8_t *buffer, size_t capacity,
                                 mobcache_item *item)
{
    EXPECT(user == &now_us);
    if (id >= sizeof values)
        return MOBCACHE_NOT_FOUND;
    item->size = 200;
    if (item->size <= capacity)
        memset(buffer, values[id], item->size);
    return MOBCACHE_OK;
}

static void take_answer(void *user, const mobcache_answer *answer)
{
    EXPECT(user == &now_us && answer->epoch == 6 && answer->remaining == 0);
    last = *answer;
    last_value = answer->size == 200 ? answer->value[199] : 0xff;
}

static mobcache_status save(void *user, uint64_t offset, const uint8_t *bytes, size_t size)
{
    EXPECT(offset + size <= sizeof snapshot);
    memcpy((uint8_t *)user + offset, bytes, size);
    return MOBCACHE_OK;
}

static mobcache_status load(void *user, uint64_t offset, uint8_t *buffer, size_t size)
{
    if (offset + size > snapshot_size)
        return MOBCACHE_NOT_FOUND;
    memcpy(buffer, (uint8_t *)user + offset, size);
    return MOBCACHE_OK;
}

static void boot(void)
{
    mobcache_client_config config = {.struct_size = sizeof config, .cache_items = 4, .database = 5};
    config.clock = read_clock;
    config.send = up;
    config.answer = take_answer;
    config.user = &now_us;
    size_t size;
    EXPECT(mobcache_client_new(&config, &client) == MOBCACHE_OK);
    EXPECT(mobcache_catchup_size(client, NULL, &size, NULL) == MOBCACHE_OK);
    catchup = malloc(size);
    EXPECT(mobcache_catchup_attach(client, catchup, size, NULL) == MOBCACHE_OK);
}

static void shut_down(void)
{
    mobcache_client_free(client);
    free(catchup);
}

static void ask(uint64_t id)
{
    mobcache_query_options options = {.struct_size = sizeof options, .timeout_us = 60000000};
    mobcache_wake wake = {.struct_size = sizeof wake};
    uint64_t server_at;
    options.flags = MOBCACHE_QUERY_PRIORITY;
    last.tag = 0;
    EXPECT(mobcache_client_query(client, 99, &id, 1, &options) == MOBCACHE_OK);
    while (!last.tag) {
        EXPECT(mobcache_client_poll(client, &wake) == MOBCACHE_OK);
        EXPECT(mobcache_server_poll(server, &server_at) == MOBCACHE_OK);
        now_us = server_at < wake.poll_at_us ? server_at : wake.poll_at_us;
    }
    EXPECT(last.tag == 99 && last.id == id);
}

int main(void)
{
    mobcache_server_config config = {.struct_size = sizeof config, .epoch = 6, .database = 5};
    config.clock = read_clock;
    config.send = down;
    config.read = read_item;
    config.user = &now_us;
    config.stamp = 40;
    config.window = 2;
    config.mtu = 100;
    EXPECT(mobcache_server_new(&config, &server) == MOBCACHE_OK);
    boot();
    ask(9);
    EXPECT(last.status == MOBCACHE_NOT_FOUND);
    ask(1);
    ask(2);
    EXPECT(last.status == MOBCACHE_OK && last.flags == MOBCACHE_ANSWER_MISS && last.stamp == 40);
    EXPECT(mobcache_client_save(client, save, snapshot, &snapshot_size) == MOBCACHE_OK);
    shut_down();

    const uint64_t changed = 2;
    asleep = 1;
    values[changed] = 7;
    EXPECT(mobcache_server_update(server, &changed, 1, 0) == MOBCACHE_OK);
    for (int report = 0; report < 50; report++)
        EXPECT(mobcache_server_poll(server, &now_us) == MOBCACHE_OK);
    asleep = 0;

    boot();
    EXPECT(mobcache_client_restore(client, load, snapshot) == MOBCACHE_OK);
    ask(1);
    EXPECT(last.flags == 0 && last_value == 0 && last.stamp == 41);
    ask(changed);
    EXPECT(last.flags == MOBCACHE_ANSWER_MISS && last_value == 7);
    shut_down();
    mobcache_server_free(server);
    puts("ok   a program of the first release");
    return 0;
}
