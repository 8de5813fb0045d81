#include "reconnect/inquiry.h"

/* These are made even if nothing is heard in between. */
#define INQUIRY_BLIND_TRIES 6u

uint32_t mobc_doubt_next(const mobcache_client *client, uint32_t entry)
{
    do
        entry = mobc_cache_next(client->cache, entry);
    while (entry != MOBC_NO_ENTRY &&
           !(mobc_is_valid(client, entry) && mobc_is_doubted(client, entry)));
    return entry;
}

void mobc_doubt_resolve(mobcache_client *client, uint32_t entry, bool unchanged)
{
    if (unchanged) {
        mobc_entry_set_stamp(client->cache, entry, client->doubt_until);
    } else {
        mobc_entry_set(client->cache, entry, MOBCACHE_ENTRY_VALID, false);
        mobc_count(&client->stats.invalidations);
    }
}

void *mobc_inquiry_lay_out(mobc_block *block, size_t size, uint32_t batch, uint32_t tag)
{
    batch = mobc_default(batch, 128);
    mobc_inquiry *inquiry = mobc_take(block, size);
    uint64_t *keys = mobc_take(block, batch * sizeof *keys);
    if (inquiry) {
        inquiry->keys = keys;
        inquiry->batch = batch;
        inquiry->tag = tag;
    }
    return inquiry;
}

void mobc_inquiry_reset(mobc_policy *self, mobcache_client *client)
{
    (void)client;
    mobc_inquiry *inquiry = (mobc_inquiry *)self;
    inquiry->count = inquiry->tries = 0;
    inquiry->ask_at = inquiry->listen_until = 0;
}

bool mobc_inquiry_gap(mobc_policy *self, mobcache_client *client, const mobc_gap *gap)
{
    if (gap->is_ir)
        mobc_inquiry_reset(self, client);
    return gap->is_ir;
}

static MOBC_OUTLINE uint64_t key_of_entry(const mobc_inquiry *inquiry,
                                          const mobcache_client *client, uint32_t entry)
{
    uint64_t id = mobc_entry_id(client->cache, entry);
    return inquiry->key_of ? inquiry->key_of(inquiry, id) : id;
}

/* How many of the keys are below `key`. */
static MOBC_OUTLINE uint32_t rank_of_key(const uint64_t *keys, uint32_t count, uint64_t key)
{
    uint32_t low = 0;
    while (low < count) {
        uint32_t middle = (low + count) / 2;
        if (keys[middle] < key)
            low = middle + 1;
        else
            count = middle;
    }
    return low;
}

/* Takes the lowest keys, since neighbours code in fewer bits. */
static void choose_keys(mobc_inquiry *inquiry, const mobcache_client *client)
{
    uint64_t *keys = inquiry->keys;
    uint32_t count = 0;
    for (uint32_t entry = MOBC_NO_ENTRY;
         (entry = mobc_doubt_next(client, entry)) != MOBC_NO_ENTRY;) {
        uint64_t key = key_of_entry(inquiry, client, entry);
        if (count == inquiry->batch && key >= keys[count - 1])
            continue;
        uint32_t rank = rank_of_key(keys, count, key);
        if (rank < count && keys[rank] == key)
            continue;
        count += count < inquiry->batch;
        memmove(keys + rank + 1, keys + rank, (count - 1 - rank) * sizeof *keys);
        keys[rank] = key;
    }
    inquiry->count = count;
}

/* Out of range, asking on would waste energy, and giving up would lose the cache for nothing. */
static bool is_worth_asking(const mobc_inquiry *inquiry, const mobcache_client *client)
{
    return client->in_doubt &&
           (inquiry->tries < INQUIRY_BLIND_TRIES || inquiry->frames != client->stats.frames);
}

void mobc_inquiry_compose(mobc_policy *self, mobcache_client *client, mobc_writer *out, bool riding)
{
    (void)riding;
    mobc_inquiry *inquiry = (mobc_inquiry *)self;
    inquiry->composed = 0;
    if (!is_worth_asking(inquiry, client) || inquiry->ask_at > client->clock.now)
        return;
    if (!inquiry->count)
        choose_keys(inquiry, client);
    if (!inquiry->count || inquiry->tries == MOBC_RECONNECT_MAX_TRIES) {
        if (inquiry->count)
            mobc_client_flush(client, client->doubt_until);
        client->in_doubt = false;
        return;
    }

    uint8_t *section = mobc_section_begin(out, inquiry->tag);
    const uint8_t *question = out->at;
    mobc_put(out, client->doubt_since);
    mobc_put(out, client->doubt_until - client->doubt_since);
    uint32_t written = mobc_run_write(out, inquiry->keys, inquiry->count, 1);
    out->full |= !written;
    if (mobc_section_end(out, section)) {
        inquiry->composed = written;
        inquiry->until = client->doubt_until;
        mobc_question_token(inquiry->token, inquiry->tag, question, out->at);
    }
}

void mobc_inquiry_sent(mobc_policy *self, mobcache_client *client)
{
    mobc_inquiry *inquiry = (mobc_inquiry *)self;
    if (!inquiry->composed)
        return;
    /* An idle server answers at once, a busy one after its next report. */
    uint32_t period = mobc_radio_period(client);
    uint32_t wait = mobc_min32(mobc_default(inquiry->patience_us, period), period / 8);
    if (wait < period / 64)
        wait = period / 64;
    wait = wait > period >> inquiry->tries ? period : wait << inquiry->tries;
    inquiry->asked_at = client->clock.now;
    inquiry->listen_until = client->clock.now + wait;
    inquiry->ask_at = inquiry->listen_until + mobc_client_random(client, wait);
    inquiry->frames = client->stats.frames;
    inquiry->tries++;
}

void mobc_inquiry_plan(mobc_policy *self, mobcache_client *client, mobcache_wake *wake)
{
    const mobc_inquiry *inquiry = (const mobc_inquiry *)self;
    if (!client->in_doubt)
        return;
    if (is_worth_asking(inquiry, client))
        mobc_requests_plan(client, wake, inquiry->ask_at);
    mobc_radio_listen(client, wake, client->clock.now, inquiry->listen_until);
    mobc_radio_listen_to_extras(client, wake);
}

bool mobc_inquiry_is_sound(const mobc_frame *frame)
{
    mobc_verdict verdict;
    return mobc_verdict_open(&verdict, frame->body) && verdict.stamp <= frame->header.stamp;
}

void mobc_inquiry_hear(mobc_policy *self, mobcache_client *client, const mobc_heard *heard)
{
    mobc_inquiry *inquiry = (mobc_inquiry *)self;
    mobc_verdict verdict;
    mobc_verdict_open(&verdict, heard->frame.body);
    if (!client->in_doubt || verdict.count > inquiry->count || !inquiry->tries ||
        inquiry->until != client->doubt_until ||
        memcmp(verdict.token, inquiry->token, MOBC_TOKEN_SIZE) != 0)
        return;
    /* A lagging server cannot speak for the end of the gap yet, but is worth waiting for. */
    if (verdict.stamp < client->doubt_until) {
        inquiry->tries = mobc_min32(inquiry->tries, INQUIRY_BLIND_TRIES);
        inquiry->listen_until = 0;
        return;
    }

    for (uint32_t entry = MOBC_NO_ENTRY;
         (entry = mobc_doubt_next(client, entry)) != MOBC_NO_ENTRY;) {
        uint64_t key = key_of_entry(inquiry, client, entry);
        if (key > inquiry->keys[verdict.count - 1])
            continue;
        uint32_t rank = rank_of_key(inquiry->keys, verdict.count, key);
        if (inquiry->keys[rank] == key)
            mobc_doubt_resolve(client, entry, verdict.valid[rank / 8] >> rank % 8 & 1);
    }
    /* GCORE leaves out what reports up to the verdict's stamp will list. Until the client has
     * applied one of those, nothing heard so far may answer from these entries. */
    if (inquiry->tag == MOBC_ASK_GCORE && verdict.stamp > client->stats.stamp)
        mobc_wants_clear(client, MOBC_WANT_SAW_REPORT | MOBC_WANT_CONFIRMED);
    if (inquiry->tries == 1)
        inquiry->patience_us =
            (uint32_t)mobc_min(2 * (client->clock.now - inquiry->asked_at) + 1, UINT32_MAX);
    mobc_inquiry_reset(self, client);
}

const mobc_policy_hooks mobc_inquiry_hooks = {
    .role = MOBC_ROLE_RECONNECT,
    .frame_type = MOBC_FRAME_VERDICT,
    .gap = mobc_inquiry_gap,
    .reset = mobc_inquiry_reset,
    .compose = mobc_inquiry_compose,
    .sent = mobc_inquiry_sent,
    .plan = mobc_inquiry_plan,
    .is_sound = mobc_inquiry_is_sound,
    .hear = mobc_inquiry_hear,
};
