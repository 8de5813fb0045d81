/* What the programs need of the host: a clock, sockets, and commands on standard input. */
#ifndef UDP_HOST_H
#define UDP_HOST_H

#include <mobcache/mobcache.h>

#include <netinet/in.h>
#include <poll.h>
#include <stdbool.h>

#define DEFAULT_ADDRESS "127.255.255.255:4700"
#define MAX_FRAME 1200u
#define MAX_VALUE 4096u
#define MAX_NAME 256u
/* Datagrams taken in one turn of a loop, so that a flood cannot hold up its timers. */
#define MAX_BURST 256u
#define MAX_WAITED_FILES 16u

typedef struct {
    char text[MAX_NAME + MAX_VALUE + 64];
    size_t size, taken;
    bool overlong; /* the rest of this line is being thrown away */
    bool ended;
} input;

/* What ends a loop's next wait: an event on any of the files, or the time. */
typedef struct {
    uint64_t until_us;
    size_t count;
    struct pollfd files[MAX_WAITED_FILES];
} wait_set;

/* Prints a line on standard error and exits with status 2. */
_Noreturn void die(const char *what, const char *why);
void require(mobcache_status status);
/* Returns zeroed memory for `free`, or exits. */
void *allocate(size_t size);

uint64_t now_us(void *unused);
bool parse_number(const char *text, uint64_t max, uint64_t *number);
uint32_t ranged_option(const char *name, const char *text, uint32_t least, uint32_t most);
/* Reads the likes of 127.0.0.1:6379. */
bool parse_address(const char *text, struct sockaddr_in *address);
struct sockaddr_in address_option(const char *text);

/* Both return a non-blocking socket, or -1 and errno. */
int open_listener(const struct sockaddr_in *broadcast);
int open_broadcaster(const struct sockaddr_in *broadcast);
mobcache_status send_datagram(int socket, const struct sockaddr_in *to, const uint8_t *bytes,
                              size_t size);

void wake_on(wait_set *set, int file, short events);
void wake_at(wait_set *set, uint64_t time_us);
/* Waits for anything in the set, or for more input, which it reads. `in` may be NULL. */
void wait_for(wait_set *set, input *in);
bool has_line(const input *in);
/* Returns the next line, which lasts until the next wait, or NULL. */
char *take_line(input *in);
/* Splits the first word off `*line`. It is empty at the end. */
char *take_word(char **line);

#endif
