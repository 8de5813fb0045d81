/* What the programs need of the host: memory, clocks, and a way to wait. */
#ifndef GATEWAY_HOST_H
#define GATEWAY_HOST_H

#include <mobcache/mobcache.h>

#include <poll.h>
#include <stdbool.h>

#define MAX_NAME 256u
#define MAX_WAITED_FILES 32u
#define SECOND_US UINT64_C(1000000)
#define LIKE_PRINTF __attribute__((format(printf, 1, 2)))

/* What ends a loop's next wait: an event on any of the files, or the time. */
typedef struct {
    uint64_t until_us;
    size_t count;
    struct pollfd files[MAX_WAITED_FILES];
} wait_set;

/* Logs an error and exits with status 2. */
_Noreturn void die(const char *what, const char *why);
void require(mobcache_status status);
/* Flushes standard output, and exits if any of it could not be written. */
void finish_output(void);

/* These four return memory for `free`, or exit. The first zeroes it. */
void *allocate(size_t size);
/* The copy is followed by a NUL. */
void *copy_bytes(const void *bytes, size_t size);
/* Makes room for one more element in an array of `count`, which starts as NULL. */
void *make_room(void *array, size_t count, size_t element_size);
char *format_text(const char *format, ...) LIKE_PRINTF;

/* Microseconds since the machine started, and since 1970. */
uint64_t now_us(void *unused);
uint64_t wall_clock_us(void);

bool parse_number(const char *text, uint64_t max, uint64_t *number);
uint32_t ranged_option(const char *name, const char *text, uint32_t least, uint32_t most);

void wake_on(wait_set *set, int file, short events);
void wake_at(wait_set *set, uint64_t time_us);
/* Waits for anything in the set, or for a signal. */
void wait_for(wait_set *set);

#endif
