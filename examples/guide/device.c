/* The device of doc/guide.md: it shows the price of item 7. */
#include <stdio.h>

#include "radio.h"

static void show(void *user, uint32_t notice, const mobcache_answer *answer)
{
    (void)user;
    if (notice == MOBCACHE_NOTICE_VALUE && answer->status == MOBCACHE_OK)
        printf("price: %.*s\n", (int)answer->size, (const char *)answer->value);
    else if (notice == MOBCACHE_NOTICE_VALUE)
        printf("no price: %s\n", mobcache_strerror(answer->status));
    else if (notice == MOBCACHE_NOTICE_UNCONFIRMED)
        puts("out of touch");
    else if (notice == MOBCACHE_NOTICE_CONFIRMED)
        puts("in touch");
}

/* This device makes no queries, so it gets no answers. */
static void ignore_answer(void *user, const mobcache_answer *answer)
{
    (void)user, (void)answer;
}

static mobcache_client *make_client(void)
{
    static uint8_t memory[MOBCACHE_CLIENT_SIZE_BOUND(4, 0, 16, 0, 0, RADIO_MTU)];
    static uint8_t catchup_memory[MOBCACHE_CATCHUP_SIZE_BOUND(0)];
    mobcache_client_config config = {
        .struct_size = sizeof config,
        .clock = read_clock,
        .send = radio_send,
        .answer = ignore_answer,
        .cache_items = 4,
        .max_item_size = 16,
        .mtu = RADIO_MTU,
        .seed = random_number(),
        .guard_us = 50000,
    };
    mobcache_client *client;
    check(mobcache_client_init(memory, sizeof memory, &config, &client));
    check(mobcache_catchup_attach(client, catchup_memory, sizeof catchup_memory, NULL));
    return client;
}

static void watch_price(mobcache_client *client, uint64_t id)
{
    static uint8_t memory[MOBCACHE_WATCHES_SIZE_BOUND(1)];
    mobcache_watches_config config = {
        .struct_size = sizeof config, .max_watches = 1, .notice = show, .crowd = 1};
    mobcache_watch_options options = {.struct_size = sizeof options, .unconfirmed_us = 5000000};
    check(mobcache_watches_attach(client, memory, sizeof memory, &config));
    check(mobcache_client_watch(client, id, &options));
}

int main(void)
{
    radio_open(RADIO_DEVICE);
    mobcache_client *client = make_client();
    watch_price(client, 7);

    for (;;) {
        mobcache_wake wake = {.struct_size = sizeof wake};
        check(mobcache_client_poll(client, &wake));
        radio_doze(wake.listen_at_us < wake.poll_at_us ? wake.listen_at_us : wake.poll_at_us);

        uint8_t frame[RADIO_MTU];
        size_t size = radio_receive(frame, wake.poll_at_us, NULL);
        if (size)
            mobcache_client_receive(client, frame, size, NULL);
    }
}
