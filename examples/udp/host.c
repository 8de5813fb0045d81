#include "host.h"

#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#define LONGEST_WAIT_US 60000000u

void die(const char *what, const char *why)
{
    fprintf(stderr, "%s: %s\n", what, why);
    exit(2);
}

void require(mobcache_status status)
{
    if (status != MOBCACHE_OK)
        die("mobcache", mobcache_strerror(status));
}

void *allocate(size_t size)
{
    void *memory = calloc(1, size ? size : 1);
    if (!memory)
        die("calloc", "out of memory");
    return memory;
}

/* Unlike CLOCK_MONOTONIC, this one runs on while the machine is suspended. */
uint64_t now_us(void *unused)
{
    (void)unused;
    struct timespec now;
    clock_gettime(CLOCK_BOOTTIME, &now);
    return (uint64_t)now.tv_sec * 1000000 + (uint64_t)now.tv_nsec / 1000;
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

bool parse_address(const char *text, struct sockaddr_in *address)
{
    char host[INET_ADDRSTRLEN] = "";
    size_t length = strcspn(text, ":");
    uint64_t port;
    if (length >= sizeof host || !text[length] ||
        !parse_number(text + length + 1, UINT16_MAX, &port) || !port)
        return false;
    memcpy(host, text, length);
    *address = (struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons((uint16_t)port)};
    return inet_pton(AF_INET, host, &address->sin_addr) == 1;
}

struct sockaddr_in address_option(const char *text)
{
    struct sockaddr_in address;
    if (!parse_address(text, &address))
        die(text, "want an IPv4 address and a port, like " DEFAULT_ADDRESS);
    return address;
}

static int open_socket(const struct sockaddr_in *address, int option)
{
    int fd = socket(AF_INET, SOCK_DGRAM, 0), on = 1;
    if (fd >= 0 && (setsockopt(fd, SOL_SOCKET, option, &on, sizeof on) ||
                    bind(fd, (const struct sockaddr *)address, sizeof *address) ||
                    fcntl(fd, F_SETFL, O_NONBLOCK))) {
        close(fd);
        return -1;
    }
    return fd;
}

int open_listener(const struct sockaddr_in *broadcast)
{
    return open_socket(broadcast, SO_REUSEADDR);
}

/* Binds to our address on the broadcast's network, so that no other network can send requests. A
 * connect sends nothing; it only looks up the route. */
int open_broadcaster(const struct sockaddr_in *broadcast)
{
    struct sockaddr_in own = {.sin_family = AF_INET};
    socklen_t size = sizeof own;
    int probe = open_socket(&own, SO_BROADCAST);
    if (probe < 0)
        return -1;
    bool routed = !connect(probe, (const struct sockaddr *)broadcast, sizeof *broadcast) &&
                  !getsockname(probe, (struct sockaddr *)&own, &size);
    close(probe);
    own.sin_port = 0;
    return routed ? open_socket(&own, SO_BROADCAST) : -1;
}

mobcache_status send_datagram(int socket, const struct sockaddr_in *to, const uint8_t *bytes,
                              size_t size)
{
    if (sendto(socket, bytes, size, 0, (const struct sockaddr *)to, sizeof *to) >= 0)
        return MOBCACHE_OK;
    return errno == EAGAIN || errno == ENOBUFS ? MOBCACHE_BUSY : MOBCACHE_IO;
}

static void read_input(input *in)
{
    in->size -= in->taken;
    memmove(in->text, in->text + in->taken, in->size);
    in->taken = 0;
    if (in->size == sizeof in->text) {
        in->size = 0;
        in->overlong = true;
    }
    ssize_t got = read(STDIN_FILENO, in->text + in->size, sizeof in->text - in->size);
    if (got > 0) {
        in->size += (size_t)got;
    } else if (got == 0 || (errno != EINTR && errno != EAGAIN)) {
        in->ended = true;
        in->text[in->size++] = '\n';
    }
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

void wait_for(wait_set *set, input *in)
{
    if (in && has_line(in))
        return;
    uint64_t now = now_us(NULL);
    wake_at(set, now + LONGEST_WAIT_US);
    uint64_t wait_us = set->until_us > now ? set->until_us - now : 0;
    wake_on(set, in && !in->ended ? STDIN_FILENO : -1, POLLIN);
    if (poll(set->files, set->count, (int)((wait_us + 999) / 1000)) > 0 && in &&
        set->files[set->count - 1].revents)
        read_input(in);
}

bool has_line(const input *in)
{
    return memchr(in->text + in->taken, '\n', in->size - in->taken) != NULL;
}

char *take_line(input *in)
{
    char *line = in->text + in->taken, *end = memchr(line, '\n', in->size - in->taken);
    if (!end)
        return NULL;
    in->taken += (size_t)(end - line) + 1;
    if (end > line && end[-1] == '\r')
        end--;
    *end = '\0';
    if (in->overlong)
        puts("error: the line is too long");
    line = in->overlong ? end : line;
    in->overlong = false;
    return line;
}

char *take_word(char **line)
{
    char *word = *line + strspn(*line, " \t");
    *line = word + strcspn(word, " \t");
    if (**line)
        *(*line)++ = '\0';
    return word;
}
