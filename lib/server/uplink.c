#include "server/uplink.h"

/* A request's further repair sections are ignored, which keeps its cost linear in its size. */
#define UPLINK_MAX_REPAIRS 32u

/* What a request says of the items that it lists. */
typedef struct {
    uint32_t size_limit;
    uint32_t repair_count;
    mobc_reader repairs[UPLINK_MAX_REPAIRS];
} mobc_request_terms;

typedef struct {
    uint64_t since;
    uint32_t budget;
} mobc_catchup_section;

static mobc_catchup_section read_catchup_section(mobc_reader *section)
{
    mobc_catchup_section catchup;
    catchup.since = mobc_get(section);
    catchup.budget = mobc_get32(section);
    return catchup;
}

static bool request_section_is_well_formed(const mobc_server_policies *policies, uint32_t tag,
                                           mobc_reader section)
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
        read_catchup_section(&section);
        return !section.bad && !mobc_unread(&section);
    case MOBC_ASK_POSITION:
        mobc_get(&section);
        return !section.bad && !mobc_unread(&section);
    case MOBC_ASK_SIZE_LIMIT:
        mobc_get32(&section);
        return !section.bad && !mobc_unread(&section);
    case MOBC_ASK_CHECK:
        return mobc_question_open(&question, section);
    default:
        policy = mobc_server_policies_for_section(policies, tag);
        return !policy || policy->hooks->section_is_well_formed(tag, section);
    }
}

static bool request_is_well_formed(const mobc_server_policies *policies, mobc_reader body)
{
    while (mobc_has_more(&body)) {
        mobc_reader section;
        uint32_t tag = mobc_section_next(&body, &section);
        body.bad = body.bad || !request_section_is_well_formed(policies, tag, section);
    }
    return !body.bad;
}

/* Whether the client has heard of a history that this server has not reached. */
static bool client_is_ahead(const mobc_server_parts *parts, const mobc_frame *request)
{
    uint32_t epoch = request->header.epoch;
    if (epoch != parts->link.epoch)
        return parts->link.has_random_epoch ? epoch != 0 : epoch > parts->link.epoch;
    for (mobc_reader body = request->body; mobc_has_more(&body);) {
        mobc_reader section;
        uint32_t tag = mobc_section_next(&body, &section);
        bool starts_with_stamp = tag == MOBC_ASK_CATCHUP || tag == MOBC_ASK_POSITION;
        if (starts_with_stamp && mobc_get(&section) > parts->history.stamp)
            return true;
    }
    return false;
}

static void read_request_terms(mobc_request_terms *terms, mobc_reader body)
{
    terms->size_limit = UINT32_MAX;
    terms->repair_count = 0;
    while (mobc_has_more(&body)) {
        mobc_reader section;
        uint32_t tag = mobc_section_next(&body, &section);
        if (tag == MOBC_ASK_SIZE_LIMIT)
            terms->size_limit = mobc_get32(&section);
        else if (tag == MOBC_ASK_REPAIR && terms->repair_count < UPLINK_MAX_REPAIRS)
            terms->repairs[terms->repair_count++] = section;
    }
}

/* Returns the repair section that starts with this id, or NULL. */
static const mobc_reader *find_repair_section(const mobc_request_terms *terms, uint64_t id)
{
    for (uint32_t i = 0; i < terms->repair_count; i++) {
        mobc_reader section = terms->repairs[i];
        if (mobc_get(&section) == id)
            return &terms->repairs[i];
    }
    return NULL;
}

static void take_item_requests(mobc_server_parts *parts, const mobc_request_terms *terms,
                               mobc_reader section, bool is_priority)
{
    while (mobc_has_more(&section)) {
        uint64_t id = mobc_get(&section);
        mobc_item_request request = {.id = id, .is_priority = is_priority};
        /* Classifying may read the item, which is of no use once it is to be sent whole. */
        request.is_partial = !mobc_item_requests_has_whole(&parts->requests, id, is_priority) &&
                             mobc_transfers_classify(&parts->transfers, request, terms->size_limit,
                                                     find_repair_section(terms, id));
        mobc_item_requests_add(&parts->requests, request);
        mobc_server_policies_requested(&parts->policies, id);
    }
}

static bool item_is_unchanged(void *history, const mobc_question *question, uint64_t id)
{
    mobcache_item item;
    return mobc_updates_read_item(history, id, NULL, 0, &item) == MOBCACHE_OK &&
           item.changed_at <= question->since;
}

static void take_request_section(mobc_server_parts *parts, const mobc_request_terms *terms,
                                 uint32_t tag, mobc_reader section, uint32_t epoch)
{
    if (tag == MOBC_ASK_ITEMS || tag == MOBC_ASK_PRIORITY) {
        take_item_requests(parts, terms, section, tag == MOBC_ASK_PRIORITY);
        return;
    }
    /* The other sections speak of stamps, which mean nothing in another epoch. */
    if (epoch != parts->link.epoch)
        return;
    mobc_server_policy *policy = mobc_server_policies_for_section(&parts->policies, tag);
    if (tag == MOBC_ASK_CATCHUP) {
        mobc_catchup_section catchup = read_catchup_section(&section);
        mobc_reporter_note_catchup(&parts->reporter, catchup.since, catchup.budget);
    } else if (tag == MOBC_ASK_CHECK) {
        mobc_replies_add(&parts->replies, parts->history.stamp, tag, section, item_is_unchanged,
                         &parts->history);
    } else if (policy && policy->hooks->take_section) {
        policy->hooks->take_section(policy, parts->policies.server, tag, section);
    }
}

mobcache_status mobc_server_uplink_receive(mobc_server_uplink *uplink, mobc_server_parts *parts,
                                           const uint8_t *frame, size_t size)
{
    mobc_frame request;
    mobcache_status status = mobc_frame_open(&request, frame, size);
    if (status == MOBCACHE_OK && request.header.type != MOBC_FRAME_REQUEST)
        return MOBCACHE_OK;
    if (status == MOBCACHE_OK && !request_is_well_formed(&parts->policies, request.body))
        status = MOBCACHE_MALFORMED;
    if (status != MOBCACHE_OK) {
        uplink->malformed++;
        return status;
    }
    if (request.header.database != parts->link.database) {
        uplink->foreign++;
        return MOBCACHE_FOREIGN;
    }

    uplink->ahead += client_is_ahead(parts, &request);
    if (request.header.epoch != parts->link.epoch)
        mobc_reporter_note_newcomer(&parts->reporter);
    mobc_request_terms terms;
    read_request_terms(&terms, request.body);
    while (mobc_has_more(&request.body)) {
        mobc_reader section;
        uint32_t tag = mobc_section_next(&request.body, &section);
        take_request_section(parts, &terms, tag, section, request.header.epoch);
    }
    return MOBCACHE_OK;
}
