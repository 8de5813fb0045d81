#include "gateway/options.h"

#include "gateway/net.h"
#include "links/presets.h"

#include "cli/options.h"

#include <mobcache/seal.h>

#include <errno.h>
#include <getopt.h>
#include <ini.h>
#include <stdlib.h>
#include <string.h>

#define MAX_CONFIG_LINE 4096

static const char *link_name(size_t index)
{
    return link_preset_at(index) ? link_preset_at(index)->name : NULL;
}

static const char *modem_name(size_t index)
{
    return index == MODEM_KISS ? "kiss" : index == MODEM_SLIP ? "slip" : NULL;
}

static const char *format_name(size_t index)
{
    static const char *const names[] = {"table", "csv", "json", NULL};
    return names[index];
}

/* clang-format off */
#define ROW(name, kind, field, argument, least, most, choice, help) \
    {name, kind, offsetof(gateway_options, field), argument, help, least, most, choice}
#define HEADING(text) {.name = (text), .kind = OPTION_HEADING}
#define FLAG(name, field, help) ROW(name, OPTION_FLAG, field, NULL, 0, 0, NULL, help)
#define TEXT(name, field, argument, help) ROW(name, OPTION_TEXT, field, argument, 0, 0, NULL, help)
#define COUNT(name, field, least, most, help) \
    ROW(name, OPTION_COUNT, field, "N", least, most, NULL, help)

static const option table[] = {
    TEXT("config", config, "FILE", "holds options, one a line, as NAME = VALUE"),
    FLAG("help", help, NULL),

    HEADING("The store:"),
    TEXT("db", db, "FILE", "an SQLite file [mobcache.db]"),
    TEXT("redis", redis, "HOST:PORT", "use this Redis instead"),
    TEXT("sentinel", sentinel, "HOST:PORT",
         "use the master that most Sentinels name; repeat the option for each"),
    TEXT("master", master, "NAME", "what the Sentinels call that master [mymaster]"),
    TEXT("redis-auth", redis_auth, "FILE", "holds a password, or a user and on the next line a "
         "password [MOBCACHE_REDIS_USER and MOBCACHE_REDIS_PASSWORD]"),
    TEXT("sentinel-auth", sentinel_auth, "FILE",
         "the same for the Sentinels [MOBCACHE_SENTINEL_USER and MOBCACHE_SENTINEL_PASSWORD]"),
    COUNT("max-lag-ms", max_lag_ms, 20, 60000, "how far a frame may lag the store [250]"),
    TEXT("state", state, "FILE",
         "what this gateway remembers through a restart [the SQLite file's name and .state]"),
    FLAG("random-epoch", random_epoch, NULL),

    HEADING("The modem:"),
    TEXT("address", address, "HOST:PORT", "broadcast by UDP [" DEFAULT_ADDRESS "]"),
    TEXT("serial", serial, "DEVICE", "use a radio modem on this serial line instead"),
    ROW("modem", OPTION_CHOICE, modem, "NAME", 0, 0, modem_name, "its framing [kiss]"),
    COUNT("baud", baud, 1200, 1000000, "of the serial line [115200]"),
    TEXT("forwarder", forwarder, "[HOST:]PORT",
         "or listen here for a LoRa packet forwarder; the host is 127.0.0.1 by default"),
    ROW("frequency", OPTION_NUMBER, frequency_mhz, "MHZ", 100, 2500, NULL,
        "on which the forwarder sends [the link's]"),
    TEXT("power", power_dbm, "DBM", "with which the forwarder sends [the link's]"),

    HEADING("The link:"),
    ROW("link", OPTION_CHOICE, link, "NAME", 0, 0, link_name,
        "a preset for the options below [plain, or lora-sf9 for a forwarder]"),
    ROW("interval", OPTION_NUMBER, interval_s, "S", 0.05, 86400, NULL,
        "from one invalidation report (IR) to the next [1]"),
    COUNT("interval-ms", interval_ms, 50, 3600000, "the interval in milliseconds [1000]"),
    COUNT("reports", reports, 1, 255, "in an interval: the IR, and updated reports after it [5]"),
    COUNT("window", window, 1, 255, "intervals that an IR reaches back [10]"),
    COUNT("mtu", mtu, MOBCACHE_MIN_MTU, MAX_FRAME,
          "the largest frame, with its seal or signature [1200, or 240 on a serial line]"),
    ROW("duty-cycle", OPTION_SHARE, duty_cycle, "P", 1e-5, 1, NULL,
        "the most of the time that the gateway may transmit, such as 1% [no limit]"),
    COUNT("downlink-rate", bits_per_second, 1, UINT32_MAX,
          "in bits a second [10000000, or what the serial line carries]"),
    COUNT("bits-per-second", bits_per_second, 1, UINT32_MAX, "the rate of the downlink"),
    COUNT("frame-overhead", frame_overhead, 0, 65535, "bytes that the modem adds to a frame [0]"),
    COUNT("preamble", preamble, 6, 65535, "symbols that the modem sends before a LoRa frame [8]"),
    TEXT("fleet", fleet, "yes|no",
         "send the frames for fleets, which need devices of 1.2 or later [no; yes with a preset]"),
    COUNT("hold-ms", hold_ms, 1, 60000,
          "how much the modem's delay may vary [0, or 20 for a forwarder]"),

    HEADING("What is sent:"),
    COUNT("database", database, 0, UINT32_MAX, "devices ignore the frames of any other [0]"),
    FLAG("publish", publish, "send each change unasked"),
    COUNT("repeats", repeats, 0, 255, "and again in so many further intervals [0]"),
    TEXT("cycle", cycle, "FILE", "publish, and send the keys in this file, one a line, in turn"),
    COUNT("cycle-percent", cycle_percent, 1, 100, "the most of the air time that those take [10]"),
    COUNT("max-value-size", max_value_size, 1, MOBCACHE_MAX_ITEM, "in bytes [268435455]"),
    ROW("upfront", OPTION_SHARE, upfront, "P", 0, 3, NULL,
        "repair fragments sent unasked, as a share of a value's own [0]"),
    TEXT("seal", seal, "FILE", "encrypt and authenticate the frames, with keys from keygen"),
    COUNT("gateway-number", gateway_number, 1, MOBCACHE_SEAL_MAX_GATEWAY,
          "gateways that share those keys must each have their own [drawn at random]"),
    TEXT("key", key, "FILE", "sign the frames with this server key from udp-keygen"),
    TEXT("capture", capture, "FILE", "append every frame to this file, for 'mobcache dump'"),

    HEADING("Feeds:"),
    TEXT("mqtt", mqtt, "HOST[:PORT]", "each retained topic under the prefix there is an item"),
    TEXT("mqtt-prefix", mqtt_prefix, "TEXT", "the rest of a topic is the key [mobcache/items/]"),
    TEXT("mqtt-auth", mqtt_auth, "FILE", "holds a user and on the next line a password "
         "[MOBCACHE_MQTT_USER and MOBCACHE_MQTT_PASSWORD]"),
    TEXT("mqtt-ca", mqtt_ca, "FILE", "use TLS, and trust the authorities in this file"),
    TEXT("key-column", key_column, "NAME", "for import: a name in the header, or a number from 1"),
    TEXT("value-column", value_column, "NAME", "the same for the values"),
    TEXT("header", header, "yes|no", "whether the first row names the columns [as it seems]"),
    TEXT("separator", separator, "CHAR", "between the columns, or 'tab' [as it seems]"),

    HEADING("The fleet:"),
    TEXT("http", http, "[HOST:]PORT",
         "serve the status page and /metrics here; the host is 127.0.0.1 by default"),
    TEXT("mqtt-devices", mqtt_devices, "TEXT",
         "each device has a retained topic under this prefix [mobcache-devices/]"),
    ROW("format", OPTION_CHOICE, format, "NAME", 0, 0, format_name, "for devices [table]"),
};
/* clang-format on */

enum {
    ROW_COUNT = sizeof table / sizeof *table,
    FIRST_ROW_CODE = 256 /* above what getopt_long returns for a mistake */
};

static bool is_offered(const option *row, const char *const *only)
{
    while (only && *only && strcmp(*only, row->name) != 0)
        only++;
    return !only || *only;
}

void options_explain(const char *const *only)
{
    for (const option *row = table; row < table + ROW_COUNT; row++)
        if (is_offered(row, only))
            options_print_help((const option[]){*row, {0}});
}

static void take_option(gateway_options *options, const option *row, const char *text)
{
    option_store(row, text, options);
    if (row->offset != offsetof(gateway_options, sentinel))
        return;
    size_t count = 0;
    while (options->sentinels[count])
        count++;
    if (count == MAX_SENTINELS)
        die("--sentinel", "want at most 9");
    options->sentinels[count] = text;
}

typedef struct {
    gateway_options *options;
    bool is_overridden[ROW_COUNT]; /* by the command line */
} config_reading;

/* Returns zero, as inih wants, if the line is wrong. */
static int take_config_line(void *user, const char *section, const char *name, const char *value)
{
    /* The options point to these copies for as long as the program runs. */
    static char **values;
    static size_t value_count;
    (void)section;
    config_reading *reading = user;
    name += strspn(name, "-");
    const option *row = table;
    while (row < table + ROW_COUNT && (row->kind == OPTION_HEADING || strcmp(row->name, name) != 0))
        row++;
    if (row == table + ROW_COUNT)
        return 0;
    if (reading->is_overridden[row - table])
        return 1;
    if (row->kind == OPTION_FLAG) {
        if (value && strcmp(value, "yes") != 0 && strcmp(value, "true") != 0)
            return !strcmp(value, "no") || !strcmp(value, "false");
        value = "";
    } else if (!value || !*value) {
        return 0;
    }
    values = make_room(values, value_count, sizeof *values);
    values[value_count] = copy_bytes(value, strlen(value));
    take_option(reading->options, row, values[value_count++]);
    return 1;
}

static void read_config(config_reading *reading, const char *path)
{
    ini_allow_no_value = true;
    ini_allow_multiline = false;
    ini_inline_comment_prefixes = "#";
    ini_max_line = MAX_CONFIG_LINE;
    FILE *file = fopen(path, "r");
    int line = file ? ini_parse_file(file, take_config_line, reading) : 0;
    if (!file || ferror(file))
        die(path, strerror(errno));
    fclose(file);
    if (line)
        usage_error("%s:%d: want NAME = VALUE with a name from --help, and yes or no for a flag",
                    path, line);
}

static void check_combination(const gateway_options *options)
{
    const struct {
        bool is_wrong;
        const char *option, *why;
    } rules[] = {
        {options->serial && options->address, "--serial", "cannot be used with --address"},
        {options->forwarder && (options->serial || options->address), "--forwarder",
         "cannot be used with --serial or --address"},
        {options->baud && !options->serial, "--baud", "needs --serial"},
        {options->modem != MODEM_KISS && !options->serial && !options->is_udp_server, "--modem",
         "needs --serial"},
        {options->gateway_number && !options->seal && !options->mqtt, "--gateway-number",
         "needs --seal or --mqtt"},
        {(options->frequency_mhz > 0 || options->power_dbm) && !options->forwarder,
         options->power_dbm ? "--power" : "--frequency",
         "needs --forwarder; a serial modem keeps its own radio settings"},
        {options->interval_s > 0 && options->interval_ms, "--interval",
         "cannot be used with --interval-ms"},
        {options->cycle_percent && !options->cycle, "--cycle-percent", "needs --cycle"},
        {options->repeats && !options->publish && !options->cycle, "--repeats", "needs --publish"},
        {options->seal && options->key, "--seal", "cannot be used with --key"},
        {options->db && uses_redis(options), "--db", "cannot be used with Redis"},
        {options->redis && options->sentinel, "--sentinel", "cannot be used with --redis"},
        {options->master && !options->sentinel, "--master", "needs --sentinel"},
        {options->sentinel_auth && !options->sentinel, "--sentinel-auth", "needs --sentinel"},
        {options->redis_auth && !uses_redis(options), "--redis-auth",
         "needs --redis or --sentinel"},
        {options->random_epoch && (uses_redis(options) || !options->is_udp_server),
         "--random-epoch",
         "is for the built-in store of udp-server, since the others keep their epochs"},
        {(options->mqtt_prefix || options->mqtt_devices || options->mqtt_auth ||
          options->mqtt_ca) &&
             !options->mqtt,
         "--mqtt", "is needed by the other options for MQTT"},
    };
    for (size_t i = 0; i < sizeof rules / sizeof *rules; i++)
        if (rules[i].is_wrong)
            die(rules[i].option, rules[i].why);
}

size_t options_read(gateway_options *options, int argc, char **argv, const char *const *only)
{
    struct option offered[ROW_COUNT + 1] = {{0}}, *next = offered;
    for (int i = 0; i < ROW_COUNT; i++)
        if (table[i].kind != OPTION_HEADING && is_offered(&table[i], only))
            *next++ = (struct option){table[i].name, table[i].kind != OPTION_FLAG, NULL,
                                      FIRST_ROW_CODE + i};

    config_reading reading = {.options = options};
    size_t word_count = 0;
    /* Only two dashes start an option, so that a value such as -5 needs no quoting. */
    for (bool takes_options = true; optind < argc;) {
        if (!takes_options || strncmp(argv[optind], "--", 2) != 0) {
            argv[++word_count] = argv[optind++];
        } else if (!argv[optind][2]) {
            takes_options = false;
            optind++;
        } else {
            int row = getopt_long(argc, argv, "+", offered, NULL) - FIRST_ROW_CODE;
            if (row < 0)
                die("usage", "try --help");
            take_option(options, &table[row], optarg);
            reading.is_overridden[row] = true;
        }
    }
    memmove(argv, argv + 1, word_count * sizeof *argv);
    argv[word_count] = NULL;

    if (options->config)
        read_config(&reading, options->config);
    check_combination(options);
    if (!options->max_lag_ms)
        options->max_lag_ms = 250;
    if (!options->max_value_size)
        options->max_value_size = MOBCACHE_MAX_ITEM;
    if (!options->db && !uses_redis(options) && !options->is_udp_server)
        options->db = "mobcache.db";
    return word_count;
}
