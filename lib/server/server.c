/* The server's public calls: each checks its arguments, and then calls the parts in order. */
#include "base/abi.h"
#include "server/state.h"

#define SERVER_MAX_REPLIES 4096u
#define SERVER_MAX_INTERVAL_US ((uint64_t)24 * 3600 * 1000000)

static void default_server_config(mobcache_server_config *config)
{
    if (!config->long_interval_us)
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
    if (config->nonce ? config->epoch != 0 : config->epoch == 0)
        return "epoch";
    if (config->nonce && config->sender)
        return "sender";
    if (config->stamp == UINT64_MAX)
        return "stamp";
    if (config->reports > UINT8_MAX)
        return "reports";
    if (config->window > UINT8_MAX)
        return "window";
    if (config->long_interval_us && config->interval_us)
        return "interval_us";
    uint64_t interval_us = mobc_configured_interval_us(config);
    if (interval_us / config->reports < MOBC_MIN_PERIOD_US || interval_us > SERVER_MAX_INTERVAL_US)
        return config->long_interval_us ? "long_interval_us" : "interval_us";
    if (config->max_history > MOBC_CACHE_MAX_ITEMS)
        return "max_history";
    if (config->max_requests > MOBC_CACHE_MAX_ITEMS)
        return "max_requests";
    if (config->max_replies > SERVER_MAX_REPLIES)
        return "max_replies";
    if (config->max_item_size > MOBCACHE_MAX_ITEM)
        return "max_item_size";
    if (config->mtu <
            mobc_least_mtu(config->struct_size, offsetof(mobcache_server_config, nonce)) ||
        config->mtu > MOBCACHE_MAX_MTU)
        return "mtu";
    if (config->reserved)
        return "reserved";
    const char *rejected = mobc_downlink_check(config);
    if (rejected)
        return rejected;
    if (!config->clock)
        return "clock";
    if (!config->send)
        return "send";
    return config->read ? NULL : "read";
}

static mobcache_server *lay_out_server(mobc_block *block, const mobcache_server_config *config)
{
    /* While the block only measures, the parts are laid out in a struct that is thrown away. */
    mobc_server_parts unused;
    mobcache_server *server = mobc_take(block, sizeof *server);
    mobc_server_parts *parts = server ? &server->parts : &unused;
    mobc_downlink_lay_out(&parts->link, block, config);
    mobc_updates_lay_out(&parts->history, block, config, parts->link.clock.now);
    mobc_item_requests_lay_out(&parts->requests, block, config->max_requests);
    mobc_replies_lay_out(&parts->replies, block, config, &parts->link);
    mobc_reporter_lay_out(&parts->reporter, block, config, &parts->link, &parts->history);
    mobc_transfers_lay_out(&parts->transfers, block, &parts->link, &parts->history);
    mobc_scheduler_init(&parts->scheduler, &parts->link, &parts->requests, &parts->transfers);
    mobc_server_policies_init(&parts->policies, server);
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

/* Starts a call that moves the history on to `stamp`. On success the server is left busy. */
static mobcache_status begin_history_change(mobcache_server *server, uint64_t stamp)
{
    mobc_server_parts *parts = &server->parts;
    if (server->busy)
        return MOBCACHE_BUSY;
    if (stamp <= parts->history.stamp || stamp == UINT64_MAX)
        return MOBCACHE_INVALID;
    if (!mobc_downlink_carries_stamp(&parts->link, stamp))
        return MOBCACHE_TOO_LARGE;
    server->busy = true;
    mobc_downlink_read_clock(&parts->link);
    mobc_downlink_note_change(&parts->link);
    mobc_updates_advance(&parts->history, stamp);
    mobc_reporter_note_change(&parts->reporter);
    return MOBCACHE_OK;
}

mobcache_status mobcache_server_update(mobcache_server *server, const uint64_t *ids, size_t count,
                                       uint64_t stamp)
{
    if (!server || (!ids && count))
        return MOBCACHE_INVALID;
    mobc_server_parts *parts = &server->parts;
    mobcache_status status = begin_history_change(server, stamp ? stamp : parts->history.stamp + 1);
    if (status != MOBCACHE_OK)
        return status;
    for (size_t i = 0; i < count; i++) {
        mobc_updates_record(&parts->history, ids[i], parts->link.clock.now);
        mobc_server_policies_updated(&parts->policies, ids[i]);
    }
    server->busy = false;
    return MOBCACHE_OK;
}

mobcache_status mobcache_server_skip(mobcache_server *server, uint64_t stamp)
{
    mobcache_status status = server ? begin_history_change(server, stamp) : MOBCACHE_INVALID;
    if (status != MOBCACHE_OK)
        return status;
    mobc_server_parts *parts = &server->parts;
    mobc_updates_forget_all(&parts->history, parts->link.clock.now);
    mobc_server_policies_skipped(&parts->policies);
    server->busy = false;
    return MOBCACHE_OK;
}

mobcache_status mobcache_server_receive(mobcache_server *server, const uint8_t *frame, size_t size)
{
    if (!server || !frame)
        return MOBCACHE_INVALID;
    if (server->busy)
        return MOBCACHE_BUSY;
    server->busy = true;
    mobcache_status status =
        mobc_server_uplink_receive(&server->uplink, &server->parts, frame, size);
    server->busy = false;
    return status;
}

mobcache_status mobcache_server_poll(mobcache_server *server, uint64_t *poll_at_us)
{
    if (!server || !poll_at_us)
        return MOBCACHE_INVALID;
    if (server->busy)
        return MOBCACHE_BUSY;
    server->busy = true;
    uint64_t next = mobc_period_run(&server->period, &server->parts);
    *poll_at_us = mobc_clock_to_caller(&server->parts.link.clock, next);
    server->busy = false;
    return MOBCACHE_OK;
}

mobcache_status mobcache_server_get_stats(const mobcache_server *server,
                                          mobcache_server_stats *stats)
{
    if (!server)
        return MOBCACHE_INVALID;
    const mobc_server_parts *parts = &server->parts;
    const mobc_item_requests *requests = &parts->requests;
    mobcache_server_stats ours = {
        .queued = requests->ordinary.count + requests->priority.count + parts->scheduler.planned +
                  parts->transfers.count,
        .stamp = parts->history.stamp,
        .floor = parts->history.floor,
        .reports = parts->reporter.sent,
        .items_sent = parts->transfers.completed,
        .frames_sent = parts->link.frames_sent,
        .bytes_sent = parts->link.bytes_sent,
        .requests = requests->received,
        .merged = requests->merged,
        .shed = requests->shed + parts->replies.shed + parts->transfers.failed_reads +
                parts->scheduler.shed,
        .malformed = server->uplink.malformed,
        .foreign = server->uplink.foreign,
        .epoch = parts->link.epoch,
        .ahead = server->uplink.ahead,
    };
    return mobc_export(stats, &ours, sizeof ours);
}

mobcache_status mobcache_server_verify(const mobcache_server *server)
{
    if (!server)
        return MOBCACHE_INVALID;
    const mobc_server_parts *parts = &server->parts;
    bool is_intact =
        mobc_updates_verify(&parts->history) && mobc_item_requests_verify(&parts->requests) &&
        mobc_replies_verify(&parts->replies) && mobc_transfers_verify(&parts->transfers) &&
        mobc_scheduler_verify(&parts->scheduler);
    return is_intact ? MOBCACHE_OK : MOBCACHE_MALFORMED;
}
