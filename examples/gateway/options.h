/* The options of mobcache-gateway, of which udp-server takes some. Each comes from the command line
 * or from the file that --config names. A field that is zero or NULL was not given. */
#ifndef GATEWAY_OPTIONS_H
#define GATEWAY_OPTIONS_H

#include "gateway/host.h"

#define MAX_SENTINELS 9u

typedef enum {
    MODEM_KISS,
    MODEM_SLIP
} modem_kind;

typedef enum {
    FORMAT_TABLE,
    FORMAT_CSV,
    FORMAT_JSON
} list_format;

typedef struct gateway_options {
    const char *config;
    bool help;
    bool is_udp_server; /* udp-server keeps no state file, and behaves as in release 1.1. */

    const char *db, *redis, *master, *redis_auth, *sentinel_auth, *state;
    const char *sentinel, *sentinels[MAX_SENTINELS + 1]; /* the last one given, and all of them */
    uint64_t max_lag_ms;
    bool random_epoch;

    const char *address, *serial, *forwarder;
    uint64_t modem, baud;
    double frequency_mhz;
    const char *power_dbm;

    uint64_t link;     /* the index of a preset */
    const char *fleet; /* yes or no; NULL for the preset's choice */
    double interval_s, duty_cycle;
    uint64_t interval_ms, reports, window, mtu, bits_per_second, frame_overhead, preamble, hold_ms;

    uint64_t database, max_value_size, repeats, cycle_percent;
    bool publish;
    const char *cycle;
    double upfront;

    const char *seal, *key, *capture;
    uint64_t gateway_number;
    const char *mqtt, *mqtt_prefix, *mqtt_auth, *mqtt_ca;
    const char *key_column, *value_column, *header, *separator;

    const char *http, *mqtt_devices;
    uint64_t format;
} gateway_options;

/* Reads the options over the defaults in `options`, and exits on a mistake. `only` lists the names
 * that the program takes, or is NULL for all. The other words of the command line move to the front
 * of `argv`, and their count is returned. */
size_t options_read(gateway_options *options, int argc, char **argv, const char *const *only);

/* Prints a line of help for each of those options. */
void options_explain(const char *const *only);

static inline bool uses_redis(const gateway_options *options)
{
    return options->redis || options->sentinel;
}

#endif
