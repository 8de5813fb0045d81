/* The uplink: batching what is due into requests, and when to ask again. */
#include "client/policy.h"

#define REQUEST_FIRST_BACKOFF_US 2048u
#define REQUEST_MAX_BACKOFF_US 1000000u
#define REQUEST_MAX_IDLE_ROUNDS 4u

uint64_t mobc_retry_time(mobcache_client *client, uint32_t asked, bool priority)
{
    /* An item is due in the round after the next IR. Asking again late in that round loses no time,
     * since the server would hold the request for the IR after anyway. */
    uint64_t start = mobc_max(client->clock.now, priority ? 0 : mobc_radio_next_ir(client));
    uint32_t round = priority ? mobc_radio_period(client) : mobc_radio_interval(client);
    uint32_t idle_rounds =
        mobc_client_random(client, mobc_min32(asked / 3, REQUEST_MAX_IDLE_ROUNDS) + 1);
    uint32_t into_round = round / 2 + round / 8 + mobc_client_random(client, round / 4);
    return start + (uint64_t)idle_rounds * round + into_round;
}

static bool is_due(const mobcache_client *client, const mobc_want *want)
{
    return want->flags & MOBC_WANT_MISSING && want->ask_at <= client->clock.now &&
           want->deadline > client->clock.now && !(want->flags & MOBC_WANT_PREFETCH && want->asked);
}

/* `priority` is MOBC_WANT_PRIORITY or zero. */
static void write_wants(mobcache_client *client, mobc_writer *out, uint32_t priority)
{
    uint8_t *section = mobc_section_begin(out, priority ? MOBC_ASK_PRIORITY : MOBC_ASK_ITEMS);
    for (mobc_want *want = client->wants; want < client->wants_end; want++) {
        if ((want->flags & MOBC_WANT_PRIORITY) == priority && is_due(client, want) && !out->full &&
            mobc_number_size(want->id) <= mobc_room(out)) {
            mobc_put(out, want->id);
            want->flags |= MOBC_WANT_IN_FRAME;
        }
    }
    mobc_section_end(out, section);
}

static void note_wants_sent(mobcache_client *client)
{
    /* One draw for the frame, so that its items are retried together. */
    uint64_t retry_at[2] = {0, 0};
    for (mobc_want *want = client->wants; want < client->wants_end; want++) {
        if (!(want->flags & MOBC_WANT_IN_FRAME))
            continue;
        if (!(want->flags & (MOBC_WANT_MISSED | MOBC_WANT_PREFETCH))) {
            want->flags |= MOBC_WANT_MISSED;
            mobc_count(&client->stats.misses);
        }
        if (want->asked)
            mobc_count(&client->stats.retries);
        if (want->asked < UINT8_MAX)
            want->asked++;
        bool priority = want->flags & MOBC_WANT_PRIORITY;
        if (!retry_at[priority])
            retry_at[priority] = mobc_retry_time(client, want->asked, priority);
        want->ask_at = retry_at[priority];
    }
}

/* False if there was nothing to send, or the transport was busy. */
static bool send_request(mobcache_client *client)
{
    const mobcache_client_config *config = &client->config;
    mobc_header header = {
        .type = MOBC_FRAME_REQUEST, .database = config->database, .epoch = client->stats.epoch};
    mobc_writer out;
    mobc_frame_begin(&out, client->frame, config->mtu, &header);
    const uint8_t *empty = out.at;
    mobc_wants_clear(client, MOBC_WANT_IN_FRAME);
    write_wants(client, &out, MOBC_WANT_PRIORITY);
    write_wants(client, &out, 0);
    MOBC_NOTIFY(client, compose, client, &out, out.at != empty);
    if (out.at == empty)
        return false;

    size_t size = mobc_frame_seal(&out, client->frame);
    if (config->send(config->user, client->frame, size, size) == MOBCACHE_BUSY) {
        uint32_t backoff = mobc_default(client->send_backoff_us, REQUEST_FIRST_BACKOFF_US);
        client->send_at = client->clock.now + (backoff / 2 + mobc_client_random(client, backoff));
        client->send_backoff_us = mobc_min32(2 * backoff, REQUEST_MAX_BACKOFF_US);
        return false;
    }
    client->send_backoff_us = 0;
    mobc_count(&client->stats.requests);
    note_wants_sent(client);
    MOBC_NOTIFY(client, sent, client);
    return true;
}

void mobc_requests_plan(const mobcache_client *client, mobcache_wake *wake, uint64_t time)
{
    mobc_lower_to(&wake->poll_at_us, mobc_max(time, client->send_at));
}

void mobc_requests_send(mobcache_client *client)
{
    if (client->send_at <= client->clock.now)
        while (send_request(client))
            continue;
}
