#include "gateway/cell/serving.h"

#include <stdlib.h>
#include <string.h>

#define LEAST_HISTORY 4096u
#define MOST_HISTORY (1u << 20)
#define DEFAULT_CYCLE_PERCENT 10u
/* The server copies a value up to this size, and reads a larger one by range. */
#define MOST_COPIED_BYTES 4096u
/* On the air, this sender marks an epoch that was made from a nonce. */
#define RESERVED_SENDER 0x3fffu
/* Every frame names its sender, and a number below this takes three bytes. */
#define SENDER_LIMIT (1u << 21)

/* Nonzero only while a server is being made: see make_server. */
static uint64_t pinned_time_us;

/* The time of day as it was at the start, plus the time since. No step of the system's clock can
 * disturb it, and it goes on through a restart, so the server can keep its phase. */
static uint64_t server_clock(void *unused)
{
    static uint64_t offset_us;
    if (!offset_us)
        offset_us = wall_clock_us() - now_us(unused);
    return pinned_time_us ? pinned_time_us : now_us(unused) + offset_us;
}

uint64_t serving_poll(serving *self)
{
    uint64_t poll_at_us;
    require(mobcache_server_poll(self->server, &poll_at_us));
    uint64_t now = server_clock(NULL);
    return now_us(NULL) + (poll_at_us > now ? poll_at_us - now : 0);
}

static void check_config(const serving *self)
{
    mobcache_server_config config = self->config;
    if (!config.nonce) {
        config.epoch = UINT32_MAX;
        config.sender = SENDER_LIMIT - 1;
    }
    size_t size;
    const char *field = "";
    if (mobcache_server_size(&config, &size, &field) == MOBCACHE_OK)
        return;
    const char *interval = self->options->is_udp_server ? "--interval-ms" : "--interval";
    if (!strcmp(field, "mtu"))
        die("--mtu", "too small for the frames' headers; raise it, or lower --database");
    if (!strcmp(field, "link.slot_us"))
        die(interval, "the time between two reports must be a whole number of the link's slots");
    if (!strcmp(field, "link.hold_us") && self->options->hold_ms)
        die("--hold-ms", "too long for the time between two reports; lower it or --reports, or "
                         "raise --interval");
    die(interval, "too short for this link; raise it, or lower --reports or --mtu");
}

void serving_init(serving *self, const gateway_options *options, radio *air, mobcache_send_fn send,
                  mobcache_read_fn read, void *user)
{
    self->options = options;
    self->publishing.is_on = options->publish || options->cycle;
    self->publishing.repeats = (uint32_t)options->repeats;
    self->publishing.cycle_percent =
        options->cycle_percent ? (uint32_t)options->cycle_percent : DEFAULT_CYCLE_PERCENT;
    if (options->cycle)
        publishing_load_cycle(&self->publishing, options->cycle,
                              options->is_udp_server ? parse_udp_key : parse_key);

    uint32_t max_value = (uint32_t)options->max_value_size;
    self->config = (mobcache_server_config){
        .struct_size = sizeof self->config,
        .database = (uint32_t)options->database,
        .max_history = LEAST_HISTORY,
        .max_item_size = max_value < MOST_COPIED_BYTES ? max_value : MOST_COPIED_BYTES,
        .clock = server_clock,
        .send = send,
        .read = read,
        .user = user};
    while (options->random_epoch && !self->config.nonce)
        randombytes_buf(&self->config.nonce, sizeof self->config.nonce);
    radio_describe(air, &self->config);
    check_config(self);
}

static void attach_repair(serving *self, item_table *items)
{
    mobcache_repair_server_config config = {
        .struct_size = sizeof config,
        .max_items = 256,
        .read_range = item_table_read_range,
        .user = items,
        .max_value_size = (uint32_t)self->options->max_value_size,
        .upfront_ppm = (uint32_t)(self->options->upfront * MOBCACHE_PPM)};
    size_t size;
    require(mobcache_repair_server_size(self->server, &config, &size, NULL));
    self->repair = allocate(size);
    require(mobcache_repair_server_attach(self->server, self->repair, size, &config));
}

/* A server counts its intervals from the time at which it is made. If that seems to be a multiple
 * of the interval, each start has the same phase, and devices find the reports where they expect.
 */
static void make_server(serving *self)
{
    uint64_t now = server_clock(NULL);
    pinned_time_us = now - now % self->config.long_interval_us;
    require(mobcache_server_new(&self->config, &self->server));
    pinned_time_us = 0;
}

void serving_update(serving *self, const store_answer *answer, uint64_t last_stamp)
{
    for (uint64_t stamp = serving_stats(self).stamp + 1; stamp <= last_stamp; stamp++)
        require(mobcache_server_update(self->server, &answer->updated[answer->head.stamp - stamp],
                                       1, stamp));
}

static void replay_reports(serving *self, const store_answer *answer, const gateway_state *past)
{
    for (size_t i = 0; i <= REPLAYED_INTERVALS; i++) {
        serving_update(self, answer,
                       i < REPLAYED_INTERVALS ? past->earlier_stamps[i] : past->reported.stamp);
        require(mobcache_server_mark_reported(self->server));
    }
}

void serving_start(serving *self, const store_answer *answer, const gateway_state *past,
                   item_table *items)
{
    serving_stop(self);
    mobcache_server_config *config = &self->config;
    /* Twice the need, so that a store that grows seldom needs another start. */
    while (config->max_history < 2 * answer->item_count && config->max_history < MOST_HISTORY)
        config->max_history *= 2;
    config->max_requests = config->max_history / 4;
    config->stamp = answer->head.stamp - answer->update_count;
    if (!config->nonce) {
        config->epoch = answer->head.epoch;
        do
            config->sender = randombytes_uniform(SENDER_LIMIT);
        while (config->sender == RESERVED_SENDER);
    }
    make_server(self);
    /* The publisher comes after the replay, so that it does not send those changes again. */
    if (past)
        replay_reports(self, answer, past);
    self->publisher = publishing_attach(&self->publishing, self->server, config->max_history);
    if (!self->options->is_udp_server)
        attach_repair(self, items);
    if (self->devices)
        self->statuses = exchange_attach(self->devices, self->server);
}

bool serving_is_outgrown(const serving *self, uint64_t item_count)
{
    return item_count > self->config.max_history && self->config.max_history < MOST_HISTORY;
}

void serving_stop(serving *self)
{
    self->shed_by_past_servers += serving_stats(self).shed;
    mobcache_server_free(self->server);
    free(self->publisher);
    free(self->repair);
    free(self->statuses);
    self->server = NULL;
    self->publisher = self->repair = self->statuses = NULL;
}

mobcache_server_stats serving_stats(const serving *self)
{
    mobcache_server_stats stats = {.struct_size = sizeof stats};
    if (self->server)
        require(mobcache_server_get_stats(self->server, &stats));
    return stats;
}

uint32_t serving_random_epoch(const serving *self)
{
    if (!self->config.nonce)
        return 0;
    mobcache_server_stats stats = {.struct_size = sizeof stats};
    mobcache_server *server;
    require(mobcache_server_new(&self->config, &server));
    require(mobcache_server_get_stats(server, &stats));
    mobcache_server_free(server);
    return stats.epoch;
}
