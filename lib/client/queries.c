/* Open queries, from being made to being ended.
 *
 * An answer callback may add wants at the end and change flags, but only the loops here remove one,
 * so their places hold across it. */
#include "base/abi.h"
#include "client/policy.h"

/* A query that a report cannot settle in this many IRs, on a link too poor to carry one whole, asks
 * the server for the item instead. */
#define QUERY_PATIENCE_IRS 4

mobc_want *mobc_want_find(const mobcache_client *client, uint32_t flags, uint64_t id)
{
    for (mobc_want *want = client->wants; want < client->wants_end; want++)
        if (want->id == id && (want->flags & flags) == flags)
            return want;
    return NULL;
}

void mobc_wants_clear(mobcache_client *client, uint32_t flags)
{
    for (mobc_want *want = client->wants; want < client->wants_end; want++)
        want->flags &= (uint16_t)~flags;
}

bool mobc_client_prefetch(mobcache_client *client, uint64_t id, bool asked)
{
    if (client->wants_end ==
            client->wants + client->stats.pending + client->config.max_prefetches ||
        mobc_is_valid(client, mobc_cache_find(client->cache, id)) || mobc_want_find(client, 0, id))
        return false;
    mobc_want *want = client->wants_end++;
    *want = (mobc_want){.flags = MOBC_WANT_PREFETCH | MOBC_WANT_MISSING,
                        .id = id,
                        .made_at = client->clock.now,
                        .deadline = MOBCACHE_NEVER};
    if (asked) {
        want->asked = 1;
        want->ask_at = mobc_retry_time(client, 1, false);
    }
    return true;
}

static void turn_to_server(mobcache_client *client, mobc_want *want)
{
    const mobc_want *prefetch = mobc_want_find(client, MOBC_WANT_PREFETCH, want->id);
    /* `ask_at` stands: an item that came and went before it could answer is not asked for again at
     * once, or two that evict each other would flood the link. */
    want->flags |= MOBC_WANT_MISSING;
    if (prefetch && prefetch->asked && !(want->flags & MOBC_WANT_PRIORITY)) {
        /* It is on its way. This becomes a miss only if it has to be asked for again. */
        want->ask_at = prefetch->ask_at;
    } else if (!(want->flags & MOBC_WANT_MISSED)) {
        want->flags |= MOBC_WANT_MISSED;
        mobc_count(&client->stats.misses);
        MOBC_NOTIFY(client, missed, client, want->id);
    }
}

/* Removes the want and, if a query waits for it, completes `answer` and gives it. */
static void end_want(mobcache_client *client, mobc_want *want, mobcache_answer *answer)
{
    mobc_want *end = --client->wants_end;
    bool is_query = !(want->flags & MOBC_WANT_PREFETCH);
    uint32_t query = want->query;
    answer->struct_size = sizeof *answer;
    answer->tag = want->tag;
    answer->id = want->id;
    answer->epoch = client->stats.epoch;
    answer->flags = want->flags & MOBC_WANT_MISSED ? MOBCACHE_ANSWER_MISS : 0;
    memmove(want, want + 1, (size_t)(end - want) * sizeof *want);
    if (!is_query)
        return;

    for (want = client->wants; want < end; want++)
        if (want->query == query && !(want->flags & MOBC_WANT_PREFETCH))
            answer->remaining++;
    client->stats.pending--;
    if (answer->status == MOBCACHE_OK && !answer->flags)
        mobc_count(&client->stats.hits);
    if (answer->status == MOBCACHE_TIMED_OUT)
        mobc_count(&client->stats.timeouts);
    client->answering = true;
    client->config.answer(client->config.user, answer);
    client->answering = false;
}

static bool is_overdue(const mobcache_client *client, const mobc_want *want)
{
    return want->deadline <= client->clock.now;
}

/* Ends the want with `answer`, whose value may be anywhere. False if it must wait on. */
static bool answer_want(mobcache_client *client, mobc_want *want, mobcache_answer *answer)
{
    if (is_overdue(client, want))
        return false;
    if (answer->status == MOBCACHE_OK && want->flags & MOBC_WANT_JOIN) {
        mobc_policy *hot = mobc_policy_find(client, MOBC_ROLE_HOT);
        if (!hot->hooks->join(hot, client, want, answer))
            return false;
    }
    answer->value =
        answer->status == MOBCACHE_OK ? memcpy(client->answer, answer->value, answer->size) : NULL;
    end_want(client, want, answer);
    return true;
}

static bool settle_want(mobcache_client *client, mobc_want *want)
{
    const mobcache_cache *cache = client->cache;
    uint32_t entry = mobc_cache_find(cache, want->id);
    bool valid = mobc_is_valid(client, entry);
    if (valid && !mobc_is_doubted(client, entry) && want->flags & MOBC_WANT_CONFIRMED) {
        mobcache_answer answer = {
            .stamp = mobc_max(mobc_entry_stamp(cache, entry), client->stats.stamp),
            .size = mobc_entry_size(cache, entry),
            .nominal_size = mobc_entry_nominal_size(cache, entry),
            .value = mobc_entry_value(cache, entry),
        };
        return answer_want(client, want, &answer);
    }
    if (!(want->flags & MOBC_WANT_MISSING) && (!valid || want->irs_waited > QUERY_PATIENCE_IRS))
        turn_to_server(client, want);
    return false;
}

void mobc_wants_settle(mobcache_client *client)
{
    for (mobc_want *want = client->wants; want < client->wants_end;)
        if (want->flags & MOBC_WANT_PREFETCH || !settle_want(client, want))
            want++;
}

void mobc_wants_deliver(mobcache_client *client, const mobc_piece *item, uint64_t stamp)
{
    for (mobc_want *want = client->wants; want < client->wants_end;) {
        mobcache_answer answer = {.status = item->status, .stamp = stamp, .value = item->bytes};
        if (item->status == MOBCACHE_OK) {
            answer.size = item->shape.size;
            answer.nominal_size = item->shape.nominal_size;
        }
        if (want->id != item->id || !(want->flags & (MOBC_WANT_SAW_ITEM | MOBC_WANT_PREFETCH)) ||
            !answer_want(client, want, &answer))
            want++;
    }
}

void mobc_wants_expire(mobcache_client *client)
{
    /* Only the wants here now, or a callback that cancels what it queries would never let go. */
    for (mobc_want *want = client->wants, *end = client->wants_end; want < end;) {
        bool given_up =
            want->flags & MOBC_WANT_PREFETCH && want->asked && want->ask_at <= client->clock.now;
        if (given_up || is_overdue(client, want)) {
            mobcache_answer answer = {.status = want->flags & MOBC_WANT_CANCELLED
                                                    ? MOBCACHE_CANCELLED
                                                    : MOBCACHE_TIMED_OUT};
            end_want(client, want, &answer);
            end--;
        } else {
            want++;
        }
    }
}

/* `pattern` is what the query's wants have in common. */
static MOBC_OUTLINE void open_query(mobcache_client *client, const mobc_want *pattern,
                                    const uint64_t *ids, uint32_t count)
{
    mobc_want *want = client->wants_end;
    client->wants_end += count;
    client->stats.pending += count;
    client->stats.queries += count;
    for (uint32_t i = 0; i < count; i++) {
        want[i] = *pattern;
        want[i].id = ids[i];
    }
    /* Apart, so that a prediction never asks for what the same query is about to. */
    for (; count; count--, want++) {
        uint32_t entry = mobc_cache_find(client->cache, want->id);
        if (entry != MOBC_NO_ENTRY)
            mobc_cache_touch(client->cache, entry);
        MOBC_NOTIFY(client, queried, client, want->id, entry);
        if (!mobc_is_valid(client, entry))
            turn_to_server(client, want);
    }
}

mobcache_status mobcache_client_query(mobcache_client *client, uint64_t tag, const uint64_t *ids,
                                      size_t count, const mobcache_query_options *options)
{
    mobcache_query_options given;
    if (!client || !ids || !count || !mobc_import_optional(&given, sizeof given, options) ||
        given.flags > (MOBCACHE_QUERY_PRIORITY | MOBCACHE_QUERY_JOIN) ||
        (given.flags & MOBCACHE_QUERY_JOIN && !mobc_policy_find(client, MOBC_ROLE_HOT)))
        return MOBCACHE_INVALID;
    if (count > client->config.max_pending)
        return MOBCACHE_NO_ROOM;
    bool nested = client->busy, answering = client->answering;
    if (count > client->config.max_pending - client->stats.pending || nested != answering)
        return MOBCACHE_BUSY;

    client->busy = client->answering = false;
    mobc_client_enter(client);
    uint64_t now = client->clock.now;
    mobc_want pattern = {.flags = (uint16_t)given.flags,
                         .query = ++client->queries_made,
                         .tag = tag,
                         .made_at = now,
                         .deadline =
                             given.timeout_us ? mobc_after(now, given.timeout_us) : MOBCACHE_NEVER};
    open_query(client, &pattern, ids, (uint32_t)count);
    client->busy = client->answering = nested;
    return MOBCACHE_OK;
}

mobcache_status mobcache_client_cancel(mobcache_client *client, uint64_t tag)
{
    if (!client)
        return MOBCACHE_INVALID;
    if (client->busy && !client->answering)
        return MOBCACHE_BUSY;
    mobcache_status status = MOBCACHE_NOT_FOUND;
    for (mobc_want *want = client->wants; want < client->wants_end; want++) {
        if (want->tag == tag && !(want->flags & (MOBC_WANT_PREFETCH | MOBC_WANT_CANCELLED))) {
            want->flags |= MOBC_WANT_CANCELLED;
            want->deadline = 0;
            status = MOBCACHE_OK;
        }
    }
    if (status == MOBCACHE_OK && mobc_client_enter(client) == MOBCACHE_OK) {
        mobc_wants_expire(client);
        client->busy = false;
    }
    return status;
}
