#include "faults/oracle.h"

#include <string.h>

static uint64_t read_number(const uint8_t **at)
{
    uint64_t number = 0;
    for (unsigned shift = 0;; shift += 7) {
        uint8_t byte = *(*at)++;
        number |= (uint64_t)(byte & 127) << shift;
        if (byte < 128)
            return number;
    }
}

frame_facts read_facts(const uint8_t *frame, uint32_t position)
{
    frame_facts facts = {.type = *frame++ & 31u, .position = position};
    facts.database = (uint32_t)read_number(&frame);
    facts.epoch = (uint32_t)read_number(&frame);
    facts.sender = (uint32_t)read_number(&frame);
    facts.sequence = read_number(&frame);
    facts.stamp = read_number(&frame);
    return facts;
}

void oracle_ask(oracle *judge, uint64_t tag, uint64_t id, uint64_t deadline, bool joins)
{
    open_item *item = &judge->open[judge->open_count++];
    item->tag = tag;
    item->id = id;
    item->deadline = deadline;
    item->earliest = item->earliest_serial = NO_POSITION;
    item->joins = joins;
    item->cancelled = false;
}

bool oracle_cancel(oracle *judge, uint64_t tag)
{
    bool found = false;
    for (open_item *item = judge->open; item < judge->open + judge->open_count; item++)
        if (item->tag == tag && !item->cancelled)
            found = item->cancelled = true;
    return found;
}

void oracle_invalidate(oracle *judge, uint64_t id)
{
    for (open_item *item = judge->open; item < judge->open + judge->open_count; item++)
        if (item->id == id)
            item->earliest = item->earliest_serial = NO_POSITION;
}

static uint32_t rank_of_sender(const oracle *judge, uint32_t sender)
{
    uint32_t rank = 0;
    while (rank < judge->sender_count && judge->senders[rank].sender != sender)
        rank++;
    return rank;
}

bool oracle_excuses(const oracle *judge, const frame_facts *frame)
{
    uint32_t rank = rank_of_sender(judge, frame->sender);
    return rank >= SENDERS_REMEMBERED && rank < judge->sender_count &&
           frame->sequence <= judge->senders[rank].sequence;
}

/* Notes a point in the history, and says whether its epoch is the latest. */
static bool hear_of(oracle *judge, uint32_t epoch, uint64_t stamp)
{
    if (epoch > judge->epoch) {
        judge->epoch = epoch;
        judge->stamp = judge->sender_count = 0;
    }
    if (epoch == judge->epoch && stamp > judge->stamp)
        judge->stamp = stamp;
    return epoch == judge->epoch;
}

void oracle_recall(oracle *judge, const oracle *saved)
{
    if (!hear_of(judge, saved->epoch, saved->stamp))
        return;
    for (uint32_t i = 0; i < saved->sender_count && i < SENDERS_REMEMBERED; i++) {
        uint32_t rank = rank_of_sender(judge, saved->senders[i].sender);
        if (rank == judge->sender_count ||
            saved->senders[i].sequence > judge->senders[rank].sequence)
            judge->senders[rank] = saved->senders[i];
        judge->sender_count += rank == judge->sender_count;
    }
}

/* Notes the frame, and says whether something heard before it came later in the history. */
static bool is_superseded(oracle *judge, const frame_facts *frame)
{
    if (!hear_of(judge, frame->epoch, frame->stamp))
        return true;
    uint32_t rank = rank_of_sender(judge, frame->sender);
    uint64_t sequence = rank < judge->sender_count ? judge->senders[rank].sequence : 0;
    if (frame->sequence > sequence) {
        judge->sender_count += rank == judge->sender_count;
        for (; rank; rank--)
            judge->senders[rank] = judge->senders[rank - 1];
        judge->senders[0].sequence = frame->sequence;
        judge->senders[0].sender = frame->sender;
    }
    return frame->sequence < sequence || frame->stamp < judge->stamp;
}

void oracle_hear(oracle *judge, const frame_facts *frame, bool repeat, uint64_t moment)
{
    if (is_superseded(judge, frame) || repeat)
        return;
    for (open_item *item = judge->open; item < judge->open + judge->open_count; item++) {
        if (item->tag < moment && frame->position < item->earliest)
            item->earliest = frame->position;
        if (item->tag < moment && frame->serial < item->earliest_serial)
            item->earliest_serial = frame->serial;
    }
}

static const char *judge_hot(const open_item *item, const mobcache_answer *answer, uint32_t size)
{
    if (answer->hot_size != size || !answer->hot != !size)
        return "stale: not the item's hot component";
    uint32_t serial = 0;
    for (uint32_t i = 0; i < size; i++)
        serial |= (uint32_t)(uint8_t)(answer->hot[i] ^ mix(item->id) >> 8 * i) << 8 * i;
    if (size && (serial < item->earliest_serial || serial > truth.frames_sent))
        return "stale: the hot component is from before every fresh frame was sent";
    return NULL;
}

static const char *judge_value(const oracle *judge, const open_item *item,
                               const mobcache_answer *answer, const true_version *version)
{
    uint32_t hot_size = item->joins ? truth_hot_size(item->id) : 0;
    bool fits = version->size <= judge->max_item_size && hot_size <= HOT_SIZE;
    mobcache_status due = !version->exists ? MOBCACHE_NOT_FOUND
                          : fits           ? MOBCACHE_OK
                                           : MOBCACHE_TOO_LARGE;
    if (answer->status != due)
        return "stale: the status is not the item's at the answer's stamp";
    if (due != MOBCACHE_OK)
        return NULL;
    uint8_t bytes[MAX_VALUE];
    truth_bytes(version, 0, bytes, version->size);
    bool same = answer->size == version->size && answer->nominal_size == version->nominal_size &&
                memcmp(answer->value, bytes, version->size) == 0;
    return same ? judge_hot(item, answer, hot_size)
                : "stale: the bytes are not the item's at the answer's stamp";
}

static const char *judge_ending(const oracle *judge, const open_item *item,
                                const mobcache_answer *answer, uint64_t now)
{
    if (item->cancelled != (answer->status == MOBCACHE_CANCELLED))
        return "ending: cancelled by only one of the caller and the client";
    if (item->cancelled)
        return NULL;
    if ((answer->status == MOBCACHE_TIMED_OUT) != (now >= item->deadline))
        return "ending: timed out early, or answered late";
    if (answer->status == MOBCACHE_TIMED_OUT)
        return NULL;

    uint32_t position = truth_position(answer->epoch, answer->stamp);
    if (position == NO_POSITION)
        return "stale: the history never stood at the answer's stamp";
    if (item->earliest == NO_POSITION)
        return "stale: no fresh frame has arrived since the query";
    if (position < item->earliest)
        return "stale: the stamp is from before every fresh frame was sent";
    return judge_value(judge, item, answer, truth_at(item->id, position));
}

const char *oracle_judge(oracle *judge, const mobcache_answer *answer, uint64_t now)
{
    open_item *end = judge->open + judge->open_count, *match = NULL;
    uint32_t siblings = 0;
    for (open_item *item = judge->open; item < end; item++) {
        if (item->tag == answer->tag) {
            siblings++;
            if (!match && item->id == answer->id)
                match = item;
        }
    }
    if (!match)
        return "ending: an answer to no open query";
    if (answer->remaining != siblings - 1)
        return "ending: a wrong count of items to come";
    const char *wrong = judge_ending(judge, match, answer, now);
    *match = end[-1];
    judge->open_count--;
    return wrong;
}
