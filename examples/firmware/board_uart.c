/* The label on QEMU's mps2-an386, in real time, with a real gateway at the other end of its first
 * serial port (UART). The port stands for the radio: frames cross it in SLIP, and those that come
 * while the receiver is off are lost. The display is the terminal. */
#include "board.h"

#include "flash_emulator.h"
#include "mobcache.h"
#include "slip/slip.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    CORE_HZ = 25000000,
    BAUD = 115200,
    CYCLES_PER_TICK = (CORE_HZ + BOARD_TICK_HZ / 2) / BOARD_TICK_HZ,
    FLASH_SIZE = 2 * BOARD_BANK_SIZE,
    PRICE_COUNT = 3
};

static const char *const price_names[PRICE_COUNT] = {
    "sku/4006381333931/price", "sku/5000112637922/price", "sku/7622210449283/price"};

/* These two are parts of Arm's Cortex-M System Design Kit. */
typedef struct {
    uint32_t data, state, control, clear_interrupt, baud_divisor;
} uart_registers;

typedef struct {
    uint32_t control, value, reload, clear_interrupt;
} timer_registers;

typedef struct {
    uint32_t count, prescale;
} counter_registers;

enum {
    UART_STATE_SEND_FULL = 1,
    UART_STATE_RECEIVED = 2,
    UART_CONTROL_SEND = 1,
    UART_CONTROL_RECEIVE = 2,
    UART_CONTROL_INTERRUPT_ON_RECEIVE = 8,
    UART_CLEAR_RECEIVED = 2,
    TIMER_CONTROL_RUN = 1,
    TIMER_CONTROL_INTERRUPT = 8,
    TIMER_CLEAR_EXPIRED = 1,
    WAKING_INTERRUPTS = 1 << 0 | 1 << 8 /* the UART's receiver, and the timer */
};

/* NOLINTBEGIN(performance-no-int-to-ptr) */
static volatile uart_registers *const uart = (volatile uart_registers *)0x40004000;
static volatile timer_registers *const timer = (volatile timer_registers *)0x40000000;
static volatile counter_registers *const counter = (volatile counter_registers *)0x40028018;
static volatile uint32_t *const enable_interrupts = (volatile uint32_t *)0xe000e100;
static volatile uint32_t *const clear_pending_interrupts = (volatile uint32_t *)0xe000e280;
/* NOLINTEND(performance-no-int-to-ptr) */

static uint8_t incoming[BOARD_MTU];
static slip_decoder decoder = {.frame = incoming, .capacity = sizeof incoming};
static flash_emulator flash;
static uint8_t flash_memory[FLASH_EMULATOR_MEMORY(FLASH_SIZE, BOARD_WRITE_UNIT)];

void board_start(board_settings *settings)
{
    /* A masked interrupt still wakes the core, so none needs a handler. */
    __asm__ volatile("cpsid i");
    *enable_interrupts = WAKING_INTERRUPTS;
    counter->prescale = CYCLES_PER_TICK - 1;
    uart->baud_divisor = CORE_HZ / BAUD;
    uart->control = UART_CONTROL_SEND | UART_CONTROL_RECEIVE | UART_CONTROL_INTERRUPT_ON_RECEIVE;
    const flash_part part = {
        .size = FLASH_SIZE, .sector_size = BOARD_BANK_SIZE, .unit_size = BOARD_WRITE_UNIT};
    flash_emulator_init(&flash, &part, flash_memory);

    /* The guard allows for a host that runs QEMU or the gateway late. */
    *settings = (board_settings){.serial_number = 1,
                                 .interval_ms = 500,
                                 .guard_us = 100000,
                                 .crowd = 1,
                                 .row_count = PRICE_COUNT};
    for (unsigned row = 0; row < PRICE_COUNT; row++)
        settings->price_ids[row] = mobcache_name_id(price_names[row], strlen(price_names[row]));
}

bool board_shop_is_open(void)
{
    return true;
}

void board_power_off(uint32_t seconds)
{
    (void)seconds;
    exit(EXIT_SUCCESS);
}

uint32_t board_ticks(void)
{
    return counter->count;
}

/* Sleeps until a byte comes, for at most `ticks`, and for at most a second. */
static void wait_for_byte(uint32_t ticks)
{
    timer->reload = (ticks < BOARD_TICK_HZ ? ticks : BOARD_TICK_HZ) * CYCLES_PER_TICK;
    timer->clear_interrupt = TIMER_CLEAR_EXPIRED;
    uart->clear_interrupt = UART_CLEAR_RECEIVED;
    *clear_pending_interrupts = WAKING_INTERRUPTS;
    timer->control = TIMER_CONTROL_RUN | TIMER_CONTROL_INTERRUPT;
    if (!(uart->state & UART_STATE_RECEIVED))
        __asm__ volatile("wfi");
    timer->control = 0;
}

size_t board_sleep(uint32_t ticks, bool listen, uint8_t frame[BOARD_MTU])
{
    uint32_t start = board_ticks();
    for (uint32_t passed = 0; passed < ticks; passed = board_ticks() - start) {
        if (!(uart->state & UART_STATE_RECEIVED)) {
            wait_for_byte(ticks - passed);
            continue;
        }
        size_t size = slip_decode(&decoder, (uint8_t)uart->data);
        if (size && listen) {
            memcpy(frame, incoming, size);
            return size;
        }
    }
    return 0;
}

bool board_transmit(const uint8_t *frame, size_t size)
{
    uint8_t line[SLIP_MAX_ENCODED(BOARD_MTU)];
    size_t line_size = slip_encode(frame, size, line);
    for (size_t i = 0; i < line_size; i++) {
        while (uart->state & UART_STATE_SEND_FULL)
            continue;
        uart->data = line[i];
    }
    return true;
}

bool board_flash_erase(unsigned bank)
{
    return flash_emulator_erase(&flash, bank * BOARD_BANK_SIZE);
}

bool board_flash_write(unsigned bank, uint32_t offset, const void *bytes, size_t size)
{
    return flash_emulator_write(&flash, bank * BOARD_BANK_SIZE + offset, bytes, size);
}

bool board_flash_read(unsigned bank, uint32_t offset, void *bytes, size_t size)
{
    return flash_emulator_read(&flash, bank * BOARD_BANK_SIZE + offset, bytes, size);
}

void board_show(unsigned row, const uint8_t *price, size_t size)
{
    printf("%s ", price_names[row]);
    for (size_t i = 0; price && i < size; i++)
        putchar(price[i] < ' ' ? '?' : price[i]);
    puts(price ? "" : "-");
}

void board_flag(unsigned row, bool is_unconfirmed)
{
    printf("%s %s\n", price_names[row], is_unconfirmed ? "(unconfirmed)" : "(confirmed)");
}

void board_warn(const char *what, const char *cause)
{
    printf("warning: %s: %s\n", what, cause);
}
