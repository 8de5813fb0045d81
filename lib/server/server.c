/* Making a server, and looking at one. */
#include "base/abi.h"
#include "server/state.h"

#define SERVER_MAX_REPLIES 4096u

static void default_server_config(mobcache_server_config *config)
{
    config->interval_us = mobc_default(config->interval_us, 20000000);
    config->reports = mobc_default(config->reports, 5);
    config->window = mobc_default(config->window, 10);
    config->max_history = mobc_default(config->max_history, 4096);
    config->max_requests = mobc_default(config->max_requests, 1024);
    config->max_replies = mobc_default(config->max_replies, 64);
    config->max_item_size = mobc_default(config->max_item_size, 1024);
    config->mtu = mobc_default(config->mtu, 1200);
}

static const char *check_server_config(const mobcache_server_config *config)
{
    if (!config->epoch)
        return "epoch";
    if (config->stamp == UINT64_MAX)
        return "stamp";
    if (config->reports > UINT8_MAX)
        return "reports";
    if (config->window > UINT8_MAX)
        return "window";
    uint32_t period_us = config->interval_us / config->reports;
    if (period_us < MOBC_MIN_PERIOD_US)
        return "interval_us";
    if (config->max_history > MOBC_CACHE_MAX_ITEMS)
        return "max_history";
    if (config->max_requests > MOBC_CACHE_MAX_ITEMS)
        return "max_requests";
    if (config->max_replies > SERVER_MAX_REPLIES)
        return "max_replies";
    if (config->max_item_size > MOBCACHE_MAX_ITEM)
        return "max_item_size";
    if (config->mtu < MOBCACHE_MIN_MTU || config->mtu > MOBCACHE_MAX_MTU)
        return "mtu";
    /* A slot must hold a report, a schedule and a fragment, with room to spare. */
    if (config->bits_per_second &&
        (uint64_t)config->mtu * 4 * 8000000 / period_us > config->bits_per_second)
        return "bits_per_second";
    if (!config->clock)
        return "clock";
    if (!config->send)
        return "send";
    return config->read ? NULL : "read";
}

static mobcache_server *lay_out_server(mobc_block *block, const mobcache_server_config *config)
{
    mobcache_server *server = mobc_take(block, sizeof *server);
    mobc_update_log history = {.updates = mobc_id_set_lay_out(block, config->max_history)};
    history.times = mobc_take(block, (uint64_t)config->max_history * sizeof *history.times);
    mobcache_report *report = mobc_report_lay_out(block, config->max_history);
    uint64_t *stamps = mobc_take(block, (config->window + config->reports) * sizeof *stamps);
    mobc_reply *replies = mobc_take(block, config->max_replies * sizeof *replies);
    mobcache_cache *requests = mobc_id_set_lay_out(block, config->max_requests);
    mobcache_cache *priority_requests = mobc_id_set_lay_out(block, config->max_requests);
    uint8_t *buffers = mobc_take(block, config->mtu + config->max_item_size);
    if (!server)
        return NULL;

    server->config = *config;
    server->stats.stamp = server->stats.floor = config->stamp;
    server->frame = buffers;
    server->transfer.value = buffers + config->mtu;
    server->period_us = config->interval_us / config->reports;
    server->history = history;
    server->report = report;
    server->ir_stamps = stamps;
    server->uir_stamps = stamps + config->window;
    server->uir_count = config->reports - 1;
    for (uint32_t i = 0; i < config->window + config->reports; i++)
        stamps[i] = config->stamp;
    server->replies = replies;
    server->requests = requests;
    server->priority_requests = priority_requests;

    mobc_clock_read(&server->clock, config->clock, config->user);
    server->report_at = server->history.complete_since = server->clock.now;
    return server;
}

static const char *measure_server(mobc_block *block, mobcache_server_config *config,
                                  const mobcache_server_config *given)
{
    if (!mobc_import(config, sizeof *config, given))
        return "struct_size";
    default_server_config(config);
    const char *rejected = check_server_config(config);
    if (!rejected)
        lay_out_server(block, config);
    return rejected;
}

mobcache_status mobcache_server_size(const mobcache_server_config *config, size_t *size,
                                     const char **field)
{
    mobc_block block = {0};
    mobcache_server_config resolved;
    const char *rejected = measure_server(&block, &resolved, config);
    return mobc_sized(rejected, &block, size, field);
}

mobcache_status mobcache_server_init(void *memory, size_t size,
                                     const mobcache_server_config *config, mobcache_server **server)
{
    mobc_block block = {0};
    mobcache_server_config resolved;
    if (!server || measure_server(&block, &resolved, config))
        return MOBCACHE_INVALID;
    mobcache_status status = mobc_block_open(&block, memory, size);
    if (status == MOBCACHE_OK)
        *server = lay_out_server(&block, &resolved);
    return status;
}

mobcache_status mobcache_server_get_stats(const mobcache_server *server,
                                          mobcache_server_stats *stats)
{
    if (!server)
        return MOBCACHE_INVALID;
    mobcache_server_stats now = server->stats;
    now.queued = mobc_cache_count(server->requests) + mobc_cache_count(server->priority_requests) +
                 server->plan_count + server->transfer.active;
    return mobc_export(stats, &now, sizeof now);
}

static bool id_set_is_sound(const mobcache_cache *set, uint64_t lowest, uint64_t highest)
{
    if (mobcache_cache_verify(set) != MOBCACHE_OK)
        return false;
    for (uint32_t entry = mobc_cache_next(set, MOBC_NO_ENTRY); entry != MOBC_NO_ENTRY;
         entry = mobc_cache_next(set, entry)) {
        if (mobc_entry_stamp(set, entry) < lowest)
            return false;
        lowest = mobc_entry_stamp(set, entry);
    }
    return lowest <= highest;
}

mobcache_status mobcache_server_verify(const mobcache_server *server)
{
    if (!server)
        return MOBCACHE_INVALID;
    bool sound =
        id_set_is_sound(server->history.updates, server->stats.floor, server->stats.stamp) &&
        id_set_is_sound(server->requests, 0, server->ir_count) &&
        id_set_is_sound(server->priority_requests, 0, server->ir_count) &&
        server->announced <= server->plan_count && server->plan_count <= MOBC_PLAN_SIZE &&
        server->reply_count <= server->config.max_replies;
    return sound ? MOBCACHE_OK : MOBCACHE_MALFORMED;
}
