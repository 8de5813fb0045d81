/* The uplink. Everything that a request can start is bounded, so a flood only sheds load. */
#include "server/policy.h"

static mobcache_status enqueue_request(mobcache_server *server, mobcache_cache *queue, uint64_t id)
{
    if (mobc_cache_find(queue, id) != MOBC_NO_ENTRY)
        return MOBCACHE_BUSY;
    if (mobc_cache_count(queue) == server->config.max_requests)
        return MOBCACHE_NO_ROOM;
    return mobc_cache_store(queue, id, NULL, 0, 0, server->ir_count, NULL);
}

mobcache_status mobc_server_enqueue(mobcache_server *server, uint64_t id)
{
    return enqueue_request(server, server->requests, id);
}

bool mobc_server_volunteer(mobcache_server *server, uint64_t id)
{
    const mobcache_cache *queue = server->requests;
    uint32_t oldest = mobc_cache_next(queue, MOBC_NO_ENTRY);
    bool behind = oldest != MOBC_NO_ENTRY && mobc_entry_stamp(queue, oldest) + 1 < server->ir_count;
    if (behind || mobc_cache_count(queue) >= server->config.max_requests / 2)
        return false;
    mobc_server_enqueue(server, id);
    return true;
}

static mobc_server_policy *policy_for_section(const mobcache_server *server, uint32_t tag)
{
    if (tag >= 32)
        return NULL;
    mobc_server_policy *policy = server->policies;
    while (policy && !(policy->hooks->asks >> tag & 1))
        policy = policy->next;
    return policy;
}

static mobc_catchup_request read_catchup(mobc_reader *section)
{
    mobc_catchup_request request;
    request.since = mobc_get(section);
    request.budget = mobc_get32(section);
    return request;
}

static bool section_is_sound(const mobcache_server *server, uint32_t tag, mobc_reader section)
{
    mobc_question question;
    const mobc_server_policy *policy;
    switch (tag) {
    case MOBC_ASK_ITEMS:
    case MOBC_ASK_PRIORITY:
        while (mobc_has_more(&section))
            mobc_get(&section);
        return !section.bad;
    case MOBC_ASK_CATCHUP:
        read_catchup(&section);
        return !section.bad && !mobc_unread(&section);
    case MOBC_ASK_CHECK:
        return mobc_question_open(&question, section);
    default:
        policy = policy_for_section(server, tag);
        return !policy || policy->hooks->is_sound(tag, section);
    }
}

static bool request_is_sound(const mobcache_server *server, mobc_reader body)
{
    while (mobc_has_more(&body)) {
        mobc_reader section;
        uint32_t tag = mobc_section_next(&body, &section);
        body.bad = body.bad || !section_is_sound(server, tag, section);
    }
    return !body.bad;
}

static void take_item_requests(mobcache_server *server, mobcache_cache *queue, mobc_reader section)
{
    while (mobc_has_more(&section)) {
        uint64_t id = mobc_get(&section);
        mobcache_status status = enqueue_request(server, queue, id);
        server->stats.requests++;
        server->stats.merged += status == MOBCACHE_BUSY;
        server->stats.shed += status == MOBCACHE_NO_ROOM;
        MOBC_SERVER_NOTIFY(server, requested, server, id);
    }
}

static bool item_is_unchanged(void *server, const mobc_question *question, uint64_t id)
{
    mobcache_item item;
    return mobc_server_read(server, id, NULL, &item) == MOBCACHE_OK &&
           item.changed_at <= question->since;
}

static void take_section(mobcache_server *server, uint32_t tag, mobc_reader section, uint32_t epoch)
{
    if (tag == MOBC_ASK_ITEMS || tag == MOBC_ASK_PRIORITY) {
        take_item_requests(
            server, tag == MOBC_ASK_ITEMS ? server->requests : server->priority_requests, section);
        return;
    }
    /* The rest speak of stamps, which mean nothing in another epoch. */
    if (epoch != server->config.epoch)
        return;
    mobc_server_policy *policy = policy_for_section(server, tag);
    if (tag == MOBC_ASK_CATCHUP)
        mobc_server_note_catchup(server, read_catchup(&section));
    else if (tag == MOBC_ASK_CHECK)
        mobc_server_judge(server, tag, section, item_is_unchanged, server);
    else if (policy)
        policy->hooks->ask(policy, server, tag, section);
}

mobcache_status mobcache_server_receive(mobcache_server *server, const uint8_t *frame, size_t size)
{
    if (!server || !frame)
        return MOBCACHE_INVALID;
    if (server->busy)
        return MOBCACHE_BUSY;

    mobc_frame request;
    mobcache_status status = mobc_frame_open(&request, frame, size);
    if (status == MOBCACHE_OK && request.header.type != MOBC_FRAME_REQUEST)
        return MOBCACHE_OK;
    if (status == MOBCACHE_OK && !request_is_sound(server, request.body))
        status = MOBCACHE_MALFORMED;
    if (status != MOBCACHE_OK) {
        server->stats.malformed++;
        return status;
    }
    if (request.header.database != server->config.database) {
        server->stats.foreign++;
        return MOBCACHE_FOREIGN;
    }

    server->busy = true;
    while (mobc_has_more(&request.body)) {
        mobc_reader section;
        uint32_t tag = mobc_section_next(&request.body, &section);
        take_section(server, tag, section, request.header.epoch);
    }
    server->busy = false;
    return MOBCACHE_OK;
}
