#include "server_options.h"

#include <arpa/inet.h>
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>

#define UDP_BITS_PER_SECOND 10000000u
#define DEFAULT_BAUD 115200u
#define SERIAL_MTU 240u
#define DEFAULT_CYCLE_PERCENT 10u

static const char usage[] =
    "usage: udp-server [OPTION]...\n"
    "  --address IP:PORT     where to broadcast (" DEFAULT_ADDRESS ")\n"
    "  --serial DEVICE       use a radio modem on this serial line instead of UDP\n"
    "  --baud N              of the serial line (115200)\n"
    "  --mtu N               the largest frame, from 64 to 1200 (1200, or 240 on a serial line)\n"
    "  --bits-per-second N   of the downlink (10000000, or what the serial line carries)\n"
    "  --interval-ms N       from one invalidation report (IR) to the next (1000)\n"
    "  --reports N           in an interval: the IR, and updated reports between IRs (5)\n"
    "  --publish             send each change unasked\n"
    "  --cycle FILE          publish, and send the keys in this file, one a line, over and over\n"
    "  --cycle-percent N     the most of the air time that those take (10)\n"
    "  --key FILE            a server key from udp-keygen\n"
    "  --random-epoch        for the built-in store, in place of one from the clock\n"
    "  --redis IP:PORT       follow this Redis instead of the built-in store\n"
    "  --sentinel IP:PORT    follow the master that most Sentinels name; repeat it for each\n"
    "  --master NAME         what the Sentinels call that master (mymaster)\n"
    "  --redis-auth FILE     holds a password, or a user and on the next line a password\n"
    "                        (MOBCACHE_REDIS_USER and MOBCACHE_REDIS_PASSWORD)\n"
    "  --sentinel-auth FILE  the same for the Sentinels\n"
    "                        (MOBCACHE_SENTINEL_USER and MOBCACHE_SENTINEL_PASSWORD)\n"
    "  --max-lag-ms N        how far a frame may lag the store (250)\n"
    "Commands on standard input: set KEY VALUE, del KEY, stats, quit\n"
    "A KEY is an id in decimal, or a name.\n";

static const struct option long_options[] = {{"address", required_argument, NULL, 'a'},
                                             {"serial", required_argument, NULL, 's'},
                                             {"baud", required_argument, NULL, 'b'},
                                             {"mtu", required_argument, NULL, 'm'},
                                             {"bits-per-second", required_argument, NULL, 'B'},
                                             {"interval-ms", required_argument, NULL, 'i'},
                                             {"reports", required_argument, NULL, 'n'},
                                             {"publish", no_argument, NULL, 'p'},
                                             {"cycle", required_argument, NULL, 'c'},
                                             {"cycle-percent", required_argument, NULL, 'C'},
                                             {"key", required_argument, NULL, 'k'},
                                             {"random-epoch", no_argument, NULL, 'e'},
                                             {"redis", required_argument, NULL, 'r'},
                                             {"sentinel", required_argument, NULL, 'S'},
                                             {"master", required_argument, NULL, 'M'},
                                             {"redis-auth", required_argument, NULL, 'R'},
                                             {"sentinel-auth", required_argument, NULL, 'A'},
                                             {"max-lag-ms", required_argument, NULL, 'l'},
                                             {"help", no_argument, NULL, 'h'},
                                             {0}};

static redis_address redis_address_option(const char *text)
{
    struct sockaddr_in parsed = address_option(text);
    redis_address address = {.port = ntohs(parsed.sin_port)};
    inet_ntop(AF_INET, &parsed.sin_addr, address.host, sizeof address.host);
    return address;
}

static void add_sentinel(sentinel_settings *sentinels, const char *text)
{
    redis_address address = redis_address_option(text);
    for (size_t i = 0; i < sentinels->count; i++)
        if (is_same_address(&sentinels->addresses[i], &address))
            die(text, "this Sentinel is given twice");
    if (sentinels->count == MAX_SENTINELS)
        die("--sentinel", "want at most 9");
    sentinels->addresses[sentinels->count++] = address;
}

static void take_option(server_options *options, int option, const char *text)
{
    switch (option) {
    case 'a':
        options->address = text;
        break;
    case 's':
        options->serial_path = text;
        break;
    case 'b':
        options->baud = ranged_option("--baud", text, 1200, 1000000);
        break;
    case 'm':
        options->cell.mtu = ranged_option("--mtu", text, MOBCACHE_MIN_MTU, MAX_FRAME);
        break;
    case 'B':
        options->cell.bits_per_second = ranged_option("--bits-per-second", text, 1, UINT32_MAX);
        break;
    case 'i':
        options->cell.interval_us = ranged_option("--interval-ms", text, 50, 3600000) * 1000;
        break;
    case 'n':
        options->cell.reports = ranged_option("--reports", text, 1, 50);
        break;
    case 'p':
        options->cell.publishing.is_on = true;
        break;
    case 'c':
        options->cell.publishing.is_on = true;
        publishing_load_cycle(&options->cell.publishing, text);
        break;
    case 'C':
        options->cell.publishing.cycle_percent = ranged_option("--cycle-percent", text, 1, 100);
        break;
    case 'k':
        options->cell.key_path = text;
        break;
    case 'e':
        while (!options->cell.nonce)
            randombytes_buf(&options->cell.nonce, sizeof options->cell.nonce);
        break;
    case 'r':
        options->redis.address = redis_address_option(text);
        break;
    case 'S':
        add_sentinel(&options->redis.sentinels, text);
        break;
    case 'M':
        options->redis.sentinels.master_name = text;
        break;
    case 'R':
        options->redis_auth_path = text;
        break;
    case 'A':
        options->sentinel_auth_path = text;
        break;
    case 'l':
        options->cell.max_lag_us = ranged_option("--max-lag-ms", text, 20, 60000) * 1000;
        break;
    default:
        fputs(usage, option == 'h' ? stdout : stderr);
        exit(option == 'h' ? 0 : 2);
    }
}

static void complete_link(server_options *options)
{
    cell_settings *settings = &options->cell;
    if (options->serial_path && options->address)
        die("--serial", "cannot be used with --address");
    if (options->baud && !options->serial_path)
        die("--baud", "needs --serial");
    if (!options->address)
        options->address = DEFAULT_ADDRESS;
    if (!options->baud)
        options->baud = DEFAULT_BAUD;
    if (!settings->mtu)
        settings->mtu = options->serial_path ? SERIAL_MTU : MAX_FRAME;
    /* Of every 10 bits on a serial line 8 are data, and a little of that goes to framing. */
    if (!settings->bits_per_second)
        settings->bits_per_second =
            options->serial_path ? options->baud / 10 * 7 : UDP_BITS_PER_SECOND;
    if (!cell_settings_fit(settings))
        die("--interval-ms", "too short for this link; raise it, or lower --mtu");
}

static void complete_publishing(publishing_settings *publishing)
{
    if (publishing->cycle_percent && !publishing->cycle_count)
        die("--cycle-percent", "needs --cycle");
    if (!publishing->cycle_percent)
        publishing->cycle_percent = DEFAULT_CYCLE_PERCENT;
}

static void complete_store(server_options *options)
{
    redis_settings *redis = &options->redis;
    sentinel_settings *sentinels = &redis->sentinels;
    options->uses_redis = redis->address.port || sentinels->count;
    if (redis->address.port && sentinels->count)
        die("--sentinel", "cannot be used with --redis");
    if (!sentinels->count && (sentinels->master_name || options->sentinel_auth_path))
        die(sentinels->master_name ? "--master" : "--sentinel-auth", "needs --sentinel");
    if (!options->uses_redis && options->redis_auth_path)
        die("--redis-auth", "needs --redis or --sentinel");
    if (options->uses_redis && options->cell.nonce)
        die("--random-epoch", "is for the built-in store, since Redis has an epoch of its own");
    if (!sentinels->master_name)
        sentinels->master_name = "mymaster";
    load_credentials(&redis->login, options->redis_auth_path, "MOBCACHE_REDIS_USER",
                     "MOBCACHE_REDIS_PASSWORD");
    load_credentials(&sentinels->login, options->sentinel_auth_path, "MOBCACHE_SENTINEL_USER",
                     "MOBCACHE_SENTINEL_PASSWORD");
}

void parse_server_options(server_options *options, int argc, char **argv)
{
    *options = (server_options){.cell = {.interval_us = 1000000, .max_lag_us = 250000}};
    for (int option; (option = getopt_long(argc, argv, "", long_options, NULL)) != -1;)
        take_option(options, option, optarg);
    if (optind < argc)
        die(argv[optind], "not an option; try --help");
    complete_link(options);
    complete_publishing(&options->cell.publishing);
    complete_store(options);
}
