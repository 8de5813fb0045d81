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
    config->mtu = mobc_default(config->mtu, MOBC_DEFAULT_SERVER_MTU);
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
    uint64_t interval_us = config->long_interval_us + config->interval_us;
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
    mobc_downlink link;
    const char *rejected = mobc_downlink_init(&link, config);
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
    mobcache_server unused, *placed = mobc_take(block, sizeof *placed);
    mobcache_server *server = placed ? placed : &unused;
    mobc_downlink_lay_out(&server->link, block, config);
    mobc_updates_lay_out(&server->history, block, config, server->link.clock.now);
    mobc_item_requests_lay_out(&server->requests, block, config->max_requests);
    mobc_replies_lay_out(&server->replies, block, config, &server->link);
    mobc_reporter_lay_out(&server->reporter, block, config, &server->link, &server->history);
    mobc_transfers_lay_out(&server->transfers, block, &server->link, &server->history);
    mobc_scheduler_init(&server->scheduler, &server->link, &server->requests, &server->transfers);
    if (mobc_air_is_fleet(&server->link.air))
        server->sweep = mobc_sweep_lay_out(block, config, &server->link, &server->scheduler);
    return placed;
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
    if (server->busy)
        return MOBCACHE_BUSY;
    if (stamp <= server->history.stamp || stamp == UINT64_MAX)
        return MOBCACHE_INVALID;
    if (mobc_number_size(stamp) > server->link.max_stamp_size)
        return MOBCACHE_TOO_LARGE;
    server->busy = true;
    mobc_downlink_read_clock(&server->link);
    if (server->link.packer)
        mobc_packer_note_change(server->link.packer);
    mobc_updates_advance(&server->history, stamp);
    mobc_reporter_note_change(&server->reporter);
    return MOBCACHE_OK;
}

mobcache_status mobcache_server_update(mobcache_server *server, const uint64_t *ids, size_t count,
                                       uint64_t stamp)
{
    if (!server || (!ids && count))
        return MOBCACHE_INVALID;
    mobcache_status status =
        begin_history_change(server, stamp ? stamp : server->history.stamp + 1);
    if (status != MOBCACHE_OK)
        return status;
    for (size_t i = 0; i < count; i++) {
        bool forgot = mobc_updates_record(&server->history, ids[i], server->link.clock.now);
        server->overflows += forgot && server->history.floor > server->reporter.stamps[0];
        for (mobc_server_policy *policy = server->policies; policy; policy = policy->next)
            if (policy->hooks->updated)
                policy->hooks->updated(policy, server, ids[i]);
    }
    server->busy = false;
    return MOBCACHE_OK;
}

mobcache_status mobcache_server_skip(mobcache_server *server, uint64_t stamp)
{
    mobcache_status status = server ? begin_history_change(server, stamp) : MOBCACHE_INVALID;
    if (status != MOBCACHE_OK)
        return status;
    mobc_updates_forget_all(&server->history, server->link.clock.now);
    for (mobc_server_policy *policy = server->policies; policy; policy = policy->next)
        if (policy->hooks->skipped)
            policy->hooks->skipped(policy, server);
    server->busy = false;
    return MOBCACHE_OK;
}

mobcache_status mobcache_server_mark_reported(mobcache_server *server)
{
    if (server && server->busy)
        return MOBCACHE_BUSY;
    if (!server || server->reporter.sent)
        return MOBCACHE_INVALID;
    mobc_reporter_note_ir(&server->reporter);
    return MOBCACHE_OK;
}

mobcache_status mobcache_server_receive(mobcache_server *server, const uint8_t *frame, size_t size)
{
    if (!server || !frame)
        return MOBCACHE_INVALID;
    if (server->busy)
        return MOBCACHE_BUSY;
    server->busy = true;
    mobcache_status status = mobc_server_uplink_receive(server, frame, size);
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
    uint64_t next = mobc_period_run(server);
    *poll_at_us = mobc_clock_to_caller(&server->link.clock, next);
    server->busy = false;
    return MOBCACHE_OK;
}

mobcache_status mobcache_server_get_stats(const mobcache_server *server,
                                          mobcache_server_stats *stats)
{
    if (!server)
        return MOBCACHE_INVALID;
    const mobc_item_requests *requests = &server->requests;
    const mobc_sweep none = {0}, *sweep = server->sweep ? server->sweep : &none;
    uint32_t taken =
        server->scheduler.planned + server->transfers.count + mobc_sweep_waiting(sweep);
    uint64_t backlog = mobc_item_requests_waiting(requests) + taken;
    mobcache_server_stats ours = {
        .queued = requests->ordinary.count + requests->priority.count + taken,
        .stamp = server->history.stamp,
        .floor = server->history.floor,
        .reports = server->reporter.sent,
        .items_sent = server->transfers.completed + sweep->sent,
        .frames_sent = server->link.frames_sent,
        .bytes_sent = server->link.bytes_sent,
        .requests = requests->received,
        .merged = requests->merged + sweep->merged,
        .shed = requests->shed + server->replies.shed + server->transfers.failed_reads +
                server->scheduler.shed,
        .malformed = server->malformed,
        .foreign = server->foreign,
        .epoch = server->link.epoch,
        .ahead = server->ahead,
        .overflows = server->overflows,
        .backlog = backlog,
        .backlog_us = backlog * server->scheduler.item_us,
    };
    return mobc_export(stats, &ours, sizeof ours);
}

mobcache_status mobcache_server_verify(const mobcache_server *server)
{
    if (!server)
        return MOBCACHE_INVALID;
    bool is_intact =
        mobc_updates_verify(&server->history) && mobc_item_requests_verify(&server->requests) &&
        mobc_replies_verify(&server->replies) && mobc_transfers_verify(&server->transfers) &&
        mobc_scheduler_verify(&server->scheduler) &&
        (!server->sweep || mobc_sweep_verify(server->sweep));
    return is_intact ? MOBCACHE_OK : MOBCACHE_MALFORMED;
}
