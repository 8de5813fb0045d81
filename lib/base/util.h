/* What every part of the library uses. */
#ifndef MOBC_UTIL_H
#define MOBC_UTIL_H

#include <mobcache/base.h>

#include <stdbool.h>

/* <string.h> is not a freestanding header, though every toolchain supplies these. */
#if __STDC_HOSTED__
#include <string.h>
#else
void *memcpy(void *to, const void *from, size_t size);
void *memmove(void *to, const void *from, size_t size);
void *memset(void *to, int byte, size_t size);
int memcmp(const void *a, const void *b, size_t size);
#ifdef __GNUC__
/* -ffreestanding would make a call even of the copy of one word. */
#define memcpy __builtin_memcpy
#endif
#endif

/* For a function that gcc would inline at -Os, though that makes the code larger. */
#if defined(__GNUC__) && defined(__OPTIMIZE_SIZE__)
#define MOBC_OUTLINE __attribute__((noinline))
#else
#define MOBC_OUTLINE
#endif

#define MOBC_COUNT(array) (sizeof(array) / sizeof((array)[0]))

static inline uint64_t mobc_min(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static inline uint64_t mobc_max(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

/* These are functions because, on a 32-bit core, a call takes half as much code. */
void mobc_count(uint64_t *counter);
/* Sets `*value` to `limit` if that is lower. */
void mobc_lower_to(uint64_t *value, uint64_t limit);
/* Sets `*value` to `limit` if that is higher. */
void mobc_raise_to(uint64_t *value, uint64_t limit);
/* Returns value * fraction / 2^32, rounded down. It cannot overflow. */
uint64_t mobc_scale(uint64_t value, uint32_t fraction);

static inline uint32_t mobc_min32(uint32_t a, uint32_t b)
{
    return a < b ? a : b;
}

static inline uint32_t mobc_max32(uint32_t a, uint32_t b)
{
    return a > b ? a : b;
}

/* A config field that is left zero takes its default. */
static inline uint32_t mobc_default(uint32_t value, uint32_t fallback)
{
    return value ? value : fallback;
}

#endif
