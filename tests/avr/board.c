#include "avr/board.h"

#include <stdio.h>
#include <stdlib.h>

#include "avr/ports.h"

#ifdef __AVR__

#define PORT(address) (*(volatile uint8_t *)(address))

static void put(char character)
{
    PORT(PORT_STREAMS) = (uint8_t)character;
}

uint8_t replay_byte(uint8_t byte)
{
    (void)byte;
    return PORT(PORT_STREAMS);
}

static volatile uint8_t *open_storage(uint32_t offset)
{
    for (int shift = 24; shift >= 0; shift -= 8)
        PORT(PORT_ADDRESS) = (uint8_t)(offset >> shift);
    return &PORT(PORT_DATA);
}

/* The port itself steps to the next byte. */
#define STORAGE_STEP 0

/* The simulator ends at a sleep that nothing can interrupt. The transcript tells of a failure. */
static _Noreturn void stop(int status)
{
    __asm__ volatile("cli\n\tsleep");
    exit(status);
}

#else

static void put(char character)
{
    putchar(character);
}

/* The recording goes to the standard error stream. */
uint8_t replay_byte(uint8_t byte)
{
    fputc(byte, stderr);
    return byte;
}

static volatile uint8_t *open_storage(uint32_t offset)
{
    static uint8_t storage[STORAGE_SIZE];
    return storage + offset;
}

#define STORAGE_STEP 1

static _Noreturn void stop(int status)
{
    exit(status);
}

#endif

uint64_t replay_number(uint64_t number)
{
    uint64_t replayed = 0;
    for (int shift = 0; shift < 64; shift += 8)
        replayed |= (uint64_t)replay_byte((uint8_t)(number >> shift)) << shift;
    return replayed;
}

static void put_text(const char *text)
{
    while (*text)
        put(*text++);
}

static void put_byte(uint8_t byte)
{
    put("0123456789abcdef"[byte >> 4]);
    put("0123456789abcdef"[byte & 15]);
}

void log_line(const char *word)
{
    put('\n');
    put_text(word);
}

void log_number(uint64_t number)
{
    uint8_t bytes[sizeof number];
    size_t count = 0;
    do
        bytes[count++] = (uint8_t)number;
    while (number >>= 8);
    put(' ');
    while (count)
        put_byte(bytes[--count]);
}

void log_bytes(const void *bytes, size_t size)
{
    put(' ');
    for (size_t i = 0; i < size; i++)
        put_byte(((const uint8_t *)bytes)[i]);
}

void fail(const char *file, int line)
{
    log_line("FAILED in ");
    put_text(file);
    put_text(" at line ");
    for (int unit = 100; unit; unit /= 10)
        put((char)('0' + line / unit % 10));
    put('\n');
    stop(EXIT_FAILURE);
}

mobcache_status storage_read(void *user, uint64_t offset, uint8_t *buffer, size_t size)
{
    (void)user;
    REQUIRE(offset + size <= STORAGE_SIZE);
    for (volatile uint8_t *at = open_storage((uint32_t)offset); size--; at += STORAGE_STEP)
        *buffer++ = *at;
    return MOBCACHE_OK;
}

mobcache_status storage_write(void *user, uint64_t offset, const uint8_t *bytes, size_t size)
{
    (void)user;
    REQUIRE(offset + size <= STORAGE_SIZE);
    for (volatile uint8_t *at = open_storage((uint32_t)offset); size--; at += STORAGE_STEP)
        *at = *bytes++;
    return MOBCACHE_OK;
}

int main(void)
{
    run_program();
    log_line("done\n");
    stop(EXIT_SUCCESS);
}
