#include "client/requests.h"

/* A prefetch is asked for only once. */
static bool is_due(const mobcache_client *client, const mobc_want *want)
{
    return want->flags & MOBC_WANT_MISSING && want->ask_at <= client->clock.now &&
           want->deadline > client->clock.now && !(want->flags & MOBC_WANT_PREFETCH && want->asked);
}

/* `priority` is MOBC_WANT_PRIORITY or zero. */
static void write_wants(mobcache_client *client, mobc_writer *out, uint32_t priority)
{
    uint8_t *section = mobc_section_begin(out, priority ? MOBC_ASK_PRIORITY : MOBC_ASK_ITEMS);
    for (mobc_want *want = client->wants.first; want < client->wants.end; want++) {
        if ((want->flags & MOBC_WANT_PRIORITY) == priority && is_due(client, want) && !out->full &&
            mobc_number_size(want->id) <= mobc_room(out)) {
            mobc_put(out, want->id);
            mobc_want_set_flag(want, MOBC_WANT_IN_FRAME, true);
        }
    }
    mobc_section_end(out, section);
}

static void note_wants_sent(mobcache_client *client)
{
    /* The frame's items share one random draw, so that they are retried together. */
    uint64_t retry_at[2] = {0, 0};
    for (mobc_want *want = client->wants.first; want < client->wants.end; want++) {
        if (!(want->flags & MOBC_WANT_IN_FRAME))
            continue;
        if (!(want->flags & (MOBC_WANT_MISSED | MOBC_WANT_PREFETCH))) {
            mobc_want_set_flag(want, MOBC_WANT_MISSED, true);
            mobc_count(&client->counters.misses);
        }
        if (want->asked)
            mobc_count(&client->counters.retries);
        mobc_want_note_asked(want);
        bool priority = want->flags & MOBC_WANT_PRIORITY;
        if (!retry_at[priority])
            retry_at[priority] =
                mobc_retry_time(&client->sync, &client->random, want->asked, priority);
        mobc_want_ask_at(want, retry_at[priority]);
    }
}

/* Returns false if there was nothing to send, or if the transport was busy. */
static bool send_request(mobcache_client *client)
{
    uint8_t *frame = client->value + client->settings.max_item_size;
    mobc_header header = {.type = MOBC_FRAME_REQUEST,
                          .database = client->settings.database,
                          .epoch = client->validity.position.epoch};
    mobc_writer out;
    mobc_frame_begin(&out, frame, client->settings.mtu, &header);
    const uint8_t *empty = out.at;
    mobc_wants_clear_flag(&client->wants, MOBC_WANT_IN_FRAME);
    write_wants(client, &out, MOBC_WANT_PRIORITY);
    write_wants(client, &out, 0);
    MOBC_NOTIFY(client, compose, client, &out, out.at != empty);
    if (out.at == empty)
        return false;

    size_t size = mobc_frame_seal(&out, frame);
    if (client->send(client->user, frame, size, size) == MOBCACHE_BUSY) {
        mobc_uplink_note_busy(&client->uplink, &client->sync, &client->random);
        return false;
    }
    mobc_uplink_note_sent(&client->uplink);
    mobc_count(&client->counters.requests);
    note_wants_sent(client);
    MOBC_NOTIFY(client, sent, client);
    return true;
}

void mobc_send_requests(mobcache_client *client)
{
    while (client->uplink.free_at <= client->clock.now && send_request(client))
        continue;
}
