/* A battery-powered price display. While the shop is open it refreshes its prices every minute,
 * dozing in between. Then it saves its cache and switches off for the night. */
#include "board.h"
#include "mobcache.h"
#include "storage.h"

#define SECOND UINT64_C(1000000)

enum {
    PRODUCTS = 16,
    REFRESHES_A_DAY = 20,
    NIGHT_SECONDS = 3600,
    SAVE_ATTEMPTS = 3
};

static mobcache_client *client;
static uint8_t client_memory[4608], catchup_memory[320];

/* Widens the tick counter. It must be read at least once a wrap: see `ticks_until`. */
static uint64_t read_clock(void *user)
{
    (void)user;
    static uint64_t ticks;
    ticks += (uint32_t)(board_ticks() - (uint32_t)ticks);
    return ticks * (SECOND / 64) / (BOARD_TICK_HZ / 64);
}

/* Rounds up, so as never to wake just short of the time. */
static uint32_t ticks_until(uint64_t time, uint64_t now)
{
    const uint64_t longest = 3600 * SECOND;
    uint64_t delay = time > now ? time - now : 0;
    return (uint32_t)(((delay < longest ? delay : longest) * BOARD_TICK_HZ + SECOND - 1) / SECOND);
}

static mobcache_status transmit(void *user, const uint8_t *frame, size_t size, size_t air_size)
{
    (void)user, (void)air_size;
    return board_transmit(frame, size) ? MOBCACHE_OK : MOBCACHE_BUSY;
}

static void show(void *user, const mobcache_answer *answer)
{
    (void)user;
    board_show(answer->id, answer->value, answer->size);
}

static bool start_client(void)
{
    const mobcache_client_config config = {.struct_size = sizeof config,
                                           .cache_items = PRODUCTS,
                                           .max_item_size = 32,
                                           .max_pending = PRODUCTS,
                                           .mtu = BOARD_MTU,
                                           .listen = MOBCACHE_LISTEN_ON_DEMAND,
                                           .seed = board_serial_number(),
                                           .clock = read_clock,
                                           .send = transmit,
                                           .answer = show};
    const mobcache_catchup_config catchup = {.struct_size = sizeof catchup, .batch = PRODUCTS};
    /* MOBCACHE_NO_ROOM means that a block is too small. The `_size` calls say what it needs. */
    return !mobcache_client_init(client_memory, sizeof client_memory, &config, &client) &&
           !mobcache_catchup_attach(client, catchup_memory, sizeof catchup_memory, &catchup);
}

static bool ask_for_prices(uint64_t timeout_us)
{
    const mobcache_query_options options = {.struct_size = sizeof options,
                                            .timeout_us = timeout_us};
    uint64_t products[PRODUCTS];
    for (unsigned i = 0; i < PRODUCTS; i++)
        products[i] = i;
    return !mobcache_client_query(client, 0, products, PRODUCTS, &options);
}

static uint64_t earlier(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

/* The event loop: poll, sleep as the client says, and hand it what the radio heard. */
static void run_until(uint64_t end)
{
    while (read_clock(NULL) < end) {
        mobcache_wake wake = {.struct_size = sizeof wake};
        mobcache_client_poll(client, &wake);

        uint64_t now = read_clock(NULL), until = earlier(end, wake.poll_at_us);
        bool listen = wake.listen_at_us <= now;
        if (!listen)
            until = earlier(until, wake.listen_at_us);

        uint8_t frame[BOARD_MTU];
        size_t size = board_sleep(ticks_until(until, now), listen, frame);
        if (size)
            mobcache_client_receive(client, frame, size, NULL);
    }
}

/* Without a snapshot the cache starts empty, which costs energy but is never wrong. */
static void restore_cache(void)
{
    mobcache_status status = storage_restore(client);
    if (status != MOBCACHE_OK && status != MOBCACHE_NOT_FOUND)
        board_warn("the cache was not restored", mobcache_strerror(status));
}

/* Trying again is safe, since a failed save leaves the previous snapshot alone. */
static void save_cache(void)
{
    mobcache_status status = MOBCACHE_IO;
    for (unsigned i = 0; i < SAVE_ATTEMPTS && status == MOBCACHE_IO; i++)
        status = storage_save(client);
    if (status != MOBCACHE_OK)
        board_warn("the cache was not saved", mobcache_strerror(status));
}

int main(void)
{
    board_start();
    if (!start_client())
        return 1;
    restore_cache();

    for (unsigned i = 0; i < REFRESHES_A_DAY; i++) {
        if (!ask_for_prices(59 * SECOND))
            return 1;
        run_until(read_clock(NULL) + 60 * SECOND);
    }
    save_cache();
    board_power_off(NIGHT_SECONDS);
}
