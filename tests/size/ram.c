/* Prints what the `_size` calls ask for on the target. A part is found by doubling one setting. */
#include <mobcache/mobcache.h>

#include <stdio.h>
#include <stdlib.h>

#include "../support/callbacks.h"

enum {
    ITEMS = 128,
    ITEM_SIZE = 32
};

static const mobcache_client_config usual = {.struct_size = sizeof usual,
                                             .cache_items = ITEMS,
                                             .cache_bytes = ITEMS * ITEM_SIZE,
                                             .max_item_size = ITEM_SIZE,
                                             .max_pending = 16,
                                             .clock = no_clock,
                                             .send = no_send,
                                             .answer = no_answer};

static size_t bytes; /* the output of the last `_size` call */

static unsigned measured(mobcache_status status)
{
    if (status != MOBCACHE_OK) {
        puts(mobcache_strerror(status));
        exit(EXIT_FAILURE);
    }
    return (unsigned)bytes;
}

static unsigned client_bytes(const mobcache_client_config *config)
{
    return measured(mobcache_client_size(config, &bytes, NULL));
}

/* It lasts until the next is made. */
static mobcache_client *make_client(const mobcache_client_config *config)
{
    static uint8_t memory[32768];
    mobcache_client *client;
    measured(mobcache_client_init(memory, sizeof memory, config, &client));
    return client;
}

static unsigned vp_bytes(const mobcache_client_config *config)
{
    return measured(mobcache_vp_size(make_client(config), NULL, &bytes, NULL));
}

static unsigned watches_bytes(uint32_t count)
{
    const mobcache_watches_config config = {
        .struct_size = sizeof config, .max_watches = count, .notice = no_notice};
    return measured(mobcache_watches_size(make_client(&usual), &config, &bytes, NULL));
}

static void print_row(const char *name, unsigned size)
{
    printf("%-52s%6u\n", name, size);
}

int main(void)
{
    mobcache_client_config more_items = usual, more_pending = usual, least = usual;
    more_items.cache_items *= 2;
    more_pending.max_pending *= 2;
    least.cache_items = least.max_pending = least.max_prefetches = 1;
    least.cache_bytes = 0;
    least.mtu = MOBCACHE_MIN_MTU;
    const mobcache_miner_config miner = {.struct_size = sizeof miner};
    unsigned whole = client_bytes(&usual);

    puts("\nRAM, in bytes");
    print_row("an entry, beside its value", (client_bytes(&more_items) - whole) / ITEMS);
    print_row("  more with VP", (vp_bytes(&more_items) - vp_bytes(&usual)) / ITEMS);
    print_row("a pending item", (client_bytes(&more_pending) - whole) / usual.max_pending);
    print_row("a watch", watches_bytes(2) - watches_bytes(1));
    print_row("the least client for 32-byte values", client_bytes(&least));
    print_row("a client with 128 such entries, and the defaults", whole);
    print_row("  catch-up",
              measured(mobcache_catchup_size(make_client(&usual), NULL, &bytes, NULL)));
    print_row("  VP", vp_bytes(&usual));
    print_row("  CMIP's miner", measured(mobcache_miner_size(&miner, &bytes, NULL)));
    return 0;
}
