/* Checks each frame whole, places it in the server's history, and hands it on. */
#include "client/policy.h"

typedef union {
    mobc_fragment fragment;
    mobc_piece piece;
    mobc_policy *policy;
} mobc_parsed;

void mobc_client_start_over(mobcache_client *client, uint32_t epoch, uint64_t stamp)
{
    mobcache_cache_clear(client->cache);
    if (epoch != client->stats.epoch)
        memset(client->senders, 0, sizeof client->senders);
    client->stats.epoch = epoch;
    client->stats.stamp = client->latest = stamp;
    client->in_doubt = false;
    memset(&client->hearing, 0, sizeof client->hearing);
    for (uint32_t i = 0; i < MOBC_ASSEMBLIES; i++)
        client->assemblies[i].pieces.heard = 0;
    mobc_wants_clear(client, MOBC_WANT_VOUCHED);
    MOBC_NOTIFY(client, reset, client);
}

static bool parse_downlink(const mobcache_client *client, const mobc_frame *frame,
                           mobc_parsed *parsed)
{
    bool sound;
    switch (frame->header.type) {
    case MOBC_FRAME_IR:
    case MOBC_FRAME_UIR:
        sound = mobc_fragment_open(&parsed->fragment, frame);
        break;
    case MOBC_FRAME_ITEM:
    case MOBC_FRAME_ABSENT:
        sound = mobc_piece_open(&parsed->piece, frame);
        break;
    case MOBC_FRAME_SCHEDULE:
        sound = mobc_schedule_is_sound(frame->body);
        break;
    default:
        parsed->policy = client->policies;
        while (parsed->policy && (!parsed->policy->hooks->hear ||
                                  parsed->policy->hooks->frame_type != frame->header.type))
            parsed->policy = parsed->policy->next;
        /* The header of a type that nothing here knows still supersedes what came before it. */
        sound = !parsed->policy || parsed->policy->hooks->is_sound(frame);
    }
    return sound && frame->header.epoch;
}

/* Returns the highest sequence heard before from the frame's sender, or zero. */
static uint64_t note_sequence(mobcache_client *client, const mobc_header *header)
{
    mobc_sender *senders = client->senders;
    uint32_t i = 0;
    while (i < MOBC_SENDERS - 1 && senders[i].sender != header->sender)
        i++;
    uint64_t highest = senders[i].sender == header->sender ? senders[i].sequence : 0;
    if (header->sequence > highest) {
        memmove(senders + 1, senders, i * sizeof *senders);
        senders[0] = (mobc_sender){header->sequence, header->sender};
    }
    return highest;
}

static void hear_frame(mobcache_client *client, mobc_heard *heard, mobc_parsed *parsed)
{
    const mobc_header *header = &heard->frame.header;
    if (header->epoch > client->stats.epoch) {
        if (client->stats.epoch)
            mobc_count(&client->stats.flushes);
        mobc_client_start_over(client, header->epoch, header->stamp);
    }
    uint64_t highest = note_sequence(client, header);
    heard->newest = header->sequence > highest;
    heard->current = header->stamp >= client->latest;
    mobc_raise_to(&client->latest, header->stamp);
    mobc_count(&client->stats.frames);
    if (!heard->current || header->sequence < highest)
        mobc_count(&client->stats.superseded);
    mobc_radio_allow_for_delay(client, heard);

    switch (header->type) {
    case MOBC_FRAME_IR:
    case MOBC_FRAME_UIR:
        mobc_hear_report(client, heard, &parsed->fragment);
        break;
    case MOBC_FRAME_ITEM:
    case MOBC_FRAME_ABSENT:
        mobc_hear_item(client, heard, &parsed->piece);
        break;
    case MOBC_FRAME_SCHEDULE:
        mobc_hear_schedule(client, heard);
        break;
    default:
        if (parsed->policy)
            parsed->policy->hooks->hear(parsed->policy, client, heard);
    }
    mobc_wants_settle(client);
}

mobcache_status mobcache_client_receive(mobcache_client *client, const uint8_t *frame, size_t size,
                                        const uint64_t *arrived_us)
{
    if (!client || !frame)
        return MOBCACHE_INVALID;
    if (client->busy)
        return MOBCACHE_BUSY;

    mobc_heard heard;
    mobc_parsed parsed;
    const mobc_header *header = &heard.frame.header;
    mobcache_status status = mobc_frame_open(&heard.frame, frame, size);
    if (status == MOBCACHE_OK && header->type >= MOBC_FRAME_REQUEST)
        return MOBCACHE_OK;
    if (status == MOBCACHE_OK && !parse_downlink(client, &heard.frame, &parsed))
        status = MOBCACHE_MALFORMED;
    if (status != MOBCACHE_OK) {
        mobc_count(&client->stats.malformed);
        return status;
    }
    if (header->database != client->config.database || header->epoch < client->stats.epoch) {
        mobc_count(&client->stats.foreign);
        return MOBCACHE_FOREIGN;
    }

    mobc_client_enter(client);
    heard.at = client->clock.now;
    heard.asked_before = MOBCACHE_NEVER;
    if (arrived_us) {
        /* An arrival in the future, or before our clock began, cannot be put in order with a query.
         */
        uint64_t age = client->clock.raw - *arrived_us;
        heard.asked_before = age < heard.at ? heard.at -= age : 0;
    }
    hear_frame(client, &heard, &parsed);
    client->busy = false;
    return MOBCACHE_OK;
}
