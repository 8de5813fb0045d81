/* All that a policy may know of a client and ask of it. hooks.h has what the client tells a policy.
 *
 * A policy never sees the client's struct. Only the calls under "Long items", "Doubt" and "Joining"
 * bear on what may answer a query; with the others, a mistake costs time or energy at worst. */
#ifndef MOBC_CLIENT_POLICY_H
#define MOBC_CLIENT_POLICY_H

#include "cache/entries.h"
#include "client/hooks.h"
#include "client/planner.h"
#include "client/schedule.h"
#include "client/turns.h"

/* ---- Attaching ---- */

typedef struct {
    const mobc_policy_hooks *hooks;
    mobc_block block;
    bool sets_marks; /* only one policy of a client may */
} mobc_setup;

/* Checks the caller's config, and returns the name of a bad field or NULL. It fills in `setup`, and
 * takes the policy's memory from its block, the policy's own state first. It runs once to measure,
 * when the block gives NULL and the client must be left alone, and then again to start the policy.
 */
typedef const char *(*mobc_set_up_fn)(mobc_setup *setup, mobcache_client *client,
                                      const void *config);

/* The bodies of a policy's public `_size` and `_attach`. */
mobcache_status mobc_policy_size(const mobcache_client *client, const void *config, size_t *size,
                                 const char **field, mobc_set_up_fn set_up);
mobcache_status mobc_policy_attach(mobcache_client *client, void *memory, size_t size,
                                   const void *config, mobc_set_up_fn set_up);

/* Returns the first policy that has this role, or NULL. */
mobc_policy *mobc_policy_find(const mobcache_client *client, uint32_t role);

/* ---- Reading, from anywhere ---- */

/* A policy may read these parts, and call those of their functions that change nothing. */
const mobc_settings *mobc_client_settings(const mobcache_client *client);
const mobc_validity *mobc_client_validity(const mobcache_client *client);
const mobc_planner *mobc_client_planner(const mobcache_client *client);
const mobc_sync *mobc_client_sync(const mobcache_client *client);
const mobc_schedule *mobc_client_schedule(const mobcache_client *client);

static inline const mobc_position *mobc_client_position(const mobcache_client *client)
{
    return &mobc_client_validity(client)->position;
}

static inline const mobcache_cache *mobc_client_cache(const mobcache_client *client)
{
    return mobc_client_validity(client)->cache;
}

/* `entry` may be MOBC_NO_ENTRY. */
static inline bool mobc_client_is_valid(const mobcache_client *client, uint32_t entry)
{
    return mobc_validity_is_valid(mobc_client_validity(client), entry);
}

/* Returns the client's own clock in microseconds, as of the start of the present call. */
static inline uint64_t mobc_client_now(const mobcache_client *client)
{
    return mobc_sync_now(mobc_client_sync(client));
}

static inline uint64_t mobc_client_period(const mobcache_client *client)
{
    return mobc_sync_period(mobc_client_sync(client));
}

static inline uint64_t mobc_client_interval(const mobcache_client *client)
{
    return mobc_sync_interval(mobc_client_sync(client));
}

uint32_t mobc_client_charge_ppm(const mobcache_client *client);
/* Returns a random number below `limit`. */
uint64_t mobc_client_random(mobcache_client *client, uint64_t limit);
/* Returns false if the caller, or a policy, has turned off taking items that nobody asked for. */
bool mobc_client_takes_offers(const mobcache_client *client);
/* Says whether no other policy than `self` has the `offered` hook. */
bool mobc_client_offers_only_to(const mobcache_client *client, const mobc_policy *self);
/* Says whether a public call comes from a callback that may not make one. */
bool mobc_client_refuses_calls(const mobcache_client *client);

/* Returns how many items of queries are open. */
uint32_t mobc_client_pending(const mobcache_client *client);
/* Returns the oldest want of the item that has all of `flags`, or NULL. A pointer to a want holds
 * until the hook returns. */
const mobc_want *mobc_client_find_want(const mobcache_client *client, uint32_t flags, uint64_t id);
/* Returns the next item of an open query after `want`. NULL starts and ends the walk. */
const mobc_want *mobc_client_next_query(const mobcache_client *client, const mobc_want *want);

/* ---- Prefetch and eviction, from any hook and while starting ---- */

/* Has the item asked for with the next request. False if it is valid or wanted already, or if
 * max_prefetches are under way, or while the client backs off because earlier ones were ignored. */
bool mobc_client_prefetch(mobcache_client *client, uint64_t id);
/* Likewise for an item that the server is known to be sending: the client only listens for it,
 * until the missing want `lead` is due to be asked for again. */
bool mobc_client_listen_for(mobcache_client *client, uint64_t id, const mobc_want *lead);
/* Like mobc_client_prefetch, but the item is asked for again and again, as a query's is, until it
 * comes or mobc_client_give_up is called. */
void mobc_client_fetch(mobcache_client *client, uint64_t id, bool priority);
void mobc_client_give_up(mobcache_client *client, uint64_t id);
void mobc_client_pause_offers(mobcache_client *client, bool paused);

/* Counts a use of the entry, which moves it in the order of mobc_cache_next. */
void mobc_client_touch(mobcache_client *client, uint32_t entry);
void mobc_client_mark(mobcache_client *client, uint32_t entry, bool marked);
/* As mobc_cache_mark_best and mobc_cache_evict_by. The last policy to call the latter decides. */
void mobc_client_mark_best(mobcache_client *client, uint32_t count, mobc_worth_fn worth,
                           void *context);
void mobc_client_evict_by(mobcache_client *client, mobc_worth_fn worth, void *context);
/* Pins or releases an entry, which may be MOBC_NO_ENTRY. */
void mobc_client_pin(mobcache_client *client, uint32_t entry, bool pinned);

/* ---- Answering, for a policy that gives the caller values itself ---- */

/* From a public call that an answer callback may make too: sets `*ticket` to that of a query made
 * now. Returns false if the call comes from any other callback. */
bool mobc_client_take_ticket(mobcache_client *client, mobc_ticket *ticket);
/* Fills in what an entry answers, once mobc_validity_may_answer allows it. The value is a copy,
 * which lasts until the hook returns. */
void mobc_client_read_entry(mobcache_client *client, uint32_t entry, mobcache_answer *answer);
/* From the `plan` hook: allows or again refuses the calls that an answer callback may make. */
void mobc_client_allow_calls(mobcache_client *client, bool allowed);

/* ---- Long items, for a policy that has the `hear_item` hook (long_items.c) ----
 *
 * Such a policy holds a mobc_turn for each item that it can receive at once, and changes the turn's
 * download only through the mobc_download_ calls of validity.h. */

/* What the client needs to remember in order to listen and to ask on that policy's behalf. */
typedef struct {
    uint64_t under_way_until; /* An item is taken to be arriving until then. */
    uint64_t jitter_us;       /* Its next request is put off by this much more. */
} mobc_item_listener;

/* These two are for while the policy starts. */
void mobc_client_add_buffer(mobcache_client *client, mobc_turn *turn, mobc_buffer_kind kind);
void mobc_client_raise_size_limit(mobcache_client *client, uint32_t size);

/* Shows a frame of the policy's own type to the `hear_item` hooks. */
void mobc_client_pass_item(mobcache_client *client, const mobc_heard *heard,
                           const mobc_piece *piece);
/* Says whether the item is worth downloading, for a want, a watch or a prefetch. */
bool mobc_client_takes_item(mobcache_client *client, const mobc_piece *piece);
/* Returns the buffer of this kind that was last given to the item, or NULL. */
mobc_turn *mobc_client_find_buffer(const mobcache_client *client, mobc_buffer_kind kind,
                                   uint64_t id);
/* Likewise, but gives the item a buffer if one is free. An item that finds no external one is not
 * asked for again until it has one. */
mobc_turn *mobc_client_claim_buffer(mobcache_client *client, mobc_buffer_kind kind,
                                    const mobc_piece *piece);
/* From the `compose` hook: says whether the request lists an item that could get no such buffer. */
bool mobc_client_request_lacks_buffer(const mobcache_client *client, mobc_buffer_kind kind);
/* Holds back every request, while the policy could not take what a request would bring. */
void mobc_client_pause_requests(mobcache_client *client, bool paused);
/* Notes that the item is arriving, which puts off its next request. */
void mobc_client_note_fragment(mobcache_client *client, mobc_item_listener *listener, uint64_t id);
/* Dozes through what is left of the item in this schedule. */
void mobc_client_skip_item(mobcache_client *client, uint64_t id);
/* Ends a download with the whole item, or with an error: caches it, and answers the queries that
 * validity allows. The `plan` hook may call it too. */
void mobc_client_deliver(mobcache_client *client, mobc_item_listener *listener,
                         const mobc_download *download, mobc_piece *item);
/* Invalidates the item's entry, and ends its downloads. */
void mobc_client_forget(mobcache_client *client, uint64_t id);
/* From the `plan` hook: listens on after a lost report or schedule, while items are awaited. */
void mobc_plan_listen_for_items(const mobcache_client *client, mobc_plan *plan,
                                const mobc_item_listener *listener);

/* ---- Doubt, from `hear` and `compose` of the policy that has the `gap` hook ---- */

/* Returns the next entry in doubt after `entry`. MOBC_NO_ENTRY starts and ends the walk. */
static inline uint32_t mobc_doubt_next(const mobcache_client *client, uint32_t entry)
{
    return mobc_validity_next_doubted(mobc_client_validity(client), entry);
}

/* Resolves an entry in doubt. It may be called `unchanged` only on the server's word that the item
 * did not change from `doubt_since` to `doubt_until`, or that a report will list it. In the second
 * case, call mobc_doubt_await_report too. */
void mobc_doubt_resolve(mobcache_client *client, uint32_t entry, bool unchanged);
void mobc_doubt_await_report(mobcache_client *client);
/* Ends the doubt, and drops whatever is still in it. */
void mobc_doubt_end(mobcache_client *client);

/* ---- Joining, for the policy that has the `join` hook ---- */

/* From its `reset` hook: says that the policy holds no part of any query's answer. */
void mobc_client_drop_parts(mobcache_client *client);

/* From `hear`: says that the policy now holds this frame's part of the query's answer. The query
 * may then be answered only if the frame vouches for it. */
void mobc_client_hold_part(mobcache_client *client, const mobc_want *want, const mobc_heard *heard);

#endif
