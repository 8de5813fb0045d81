/* The board under QEMU, and the shop around it: a sealed server, a lossy radio link, flash and
 * time, all simulated. It checks what the firmware shows, and ends the run after a few days.
 *
 * Switching off really resets the core, so the shop lives in memory that start-up leaves alone. */
#include "board.h"

#include "flash_emulator.h"
#include "keys/plain_aes.h"
#include "mobcache.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define SECOND UINT64_C(1000000)
#define START_OF_2027 (1798761600 * SECOND)

enum {
    DAYS = 6,
    FLASH_SIZE = 2 * BOARD_BANK_SIZE,
    SECTOR_SIZE = 2048,
    CATALOGUE = 64,
    SECONDS_PER_UPDATE = 150,
    BITS_PER_SECOND = 19200,
    FRAMES_PER_LOSS = 20,
    SECONDS_TO_WRAP = 500,
    OPEN_SECONDS = 1200,
    LONG_DAY = 5, /* the shop is open for 23 hours, which shows how fast the flash wears */
    LONG_DAY_SECONDS = 23 * 3600,
    DAYS_IN_TEN_YEARS = 3653,
    SERIAL_NUMBER = 1,
    INTERVAL_SECONDS = 10,
    MAX_LAG_SECONDS = 12 * INTERVAL_SECONDS /* from a change, or from opening, to the display */
};

/* These keys are public, so use them nowhere else. */
static const uint8_t downlink_key[MOBCACHE_SEAL_KEY_SIZE] = {1};
static const uint8_t master_key[MOBCACHE_SEAL_KEY_SIZE] = {2};

/* The label is assigned the first products of the catalogue. */
static const char list_name[] = "device/1";
static const char list[] = "0\n1\n2\n3\n4\n5\n6\n7\n8\n9\n10\n11\n12\n13\n14\n15";

/* What goes wrong with each day's last save, which erases two sectors and then writes. */
static const struct {
    flash_fault fault;
    const char *note;
} mishaps[DAYS + 1] = {
    [2] = {{.kind = FLASH_SILENT_ERROR, .after = 3, .percent = 50}, "; a write failed silently"},
    [3] = {{.kind = FLASH_POWER_CUT, .after = 0, .percent = 25}, "; power cut while erasing"},
    [4] = {{.kind = FLASH_POWER_CUT, .after = 4, .percent = 30}, "; power cut while writing"}};

typedef struct {
    uint64_t began_at, listened_us;
    uint32_t drawn, sent, requests, refused, receipts;
    uint32_t erases_before; /* the count of the flash at opening time */
    bool has_replayed;
    bool shown[BOARD_ROWS]; /* the current price is on the display */
} shop_day;

typedef struct {
    size_t size;
    uint8_t bytes[BOARD_MTU];
} recording;

typedef struct {
    uint64_t now, update_at, listening_from;
    uint32_t random, day;
    shop_day today;
    uint32_t prices[CATALOGUE];
    uint64_t changed_at[CATALOGUE];
    bool held[CATALOGUE]; /* the current price is in a snapshot */
    uint64_t sent_at, arrive_at;
    size_t frame_size; /* zero while the air is idle */
    uint8_t frame[BOARD_MTU];
    /* The last frame that the label heard, and the last that it heard before a whole save. */
    recording last_heard, last_saved;
    flash_emulator flash;
    uint8_t flash_memory[FLASH_EMULATOR_MEMORY(FLASH_SIZE, BOARD_WRITE_UNIT)];
    mobcache_server *server;
    mobcache_seal_server *seal;
    uint8_t server_memory[32768], publisher_memory[8192], seal_memory[1024], status_memory[512];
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

static uint64_t shop_wall_clock(void *user)
{
    return START_OF_2027 + shop_clock(user);
}

/* The shop's gateway never restarts, so it has no need to store its counter. A real one must. */
static mobcache_status discard_counter(void *user, uint64_t counter)
{
    (void)user, (void)counter;
    return MOBCACHE_OK;
}

/* QEMU's board has no AES hardware, so this is a STAND-IN. Use your chip's own. */
mobcache_status board_aes(void *user, const uint8_t *key, uint8_t *block)
{
    return plain_aes(user, key, block);
}

static mobcache_status broadcast(void *user, const uint8_t *frame, size_t size, size_t air_size)
{
    (void)user, (void)air_size;
    if (shop->frame_size)
        return MOBCACHE_BUSY;
    require(!mobcache_seal_server_wrap(shop->seal, frame, size, shop->frame, sizeof shop->frame),
            "a frame was not sealed");
    shop->frame_size = size + MOBCACHE_SEAL_DOWNLINK_GROWTH;
    shop->sent_at = shop->now;
    shop->arrive_at = shop->now + shop->frame_size * 8 * SECOND / BITS_PER_SECOND;
    return MOBCACHE_OK;
}

static mobcache_status read_price(void *user, uint64_t id, uint8_t *buffer, size_t capacity,
                                  mobcache_item *item)
{
    (void)user;
    if (id == mobcache_name_id(list_name, strlen(list_name))) {
        item->size = sizeof list - 1;
        if (item->size <= capacity)
            memcpy(buffer, list, item->size);
        return MOBCACHE_OK;
    }
    if (id >= CATALOGUE)
        return MOBCACHE_NOT_FOUND;
    item->size = sizeof *shop->prices;
    if (item->size <= capacity) {
        memcpy(buffer, &shop->prices[id], item->size);
        shop->today.sent += id < BOARD_ROWS;
        require(!shop->held[id], "a price was fetched that the cache should have kept");
    }
    return MOBCACHE_OK;
}

static void seal_server(mobcache_server_config *server)
{
    const mobcache_seal_server_config config = {.struct_size = sizeof config,
                                                .gateway = 1,
                                                .aes = board_aes,
                                                .clock = shop_clock,
                                                .wall_clock = shop_wall_clock,
                                                .save = discard_counter,
                                                .downlink_key = downlink_key,
                                                .master_key = master_key,
                                                .max_devices = 1};
    require(!mobcache_seal_server_init(shop->seal_memory, sizeof shop->seal_memory, &config,
                                       &shop->seal) &&
                !mobcache_seal_server_fit(shop->seal, server, NULL),
            "the seal did not start");
}

static void take_status(void *user, const mobcache_device_status *status)
{
    (void)user;
    uint64_t ids[BOARD_ROWS + 1] = {[BOARD_ROWS] = mobcache_name_id(list_name, strlen(list_name))};
    for (unsigned row = 0; row < BOARD_ROWS; row++)
        ids[row] = row;
    shop->today.receipts += status->device == SERIAL_NUMBER &&
                            status->flags & MOBCACHE_DEVICE_SHOWN &&
                            status->digest == mobcache_device_digest(ids, BOARD_ROWS + 1);
}

static void open_shop(void)
{
    mobcache_server_config config = {.struct_size = sizeof config,
                                     .epoch = 1,
                                     .bits_per_second = BITS_PER_SECOND,
                                     .interval_us = INTERVAL_SECONDS * SECOND,
                                     .reports = 1,
                                     .max_history = CATALOGUE,
                                     .max_requests = CATALOGUE,
                                     .mtu = BOARD_MTU,
                                     .clock = shop_clock,
                                     .send = broadcast,
                                     .read = read_price};
    const flash_part part = {.size = FLASH_SIZE,
                             .sector_size = SECTOR_SIZE,
                             .unit_size = BOARD_WRITE_UNIT,
                             .ecc = true,
                             .zeroes_first = true};
    flash_emulator_init(&shop->flash, &part, shop->flash_memory);
    seal_server(&config);
    require(!mobcache_server_init(shop->server_memory, sizeof shop->server_memory, &config,
                                  &shop->server),
            "the server did not start");
    const mobcache_publisher_config publisher = {
        .struct_size = sizeof publisher, .max_items = 1, .max_changes = 8};
    require(!mobcache_publisher_attach(shop->server, shop->publisher_memory,
                                       sizeof shop->publisher_memory, &publisher),
            "the server does not publish");
    const mobcache_device_status_server_config statuses = {.struct_size = sizeof statuses,
                                                           .status = take_status};
    require(!mobcache_device_status_server_attach(shop->server, shop->status_memory,
                                                  sizeof shop->status_memory, &statuses),
            "the server takes no statuses");
}

static void change_a_price(void)
{
    uint64_t product = draw(CATALOGUE);
    shop->prices[product]++;
    shop->changed_at[product] = shop->now;
    shop->held[product] = false;
    if (product < BOARD_ROWS)
        shop->today.shown[product] = false;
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

void board_start(board_settings *settings)
{
    if (!shop->day++)
        open_shop();
    shop->today = (shop_day){.began_at = shop->now, .erases_before = shop->flash.erases};
    shop->listening_from = MOBCACHE_NEVER;
    shop->flash.powered = true;

    static uint8_t device_key[MOBCACHE_SEAL_KEY_SIZE];
    mobcache_seal_device_key(board_aes, NULL, master_key, SERIAL_NUMBER, device_key);
    *settings = (board_settings){.serial_number = SERIAL_NUMBER,
                                 .keys = {.downlink = downlink_key, .device = device_key},
                                 .interval_ms = INTERVAL_SECONDS * 1000,
                                 .crowd = 1};
}

/* The firmware asks at each turn of its loop, so this is where the display is checked. */
bool board_shop_is_open(void)
{
    uint64_t open_us = shop->now - shop->today.began_at;
    for (unsigned row = 0; row < BOARD_ROWS && open_us > MAX_LAG_SECONDS * SECOND; row++)
        require(shop->today.shown[row] ||
                    shop->now - shop->changed_at[row] <= MAX_LAG_SECONDS * SECOND,
                "a price was late");
    if (open_us < (shop->day == LONG_DAY ? LONG_DAY_SECONDS : OPEN_SECONDS) * SECOND)
        return true;
    shop->flash.fault = mishaps[shop->day].fault;
    return false;
}

void board_power_off(uint32_t seconds)
{
    const shop_day *today = &shop->today;
    const char *note = mishaps[shop->day].note;
    uint32_t open_s = (uint32_t)((shop->now - today->began_at) / SECOND);
    uint32_t listened_ms = (uint32_t)(today->listened_us / 1000);
    uint32_t banks_erased =
        (shop->flash.erases - today->erases_before) / (BOARD_BANK_SIZE / SECTOR_SIZE);
    printf("day %" PRIu32 ": prices drawn %" PRIu32 ", sent %" PRIu32 "; requests %" PRIu32
           "; banks erased %" PRIu32 "; receiver on %" PRIu32 " ms in %" PRIu32 " s%s\n",
           shop->day, today->drawn, today->sent, today->requests, banks_erased, listened_ms, open_s,
           note ? note : "");
    require(shop->flash.fault.kind == FLASH_NO_FAULT, "the save ended before its fault");
    require(today->drawn >= BOARD_ROWS, "a price was never shown");
    require(today->receipts > 0, "no status said that the prices were shown");
    require(wide_ticks() > UINT32_MAX, "the tick counter did not wrap");
    require(listened_ms < open_s * 20, "the receiver hardly dozed");
    require(today->refused == (shop->day > 1), "the morning's recording was not refused");
    require(banks_erased * DAYS_IN_TEN_YEARS <= 2 * BOARD_ERASE_CYCLES,
            "the flash would not last ten years");
    require(shop->day != LONG_DAY || banks_erased > 1, "nothing was saved before closing time");
    if (shop->day == DAYS) {
        puts("every price was current, and the cache and the counter outlived each restart");
        exit(EXIT_SUCCESS);
    }
    if (shop->flash.powered) {
        memcpy(shop->held, today->shown, sizeof today->shown);
        shop->last_saved = shop->last_heard;
    }
    pass_time(shop->now + seconds * SECOND, MOBCACHE_NEVER);
    *reset_control = 0x05fa0004;
    for (;;)
        continue;
}

uint32_t board_ticks(void)
{
    return (uint32_t)wide_ticks();
}

size_t board_sleep(uint32_t ticks, bool listen, uint8_t frame[BOARD_MTU])
{
    /* Each morning, the first thing that the label hears is a recording. */
    if (listen && shop->last_saved.size && !shop->today.has_replayed) {
        shop->today.has_replayed = true;
        memcpy(frame, shop->last_saved.bytes, shop->last_saved.size);
        return shop->last_saved.size;
    }
    uint64_t start = shop->now;
    if (!listen)
        shop->listening_from = MOBCACHE_NEVER;
    else if (shop->listening_from > start)
        shop->listening_from = start;
    size_t size = pass_time(start + (ticks * SECOND + BOARD_TICK_HZ - 1) / BOARD_TICK_HZ,
                            shop->listening_from);
    memcpy(frame, shop->frame, size);
    if (size)
        memcpy(shop->last_heard.bytes, frame, shop->last_heard.size = size);
    if (listen)
        shop->today.listened_us += shop->now - start;
    return size;
}

bool board_transmit(const uint8_t *frame, size_t size)
{
    shop->today.requests++;
    if (!draw(FRAMES_PER_LOSS))
        return true;
    uint8_t opened[BOARD_MTU];
    memcpy(opened, frame, size);
    mobcache_status status = mobcache_seal_server_open(shop->seal, opened, &size, NULL);
    /* After a reset, the label's frames count as old until it has heard the gateway. */
    require(status == MOBCACHE_OK || status == MOBCACHE_REPLAYED, "a request was not sealed");
    if (status == MOBCACHE_OK)
        mobcache_server_receive(shop->server, opened, size);
    return true;
}

static uint32_t flash_address(unsigned bank, uint32_t offset, size_t size)
{
    require(bank < 2 && offset <= BOARD_BANK_SIZE && size <= BOARD_BANK_SIZE - offset,
            "an access passed the end of a bank");
    return bank * BOARD_BANK_SIZE + offset;
}

/* Passes on the result of a call to the flash, unless the power failed during it. */
static bool after_flash_call(bool succeeded)
{
    require(!shop->flash.misuse, shop->flash.misuse);
    if (!shop->flash.powered)
        board_power_off(600);
    return succeeded;
}

bool board_flash_erase(unsigned bank)
{
    for (uint32_t offset = 0; offset < BOARD_BANK_SIZE; offset += SECTOR_SIZE) {
        uint32_t address = flash_address(bank, offset, SECTOR_SIZE);
        if (!after_flash_call(flash_emulator_erase(&shop->flash, address)))
            return false;
    }
    return true;
}

bool board_flash_write(unsigned bank, uint32_t offset, const void *bytes, size_t size)
{
    uint32_t address = flash_address(bank, offset, size);
    return after_flash_call(flash_emulator_write(&shop->flash, address, bytes, size));
}

bool board_flash_read(unsigned bank, uint32_t offset, void *bytes, size_t size)
{
    uint32_t address = flash_address(bank, offset, size);
    return after_flash_call(flash_emulator_read(&shop->flash, address, bytes, size));
}

void board_note_refusal(mobcache_status cause)
{
    require(cause == MOBCACHE_REPLAYED, "a frame of the shop's own was refused");
    shop->today.refused++;
}

/* No fault of the flash in this run is bad enough to excuse a warning. */
void board_warn(const char *what, const char *cause)
{
    printf("FAILED: %s: %s\n", what, cause);
    exit(EXIT_FAILURE);
}

uint16_t board_battery_millivolts(void)
{
    return 3000;
}

void board_caption(unsigned row, const uint8_t *key, size_t size)
{
    (void)row, (void)size;
    require(key != NULL, "a row was cleared though the assignment had not changed");
}

void board_show_serial_number(bool is_shown)
{
    require(!is_shown || shop->day == 1, "the assignment did not outlive a restart");
}

void board_show(unsigned row, const uint8_t *price, size_t size)
{
    require(price != NULL, "a price was missing");
    require(size == sizeof *shop->prices && memcmp(price, &shop->prices[row], size) == 0,
            "a stale price was shown");
    require(!shop->today.shown[row], "a price was drawn again though it had not changed");
    shop->today.shown[row] = true;
    shop->today.drawn++;
}

void board_flag(unsigned row, bool is_unconfirmed)
{
    (void)row;
    require(!is_unconfirmed, "a price went unconfirmed");
}
