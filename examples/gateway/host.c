#include "gateway/host.h"

#include "gateway/log.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define LONGEST_WAIT_US 60000000u

void die(const char *what, const char *why)
{
    log_error("%s: %s", what, why);
    exit(2);
}

void require(mobcache_status status)
{
    if (status != MOBCACHE_OK)
        die("mobcache", mobcache_strerror(status));
}

void finish_output(void)
{
    if (fflush(stdout) || ferror(stdout))
        die("standard output", strerror(errno));
}

void *allocate(size_t size)
{
    void *memory = calloc(1, size ? size : 1);
    if (!memory)
        die("calloc", "out of memory");
    return memory;
}

void *copy_bytes(const void *bytes, size_t size)
{
    char *copy = allocate(size + 1);
    return size ? memcpy(copy, bytes, size) : copy;
}

void *make_room(void *array, size_t count, size_t element_size)
{
    bool is_full = (count & (count - 1)) == 0; /* the capacity is always a power of two */
    if (is_full && !(array = realloc(array, (count ? 2 * count : 1) * element_size)))
        die("realloc", "out of memory");
    return array;
}

char *format_text(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    size_t size = (size_t)vsnprintf(NULL, 0, format, arguments) + 1;
    va_end(arguments);
    char *text = allocate(size);
    va_start(arguments, format);
    vsnprintf(text, size, format, arguments);
    va_end(arguments);
    return text;
}

uint64_t wall_clock_us(void)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return (uint64_t)now.tv_sec * SECOND_US + (uint64_t)now.tv_nsec / 1000;
}

/* Unlike CLOCK_MONOTONIC, this one runs on while the machine is suspended. */
uint64_t now_us(void *unused)
{
    (void)unused;
    struct timespec now;
    clock_gettime(CLOCK_BOOTTIME, &now);
    return (uint64_t)now.tv_sec * SECOND_US + (uint64_t)now.tv_nsec / 1000;
}

bool parse_number(const char *text, uint64_t max, uint64_t *number)
{
    char *end;
    errno = 0;
    *number = strtoull(text, &end, 10);
    return *text >= '0' && *text <= '9' && !*end && !errno && *number <= max;
}

uint32_t ranged_option(const char *name, const char *text, uint32_t least, uint32_t most)
{
    uint64_t number;
    if (!parse_number(text, most, &number) || number < least) {
        fprintf(stderr, "%s: want a whole number from %lu to %lu\n", name, (unsigned long)least,
                (unsigned long)most);
        exit(2);
    }
    return (uint32_t)number;
}

void wake_on(wait_set *set, int file, short events)
{
    if (set->count == MAX_WAITED_FILES)
        die("poll", "too many files to wait for");
    set->files[set->count++] = (struct pollfd){file, events, 0};
}

void wake_at(wait_set *set, uint64_t time_us)
{
    if (time_us < set->until_us)
        set->until_us = time_us;
}

void wait_for(wait_set *set)
{
    uint64_t now = now_us(NULL);
    wake_at(set, now + LONGEST_WAIT_US);
    uint64_t wait_us = set->until_us > now ? set->until_us - now : 0;
    poll(set->files, set->count, (int)((wait_us + 999) / 1000));
}
