/* Usage: run-uno IMAGE STATIC_END, or run-uno --keys
 *
 * Runs the KissLabel sketch on simavr's ATmega328P. This program is the modem, with a sealed server
 * behind it, and the terminal on the sketch's pin 3. All times are the simulated chip's. STATIC_END
 * is the address, in hex, at which the sketch's static data end. */
#include <mobcache/mobcache.h>
#include <simavr/avr_ioport.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "avr/skips.h"
#include "keys/plain_aes.h"
#include "slip/kiss.h"

enum {
    CYCLES_PER_US = 16,
    CYCLES_PER_BIT = 16000000 / 115200,
    BYTE_US = 100, /* The modem sends a little slower than its line allows. */
    MTU = 115,
    DEVICE = 1,
    PATIENCE_S = 150, /* The sketch leaves 40 s between two of its frames. */
    LEAST_SPARE_RAM = 512
};

#define SECOND UINT64_C(1000000)
#define REQUIRE(condition) ((condition) ? (void)0 : fail(#condition))

static const uint8_t master_key[MOBCACHE_SEAL_KEY_SIZE] = {1, 2, 3};
static const uint8_t downlink_key[MOBCACHE_SEAL_KEY_SIZE] = {4, 5, 6};

static avr_t *avr;
static unsigned lowest_stack = UINT16_MAX;
static char screen[1024];
static size_t screen_size;

static mobcache_server *server;
static mobcache_seal_server *seal;
static const char *prices[] = {NULL, "1.99", "0.49", NULL};
static bool alters_frames;
static uint64_t shown_stamp, server_at_us;
/* These bytes are on their way to the chip. */
static uint8_t line[4096];
static size_t line_size, line_sent;

static _Noreturn void fail(const char *cause)
{
    fprintf(stderr, "run-uno: failed: %s\nThe display has:\n%s", cause, screen);
    exit(EXIT_FAILURE);
}

static uint64_t read_clock(void *user)
{
    (void)user;
    return avr->cycle / CYCLES_PER_US;
}

/* ---- The gateway ---- */

static uint64_t read_wall_clock(void *user)
{
    return UINT64_C(1800000000) * SECOND + read_clock(user);
}

static mobcache_status discard_counter(void *user, uint64_t counter)
{
    (void)user, (void)counter;
    return MOBCACHE_OK;
}

static mobcache_status read_price(void *user, uint64_t id, uint8_t *buffer, size_t capacity,
                                  mobcache_item *item)
{
    (void)user;
    if (id >= sizeof prices / sizeof *prices || !prices[id])
        return MOBCACHE_NOT_FOUND;
    item->size = (uint32_t)strlen(prices[id]);
    if (item->size <= capacity)
        memcpy(buffer, prices[id], item->size);
    return MOBCACHE_OK;
}

static mobcache_status broadcast(void *user, const uint8_t *frame, size_t size, size_t air_size)
{
    (void)user, (void)air_size;
    uint8_t sealed[MTU];
    REQUIRE(mobcache_seal_server_wrap(seal, frame, size, sealed, sizeof sealed) == MOBCACHE_OK);
    size += MOBCACHE_SEAL_DOWNLINK_GROWTH;
    sealed[size - 1] ^= alters_frames;
    if (line_sent == line_size)
        line_sent = line_size = 0;
    REQUIRE(line_size + KISS_MAX_ENCODED(size) <= sizeof line);
    line_size += kiss_encode(sealed, size, line + line_size);
    return MOBCACHE_OK;
}

static void take_status(void *user, const mobcache_device_status *status)
{
    (void)user;
    REQUIRE(status->device == DEVICE);
    if (status->flags & MOBCACHE_DEVICE_SHOWN) {
        REQUIRE(status->digest == mobcache_device_digest((const uint64_t[]){1, 2, 3}, 3));
        shown_stamp = status->stamp;
    }
}

static void start_gateway(void)
{
    static uint8_t seal_memory[1024], publisher_memory[262144], status_memory[4096];
    const mobcache_seal_server_config keys = {.struct_size = sizeof keys,
                                              .gateway = 1,
                                              .aes = plain_aes,
                                              .clock = read_clock,
                                              .wall_clock = read_wall_clock,
                                              .save = discard_counter,
                                              .downlink_key = downlink_key,
                                              .master_key = master_key,
                                              .max_devices = 1};
    const mobcache_link link = {.struct_size = sizeof link,
                                .flags = MOBCACHE_LINK_FLEET,
                                .bits_per_second = 20000,
                                .duty_cycle_ppm = 50000};
    mobcache_server_config config = {.struct_size = sizeof config,
                                     .nonce = 0x87654321,
                                     .interval_us = 5 * SECOND,
                                     .reports = 1,
                                     .mtu = MTU,
                                     .link = &link,
                                     .clock = read_clock,
                                     .send = broadcast,
                                     .read = read_price};
    const mobcache_device_status_server_config statuses = {.struct_size = sizeof statuses,
                                                           .status = take_status};
    REQUIRE(!mobcache_seal_server_init(seal_memory, sizeof seal_memory, &keys, &seal));
    REQUIRE(!mobcache_seal_server_fit(seal, &config, NULL));
    REQUIRE(!mobcache_server_new(&config, &server));
    REQUIRE(!mobcache_publisher_attach(server, publisher_memory, sizeof publisher_memory, NULL));
    REQUIRE(!mobcache_device_status_server_attach(server, status_memory, sizeof status_memory,
                                                  &statuses));
}

static void set_price(uint64_t id, const char *price)
{
    prices[id] = price;
    REQUIRE(!mobcache_server_update(server, &id, 1, 0));
    server_at_us = 0;
}

/* ---- The chip's pins ---- */

static void take_modem_byte(avr_irq_t *irq, uint32_t byte, void *user)
{
    (void)irq, (void)user;
    static uint8_t frame[KISS_CAPACITY(MTU)];
    static slip_decoder decoder = {.frame = frame, .capacity = sizeof frame};
    size_t size = kiss_decode(&decoder, (uint8_t)byte);
    if (!size)
        return;
    REQUIRE(!mobcache_seal_server_open(seal, frame, &size, NULL));
    REQUIRE(!mobcache_server_receive(server, frame, size));
    server_at_us = 0;
}

/* Reads the display's pin in the middle of each bit. */
static avr_cycle_count_t sample_display(avr_t *chip, avr_cycle_count_t when, void *pin)
{
    static unsigned bits, byte;
    (void)chip;
    byte = byte >> 1 | (((avr_irq_t *)pin)->value & 1) << 7;
    if (++bits % 8)
        return when + CYCLES_PER_BIT;
    REQUIRE(screen_size + 1 < sizeof screen);
    screen[screen_size++] = (char)byte;
    return 0;
}

static void watch_display(avr_irq_t *pin, uint32_t level, void *user)
{
    (void)user;
    bool is_start_bit = pin->value && !level && !avr_cycle_timer_status(avr, sample_display, pin);
    if (is_start_bit)
        avr_cycle_timer_register(avr, CYCLES_PER_BIT * 3 / 2, sample_display, pin);
}

/* simavr would otherwise wait in real time while the chip sleeps. */
static void skip_sleep(avr_t *chip, avr_cycle_count_t cycles)
{
    (void)chip, (void)cycles;
}

static avr_irq_t *uart_irq(int number)
{
    return avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), number);
}

static void start_chip(const char *path)
{
    FILE *image = fopen(path, "rb");
    avr = avr_make_mcu_by_name("atmega328p");
    REQUIRE(image && avr && !avr_init(avr));
    avr->frequency = CYCLES_PER_US * SECOND;
    avr->sleep = skip_sleep;
    avr->codeend = (uint32_t)fread(avr->flash, 1, avr->flashend + 1, image);
    fclose(image);
    uint32_t no_flags = 0;
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_flags);
    avr_irq_register_notify(uart_irq(UART_IRQ_OUTPUT), take_modem_byte, NULL);
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ('D'), 3), watch_display,
                            NULL);
}

/* The stack pointer is written a byte at a time, with interrupts off, so it counts only while they
 * are on or once it has stood for a few instructions. */
static void note_stack(void)
{
    static unsigned last, steady;
    unsigned stack = avr->data[R_SPL] | (unsigned)avr->data[R_SPH] << 8;
    steady = stack == last ? steady + 1 : 0;
    last = stack;
    if (steady >= 3 && stack < lowest_stack)
        lowest_stack = stack;
}

static void run_for_a_second(void)
{
    static uint64_t byte_at_us;
    for (uint64_t now_us, end_us = read_clock(NULL) + SECOND;
         (now_us = read_clock(NULL)) < end_us;) {
        if (now_us >= server_at_us)
            REQUIRE(!mobcache_server_poll(server, &server_at_us));
        if (line_sent < line_size && now_us >= byte_at_us) {
            avr_raise_irq(uart_irq(UART_IRQ_INPUT), line[line_sent++]);
            byte_at_us = now_us + BYTE_US;
        }
        uint32_t from = avr->pc;
        int state = avr_run(avr);
        REQUIRE(state == cpu_Running || state == cpu_Sleeping);
        if (skipped_too_far(avr, from))
            avr->pc -= 2;
        note_stack();
    }
}

/* ---- The test ---- */

static void await_screen(const char *text)
{
    for (int waited_s = 0; strcmp(screen, text) != 0; waited_s++) {
        if (waited_s == PATIENCE_S)
            fail(text);
        run_for_a_second();
    }
    memset(screen, 0, sizeof screen);
    screen_size = 0;
}

static void print_key(const char *name, const uint8_t *key)
{
    printf("#define %s {", name);
    for (size_t i = 0; i < MOBCACHE_SEAL_KEY_SIZE; i++)
        printf("%u,", key[i]);
    puts("}");
}

int main(int argc, char **argv)
{
    if (argc == 2 && strcmp(argv[1], "--keys") == 0) {
        uint8_t device_key[MOBCACHE_SEAL_KEY_SIZE];
        REQUIRE(!mobcache_seal_device_key(plain_aes, NULL, master_key, DEVICE, device_key));
        print_key("DEVICE_KEY", device_key);
        print_key("DOWNLINK_KEY", downlink_key);
        return EXIT_SUCCESS;
    }
    REQUIRE(argc == 3);
    start_chip(argv[1]);
    start_gateway();
    await_screen("1: 1.99\r\n2: 0.49\r\n3: (none)\r\n");

    alters_frames = true;
    set_price(2, "0.01");
    for (int seconds = 0; seconds < 12; seconds++)
        run_for_a_second();
    REQUIRE(screen_size == 0);
    alters_frames = false;
    set_price(2, "sixteen bytes...");
    await_screen("2: sixteen bytes...\r\n");

    for (int waited_s = 0; shown_stamp != 2; waited_s++) {
        REQUIRE(waited_s < PATIENCE_S);
        run_for_a_second();
    }
    long spare = (long)lowest_stack + 1 - strtol(argv[2], NULL, 16);
    printf("Uno: the sealed label works, with %u bytes of stack and %ld bytes of RAM to spare\n",
           avr->ramend - lowest_stack, spare);
    REQUIRE(spare >= LEAST_SPARE_RAM);
    return EXIT_SUCCESS;
}
