#define _DEFAULT_SOURCE /* NOLINT(bugprone-reserved-identifier): it asks libc for POSIX. */

#include "radio.h"

#include <netinet/in.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <time.h>

static int radio_socket;
static struct sockaddr_in peer;

static void fail(const char *what)
{
    perror(what);
    exit(1);
}

static struct sockaddr_in address_of(radio_end end)
{
    const char *given = getenv("GUIDE_PORT");
    long first_port = given ? strtol(given, NULL, 10) : 24700;
    return (struct sockaddr_in){.sin_family = AF_INET,
                                .sin_port = htons((uint16_t)(first_port + end)),
                                .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
}

void radio_open(radio_end end)
{
    struct sockaddr_in own = address_of(end);
    peer = address_of(end == RADIO_GATEWAY ? RADIO_DEVICE : RADIO_GATEWAY);
    radio_socket = socket(AF_INET, SOCK_DGRAM, 0);
    if (radio_socket < 0 || bind(radio_socket, (struct sockaddr *)&own, sizeof own) != 0)
        fail("cannot open the radio's port; is this program running already?");
    /* Lines then appear at once and are read one at a time, even through a pipe. */
    setvbuf(stdout, NULL, _IOLBF, 0);
    setvbuf(stdin, NULL, _IONBF, 0);
}

uint64_t read_clock(void *user)
{
    (void)user;
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000 + (uint64_t)now.tv_nsec / 1000;
}

mobcache_status radio_send(void *user, const uint8_t *frame, size_t size, size_t air_size)
{
    (void)user, (void)air_size;
    ssize_t sent = sendto(radio_socket, frame, size, 0, (struct sockaddr *)&peer, sizeof peer);
    return sent < 0 ? MOBCACHE_IO : MOBCACHE_OK;
}

/* A long wait is cut to a minute, after which the caller just waits again. */
static int milliseconds_until(uint64_t time_us)
{
    uint64_t now_us = read_clock(NULL), wait_ms = time_us > now_us ? (time_us - now_us) / 1000 : 0;
    return wait_ms < 60000 ? (int)wait_ms + (time_us > now_us) : 60000;
}

size_t radio_receive(uint8_t frame[RADIO_MTU], uint64_t until_us, bool *input_ready)
{
    struct pollfd sources[] = {{.fd = radio_socket, .events = POLLIN}, {.fd = 0, .events = POLLIN}};
    poll(sources, input_ready ? 2 : 1, milliseconds_until(until_us));
    if (input_ready)
        *input_ready = sources[1].revents != 0;
    ssize_t size = recv(radio_socket, frame, RADIO_MTU, MSG_DONTWAIT);
    return size > 0 ? (size_t)size : 0;
}

void radio_doze(uint64_t until_us)
{
    uint8_t lost[RADIO_MTU];
    while (read_clock(NULL) < until_us)
        radio_receive(lost, until_us, NULL);
}

uint64_t random_number(void)
{
    uint64_t number;
    FILE *source = fopen("/dev/urandom", "rb");
    if (!source || fread(&number, sizeof number, 1, source) != 1)
        fail("/dev/urandom");
    fclose(source);
    return number;
}

void check(mobcache_status status)
{
    if (status != MOBCACHE_OK) {
        fprintf(stderr, "libmobcache: %s\n", mobcache_strerror(status));
        exit(1);
    }
}
