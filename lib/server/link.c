/* The downlink: pacing frames onto it, and taking a slot's phases in turn. */
#include "server/policy.h"

#define LINK_BUSY_RETRY_US 1000u

uint64_t mobc_air_us(const mobcache_server *server, uint64_t bytes)
{
    uint64_t rate = server->config.bits_per_second;
    return rate && bytes ? (bytes * 8000000 - 1) / rate + 1 : 0;
}

mobc_header mobc_server_header(const mobcache_server *server, uint32_t type)
{
    const mobcache_server_config *config = &server->config;
    return (mobc_header){type,           config->database,     config->epoch,
                         config->sender, server->sequence + 1, server->stats.stamp};
}

void mobc_server_begin(mobcache_server *server, mobc_writer *out, uint32_t type)
{
    mobc_header header = mobc_server_header(server, type);
    mobc_frame_begin(out, server->frame, server->config.mtu, &header);
}

uint32_t mobc_server_overhead(const mobcache_server *server)
{
    uint8_t scratch[MOBCACHE_MIN_MTU];
    mobc_header header = mobc_server_header(server, MOBC_FRAME_ITEM);
    mobc_writer out;
    mobc_frame_begin(&out, scratch, sizeof scratch, &header);
    return (uint32_t)(sizeof scratch - mobc_room(&out));
}

bool mobc_server_send(mobcache_server *server, size_t size, size_t air_size, uint64_t *next)
{
    const mobcache_server_config *config = &server->config;
    uint64_t now = server->clock.now, ends_at = now + mobc_air_us(server, air_size);
    if (server->phase != MOBC_PHASE_REPORT && ends_at > server->report_at) {
        *next = server->report_at;
        return false;
    }
    if (config->send(config->user, server->frame, size, air_size) == MOBCACHE_BUSY) {
        *next = now + mobc_max(LINK_BUSY_RETRY_US, mobc_air_us(server, MOBCACHE_MIN_MTU));
        return false;
    }
    server->free_at = ends_at;
    server->stats.frames_sent++;
    server->stats.bytes_sent += air_size;
    *next = now;
    return true;
}

bool mobc_server_send_message(mobcache_server *server, const mobc_writer *out, uint64_t *next)
{
    size_t size = mobc_frame_seal(out, server->frame);
    bool sent = mobc_server_send(server, size, size, next);
    server->sequence += sent;
    return sent;
}

static uint64_t step_extras(mobcache_server *server)
{
    if (server->replies_due)
        return mobc_step_reply(server);
    uint64_t next = server->clock.now;
    mobc_server_policy *policy = server->items_only ? NULL : server->policies;
    for (; policy; policy = policy->next) {
        mobc_writer out;
        if (policy->hooks->compose && policy->hooks->compose(policy, server, &out)) {
            if (mobc_server_send_message(server, &out, &next))
                policy->hooks->sent(policy, server);
            return next;
        }
    }
    server->phase = MOBC_PHASE_SCHEDULE;
    return next;
}

static uint64_t step_server(mobcache_server *server)
{
    if (server->clock.now < server->free_at)
        return server->free_at;
    if (server->clock.now >= server->report_at)
        server->phase = MOBC_PHASE_REPORT;
    if (server->phase == MOBC_PHASE_REPORT)
        return mobc_step_report(server);

    uint64_t next = server->phase == MOBC_PHASE_EXTRAS     ? step_extras(server)
                    : server->phase == MOBC_PHASE_SCHEDULE ? mobc_step_schedule(server)
                                                           : mobc_step_items(server);
    return mobc_min(next, server->report_at);
}

mobcache_status mobcache_server_poll(mobcache_server *server, uint64_t *poll_at_us)
{
    if (!server || !poll_at_us)
        return MOBCACHE_INVALID;
    if (server->busy)
        return MOBCACHE_BUSY;
    server->busy = true;
    mobc_clock_read(&server->clock, server->config.clock, server->config.user);
    uint64_t next;
    do
        next = step_server(server);
    while (next <= server->clock.now);
    *poll_at_us = mobc_clock_to_caller(&server->clock, next);
    server->busy = false;
    return MOBCACHE_OK;
}
