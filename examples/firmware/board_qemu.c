/* The board under QEMU, and the shop around it: a server, a lossy radio link, flash and time, all
 * simulated. It checks what the firmware shows, and ends the run after a few days.
 *
 * Switching off really resets the core, so the shop lives in memory that start-up leaves alone. */
#include "board.h"

#include <mobcache/server.h>

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define SECOND UINT64_C(1000000)

enum {
    DAYS = 4,
    POWER_CUT_DAY = 3, /* in the middle of saving */
    CATALOGUE = 64,
    SECONDS_PER_UPDATE = 150,
    BITS_PER_SECOND = 19200,
    FRAMES_PER_LOSS = 20,
    SECONDS_TO_WRAP = 500
};

typedef struct {
    uint64_t began_at, listened_us;
    uint32_t shown, fetched;
    bool cut;
} shop_day;

typedef struct {
    uint64_t now, update_at, listening_from;
    uint32_t random, day;
    shop_day today;
    uint32_t prices[CATALOGUE];
    bool shown[CATALOGUE]; /* the current price has been on the display */
    bool held[CATALOGUE];  /* and is in a snapshot */
    uint64_t sent_at, arrive_at;
    size_t frame_size; /* zero while the air is idle */
    uint8_t frame[BOARD_MTU];
    uint8_t flash[2][BOARD_BANK_SIZE];
    mobcache_server *server;
    uint8_t server_memory[32768];
} shop_state;

/* The board's PSRAM, which QEMU zeroes once, and its reset register. */
/* NOLINTBEGIN(performance-no-int-to-ptr) */
static shop_state *const shop = (shop_state *)0x21000000;
static volatile uint32_t *const reset_control = (volatile uint32_t *)0xe000ed0c;
/* NOLINTEND(performance-no-int-to-ptr) */

static uint32_t draw(uint32_t limit)
{
    shop->random = shop->random * 1664525u + 1013904223u;
    return (shop->random >> 16) % limit;
}

static void require(bool holds, const char *fault)
{
    if (!holds) {
        printf("FAILED: %s\n", fault);
        exit(EXIT_FAILURE);
    }
}

static uint64_t shop_clock(void *user)
{
    (void)user;
    return shop->now;
}

static mobcache_status broadcast(void *user, const uint8_t *frame, size_t size, size_t air_size)
{
    (void)user;
    if (shop->frame_size)
        return MOBCACHE_BUSY;
    memcpy(shop->frame, frame, shop->frame_size = size);
    shop->sent_at = shop->now;
    shop->arrive_at = shop->now + air_size * 8 * SECOND / BITS_PER_SECOND;
    return MOBCACHE_OK;
}

static mobcache_status read_price(void *user, uint64_t id, uint8_t *buffer, size_t capacity,
                                  mobcache_item *item)
{
    (void)user;
    if (id >= CATALOGUE)
        return MOBCACHE_NOT_FOUND;
    item->size = sizeof *shop->prices;
    if (item->size <= capacity) {
        memcpy(buffer, &shop->prices[id], item->size);
        shop->today.fetched++;
        require(!shop->held[id], "a price was fetched that the cache should have kept");
    }
    return MOBCACHE_OK;
}

static void open_shop(void)
{
    const mobcache_server_config config = {.struct_size = sizeof config,
                                           .epoch = 1,
                                           .bits_per_second = BITS_PER_SECOND,
                                           .interval_us = 10 * SECOND,
                                           .max_history = CATALOGUE,
                                           .max_requests = CATALOGUE,
                                           .mtu = BOARD_MTU,
                                           .clock = shop_clock,
                                           .send = broadcast,
                                           .read = read_price};
    memset(shop->flash, 0xff, sizeof shop->flash);
    require(!mobcache_server_init(shop->server_memory, sizeof shop->server_memory, &config,
                                  &shop->server),
            "the server did not start");
}

static void change_a_price(void)
{
    uint64_t product = draw(CATALOGUE);
    shop->prices[product]++;
    shop->held[product] = shop->shown[product] = false;
    mobcache_server_update(shop->server, &product, 1, 0);
    shop->update_at += SECONDS_PER_UPDATE * SECOND;
}

/* Runs the shop until `end`, or until a frame is heard that began after `listening_from`. */
static size_t pass_time(uint64_t end, uint64_t listening_from)
{
    for (;;) {
        /* With nothing in flight, no answer may lag a change, so the check can be exact. */
        if (shop->now >= shop->update_at && !shop->frame_size)
            change_a_price();
        uint64_t next;
        mobcache_server_poll(shop->server, &next);
        if (shop->frame_size)
            next = shop->arrive_at;
        shop->now = next < end ? next : end;
        if (shop->frame_size && shop->now == shop->arrive_at) {
            size_t size = shop->frame_size;
            shop->frame_size = 0;
            if (listening_from <= shop->sent_at && draw(FRAMES_PER_LOSS))
                return size;
        }
        if (shop->now == end)
            return 0;
    }
}

static uint64_t wide_ticks(void)
{
    const uint64_t start = (UINT64_C(1) << 32) - SECONDS_TO_WRAP * BOARD_TICK_HZ;
    return start + (shop->now - shop->today.began_at) * BOARD_TICK_HZ / SECOND;
}

void board_start(void)
{
    if (!shop->day++)
        open_shop();
    shop->today = (shop_day){.began_at = shop->now};
    shop->listening_from = MOBCACHE_NEVER;
}

void board_power_off(uint32_t seconds)
{
    const shop_day *today = &shop->today;
    uint32_t open_s = (uint32_t)((shop->now - today->began_at) / SECOND);
    uint32_t listened_ms = (uint32_t)(today->listened_us / 1000);
    printf("day %" PRIu32 ": %" PRIu32 " prices shown, %" PRIu32 " fetched; receiver on %" PRIu32
           " ms in %" PRIu32 " s%s\n",
           shop->day, today->shown, today->fetched, listened_ms, open_s,
           today->cut ? "; power cut while saving" : "");
    require(today->shown > 0, "no price was shown");
    require(wide_ticks() > UINT32_MAX, "the tick counter did not wrap");
    require(listened_ms < open_s * 20, "the receiver hardly dozed");
    if (shop->day == DAYS) {
        puts("every price was current, and the cache outlived each restart");
        exit(EXIT_SUCCESS);
    }
    if (!today->cut)
        memcpy(shop->held, shop->shown, sizeof shop->held);
    pass_time(shop->now + seconds * SECOND, MOBCACHE_NEVER);
    *reset_control = 0x05fa0004;
    for (;;)
        continue;
}

uint32_t board_ticks(void)
{
    return (uint32_t)wide_ticks();
}

uint32_t board_serial_number(void)
{
    return 1;
}

size_t board_sleep(uint32_t ticks, bool listen, uint8_t frame[BOARD_MTU])
{
    uint64_t start = shop->now;
    if (!listen)
        shop->listening_from = MOBCACHE_NEVER;
    else if (shop->listening_from > start)
        shop->listening_from = start;
    size_t size = pass_time(start + (ticks * SECOND + BOARD_TICK_HZ - 1) / BOARD_TICK_HZ,
                            shop->listening_from);
    memcpy(frame, shop->frame, size);
    if (listen)
        shop->today.listened_us += shop->now - start;
    return size;
}

bool board_transmit(const uint8_t *frame, size_t size)
{
    if (draw(FRAMES_PER_LOSS))
        mobcache_server_receive(shop->server, frame, size);
    return true;
}

static bool is_in_bank(uint32_t offset, size_t size)
{
    return offset <= BOARD_BANK_SIZE && size <= BOARD_BANK_SIZE - offset;
}

bool board_flash_erase(unsigned bank)
{
    memset(shop->flash[bank], 0xff, BOARD_BANK_SIZE);
    return true;
}

bool board_flash_write(unsigned bank, uint32_t offset, const void *bytes, size_t size)
{
    if (shop->day == POWER_CUT_DAY && offset > 128) {
        shop->today.cut = true;
        board_power_off(600);
    }
    for (size_t i = 0; is_in_bank(offset, size) && i < size; i++)
        shop->flash[bank][offset + i] &= ((const uint8_t *)bytes)[i];
    return is_in_bank(offset, size);
}

bool board_flash_read(unsigned bank, uint32_t offset, void *bytes, size_t size)
{
    if (is_in_bank(offset, size))
        memcpy(bytes, shop->flash[bank] + offset, size);
    return is_in_bank(offset, size);
}

void board_show(uint64_t product, const uint8_t *price, size_t size)
{
    require(price != NULL, "a query went unanswered");
    require(size == sizeof *shop->prices && memcmp(price, &shop->prices[product], size) == 0,
            "a stale price was shown");
    shop->shown[product] = true;
    shop->today.shown++;
}
