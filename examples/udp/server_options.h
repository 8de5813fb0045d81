/* The command line of udp-server. */
#ifndef UDP_SERVER_OPTIONS_H
#define UDP_SERVER_OPTIONS_H

#include "cell.h"
#include "store_redis.h"

typedef struct {
    cell_settings cell;
    const char *address;     /* to broadcast to, unless there is a serial line */
    const char *serial_path; /* or NULL */
    uint32_t baud;
    bool uses_redis;
    redis_settings redis;
    const char *redis_auth_path, *sentinel_auth_path; /* or NULL */
} server_options;

/* Exits after --help or a mistake. */
void parse_server_options(server_options *options, int argc, char **argv);

#endif
