/* Has a released client fetch a long item from today's server, which repairs and reads by range.
 * One of today's clients, too small for the item, asks for it at the same time. */
#include "library.h"

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    ITEM_SIZE = 20000,
    FRAMES_PER_LOSS = 13,
    STEP_US = 100000,
    MAX_STEPS = 6000
};

typedef struct {
    const library *version;
    uint32_t max_item_size;
    mobcache_status expected;
    mobcache_client *handle;
    bool is_right;
} peer;

static peer peers[] = {{.version = &current, .max_item_size = 100, .expected = MOBCACHE_TOO_LARGE},
                       {.version = &released, .max_item_size = ITEM_SIZE}};
static peer *const peers_end = peers + sizeof peers / sizeof *peers;
static uint8_t value[ITEM_SIZE];
static mobcache_server *server;
static uint64_t now, frames;

static void check(mobcache_status status)
{
    if (status != MOBCACHE_OK) {
        printf("FAILED: with a long item: %s\n", mobcache_strerror(status));
        exit(EXIT_FAILURE);
    }
}

static uint64_t read_clock(void *user)
{
    (void)user;
    return now;
}

static mobcache_status read_size(void *user, uint64_t id, uint8_t *buffer, size_t capacity,
                                 mobcache_item *item)
{
    (void)user, (void)id, (void)buffer, (void)capacity;
    item->size = ITEM_SIZE;
    return MOBCACHE_OK;
}

static mobcache_status read_range(void *user, uint64_t id, uint64_t offset, uint8_t *buffer,
                                  size_t size, mobcache_item *item)
{
    (void)user, (void)id, (void)item;
    memcpy(buffer, value + offset, size);
    return MOBCACHE_OK;
}

static mobcache_status send_down(void *user, const uint8_t *frame, size_t size, size_t air_size)
{
    (void)user, (void)air_size;
    if (++frames % FRAMES_PER_LOSS == 0)
        return MOBCACHE_OK;
    for (const peer *client = peers; client < peers_end; client++)
        check(client->version->client_receive(client->handle, frame, size, NULL));
    return MOBCACHE_OK;
}

static mobcache_status send_up(void *user, const uint8_t *frame, size_t size, size_t air_size)
{
    (void)user, (void)air_size;
    check(mobcache_server_receive(server, frame, size));
    return MOBCACHE_OK;
}

static void take_answer(void *user, const mobcache_answer *answer)
{
    peer *client = user;
    client->is_right = answer->status == client->expected &&
                       (answer->status != MOBCACHE_OK ||
                        (answer->size == ITEM_SIZE && !memcmp(answer->value, value, ITEM_SIZE)));
}

static void start_server(void)
{
    static uint8_t memory[32768];
    const mobcache_server_config config = {.struct_size = sizeof config,
                                           .epoch = 1,
                                           .mtu = 110,
                                           .clock = read_clock,
                                           .send = send_down,
                                           .read = read_size};
    const mobcache_repair_server_config repair = {
        .struct_size = sizeof repair, .read_range = read_range, .upfront_ppm = 100000};
    check(mobcache_server_new(&config, &server));
    check(mobcache_repair_server_attach(server, memory, sizeof memory, &repair));
}

static void start_client(peer *client)
{
    static uint8_t memory[sizeof peers / sizeof *peers][5 * ITEM_SIZE];
    const mobcache_client_config config = {.struct_size = sizeof config,
                                           .cache_items = 1,
                                           .max_item_size = client->max_item_size,
                                           .clock = read_clock,
                                           .send = send_up,
                                           .answer = take_answer,
                                           .user = client};
    const uint64_t id = 1;
    check(client->version->client_init(memory[client - peers], sizeof *memory, &config,
                                       &client->handle));
    check(client->version->client_query(client->handle, 0, &id, 1, NULL));
}

int main(void)
{
    for (uint32_t i = 0; i < ITEM_SIZE; i++)
        value[i] = (uint8_t)(i * 0x9e3779b1u >> 24);
    start_server();
    for (peer *client = peers; client < peers_end; client++)
        start_client(client);
    for (uint32_t step = 0; step < MAX_STEPS; step++, now += STEP_US) {
        mobcache_wake wake = {.struct_size = sizeof wake};
        for (const peer *client = peers; client < peers_end; client++)
            check(client->version->client_poll(client->handle, &wake));
        check(mobcache_server_poll(server, &wake.poll_at_us));
    }
    mobcache_server_free(server);
    bool passed = peers[0].is_right && peers[1].is_right;
    printf("%sa released client, and a long item from today's server with repair\n",
           passed ? "" : "FAILED: ");
    return passed ? EXIT_SUCCESS : EXIT_FAILURE;
}
