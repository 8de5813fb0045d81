/* The public call that takes in a frame. It checks the frame whole before any of it has an effect.
 */
#include "client/receive.h"

#include "client/answers.h"
#include "client/items.h"
#include "client/reports.h"

static mobc_policy *policy_for_frame(const mobcache_client *client, uint32_t type)
{
    mobc_policy *policy = client->policies;
    while (policy && (!policy->hooks->hear || policy->hooks->frame_type != type))
        policy = policy->next;
    return policy;
}

bool mobc_parse_message(const mobcache_client *client, const mobc_frame *frame, mobc_parsed *parsed)
{
    switch (frame->header.type) {
    case MOBC_FRAME_IR:
    case MOBC_FRAME_UIR:
        return mobc_fragment_open(&parsed->fragment, frame);
    case MOBC_FRAME_ITEM:
    case MOBC_FRAME_ABSENT:
        return mobc_piece_open(&parsed->piece, frame);
    case MOBC_FRAME_SCHEDULE:
        return mobc_schedule_is_sound(frame->body);
    default:
        /* The header of a type that nothing here knows still supersedes what came before it. */
        parsed->policy = policy_for_frame(client, frame->header.type);
        return !parsed->policy || parsed->policy->hooks->is_sound(frame);
    }
}

/* Notes what a new frame says about which servers are in range. */
static void note_presence(mobcache_client *client, const mobc_header *header,
                          const mobc_parsed *parsed)
{
    mobc_frame_standing standing = mobc_validity_compare(&client->validity, header);
    bool is_report = header->type == MOBC_FRAME_IR || header->type == MOBC_FRAME_UIR;
    if (standing == MOBC_FRAME_REPEATED)
        return;
    if (standing == MOBC_FRAME_CURRENT)
        mobc_rival_forget(&client->rival);
    const mobc_sync *sync = &client->sync;
    if (standing != MOBC_FRAME_CURRENT && is_report && parsed->fragment.index == 0) {
        if (mobc_rival_hear(&client->rival, sync, header, &parsed->fragment, &client->clock,
                            standing == MOBC_FRAME_LOWER))
            mobc_validity_leave_history(&client->validity);
        /* The rival's other frames may have extended the search, which has no need to go on. */
        mobc_search_limit(&client->search, sync);
    } else if (!sync->synced_at && !mobc_rival_is_heard(&client->rival, sync)) {
        mobc_search_extend(&client->search, sync, mobc_source_of(header),
                           standing == MOBC_FRAME_CURRENT);
    }
}

bool mobc_admit_message(mobcache_client *client, mobc_heard *heard, const mobc_parsed *parsed,
                        const uint64_t *arrived_us)
{
    note_presence(client, &heard->frame.header, parsed);
    mobc_admission admission =
        mobc_validity_admit(&client->validity, heard, &client->clock, arrived_us);
    if (admission == MOBC_FRAME_RESTARTED)
        mobc_client_note_reset(client);
    if (admission == MOBC_FRAME_REFUSED)
        return false;
    mobc_policy *policy;
    MOBC_FIND_HOOK(client, vouches_until, policy);
    if (policy)
        mobc_vouch_only_before(heard, policy->hooks->vouches_until(policy, heard));
    return true;
}

void mobc_hear_message(mobcache_client *client, const mobc_heard *heard, mobc_parsed *parsed)
{
    mobc_ticks at = mobc_sync_to_ticks(&client->sync, heard->at);
    mobc_schedule_allow_for_delay(&client->schedule, &client->sync, &heard->frame.header, at);
    switch (heard->frame.header.type) {
    case MOBC_FRAME_IR:
    case MOBC_FRAME_UIR:
        mobc_hear_report(client, heard, at, &parsed->fragment);
        break;
    case MOBC_FRAME_ITEM:
    case MOBC_FRAME_ABSENT:
        mobc_hear_item(client, heard, &parsed->piece);
        break;
    case MOBC_FRAME_SCHEDULE:
        mobc_hear_schedule(client, heard, at);
        break;
    default:
        if (parsed->policy)
            parsed->policy->hooks->hear(parsed->policy, client, heard);
    }
    mobc_answer_from_cache(client);
}

static bool check_downlink(const mobcache_client *client, const mobc_frame *frame,
                           mobc_parsed *parsed)
{
    const mobc_link_hooks *link = client->sync.link;
    return link ? link->check_frame(client, frame, parsed)
                : mobc_parse_message(client, frame, parsed);
}

/* Says whether the frame was admitted. */
static bool take_downlink(mobcache_client *client, mobc_heard *heard, mobc_parsed *parsed,
                          const uint64_t *arrived_us)
{
    const mobc_link_hooks *link = client->sync.link;
    if (link)
        return link->take_frame(client, heard, parsed, arrived_us);
    if (!mobc_admit_message(client, heard, parsed, arrived_us))
        return false;
    mobc_hear_message(client, heard, parsed);
    return true;
}

mobcache_status mobcache_client_receive(mobcache_client *client, const uint8_t *frame, size_t size,
                                        const uint64_t *arrived_us)
{
    if (!client || !frame)
        return MOBCACHE_INVALID;
    if (client->activity != MOBC_IDLE)
        return MOBCACHE_BUSY;

    mobc_heard heard;
    mobc_parsed parsed = {0};
    const mobc_header *header = &heard.frame.header;
    mobcache_status status = mobc_frame_open(&heard.frame, frame, size);
    if (status == MOBCACHE_OK && header->type >= MOBC_FRAME_REQUEST)
        return MOBCACHE_OK;
    if (status == MOBCACHE_OK && !(header->epoch && check_downlink(client, &heard.frame, &parsed)))
        status = MOBCACHE_MALFORMED;
    if (status != MOBCACHE_OK) {
        mobc_count(&client->counters.malformed);
        return status;
    }

    if (header->database == client->settings.database) {
        mobc_client_enter(client);

        bool is_admitted = take_downlink(client, &heard, &parsed, arrived_us);
        mobc_client_leave(client);
        if (is_admitted)
            return MOBCACHE_OK;
    }
    mobc_count(&client->counters.foreign);
    return MOBCACHE_FOREIGN;
}
