/* How optional parts plug into a client. The core calls them only through these hooks, so a
 * firmware link drops the ones that are never attached. */
#ifndef MOBC_CLIENT_POLICY_H
#define MOBC_CLIENT_POLICY_H

#include "client/keep.h"
#include "client/state.h"

/* A client takes one policy of each role. */
enum {
    MOBC_ROLE_RECONNECT = 1,
    MOBC_ROLE_MARKING = 2,
    MOBC_ROLE_VALUE = 3,
    MOBC_ROLE_RULES = 4,
    MOBC_ROLE_FOLLOW = 5,
    MOBC_ROLE_SHARED = 6,
    MOBC_ROLE_HOT = 7,
    MOBC_ROLE_AUTO = 8
};

/* An item that was just downloaded whole. */
typedef struct {
    uint64_t id;
    uint64_t waited_us; /* since the query, if `demanded` */
    uint32_t entry;
    uint32_t update_code; /* see mobc_update_gap_ms */
    bool is_new;          /* the slot held another item, or none */
    bool demanded;        /* a query had asked the server for it */
} mobc_arrival;

/* A report that does not reach back to the cache. */
typedef struct {
    bool is_ir;
    bool refused;
} mobc_gap;

/* Any hook may be NULL. None may add or end a query, or change the cache, unless it says so. */
typedef struct {
    uint8_t role;
    uint8_t frame_type; /* the downlink type that `is_sound` and `hear` deal with */

    /* An item is queried. `entry` may be MOBC_NO_ENTRY. It may pin and mark, as may the next four.
     */
    void (*queried)(mobc_policy *self, mobcache_client *client, uint64_t id, uint32_t entry);
    /* The server is about to be asked for it. May prefetch, and count a use of an entry. */
    void (*missed)(mobc_policy *self, mobcache_client *client, uint64_t id);
    void (*stored)(mobc_policy *self, mobcache_client *client, const mobc_arrival *arrival);
    /* The cache is valid through a new report, whose schedule is yet to come. */
    void (*reported)(mobc_policy *self, mobcache_client *client, bool is_ir);
    /* `client->charge_ppm` was set. */
    void (*gauged)(mobc_policy *self, mobcache_client *client);
    /* An item that nobody here asked for is on offer, and no valid copy is cached. `*take` starts
     * true for a marked entry. */
    void (*offered)(mobc_policy *self, mobcache_client *client, uint64_t id, uint32_t entry,
                    bool *take);
    /* Returns true to put the older entries in doubt, which the policy must then resolve, or false
     * to wait for a report that reaches further. */
    bool (*gap)(mobc_policy *self, mobcache_client *client, const mobc_gap *gap);
    /* The cache and the client's place in history were replaced. */
    void (*reset)(mobc_policy *self, mobcache_client *client);

    /* Adds sections to a request. `riding` says that it is going out anyway. */
    void (*compose)(mobc_policy *self, mobcache_client *client, mobc_writer *out, bool riding);
    /* The request last composed has gone out. */
    void (*sent)(mobc_policy *self, mobcache_client *client);
    /* Brings either time forward, on the client's own clock. Runs before the core adds its own. */
    void (*plan)(mobc_policy *self, mobcache_client *client, mobcache_wake *wake);

    bool (*is_sound)(const mobc_frame *frame);
    /* May prefetch and invalidate. Confirmed queries are settled afterwards. */
    void (*hear)(mobc_policy *self, mobcache_client *client, const mobc_heard *heard);
    /* Adds the hot component to an answer. False if none has come since the query was made. */
    bool (*join)(mobc_policy *self, mobcache_client *client, const mobc_want *want,
                 mobcache_answer *answer);

    /* Saves or restores what is known of one entry; see keep.h. Each restored entry is first passed
     * with a keeper that has no numbers, so when restoring, start from a new entry's statistics. */
    void (*keep_entry)(mobc_policy *self, mobcache_client *client, uint32_t entry,
                       mobc_keeper *keeper);
    /* The same for the rest of what was learned, after the entries, if the snapshot has this role.
     * Where several policies can fill a role, let the first number tell them apart. Restored
     * entries have their marks but no pins: it may pin and mark. */
    void (*keep)(mobc_policy *self, mobcache_client *client, mobc_keeper *keeper);
} mobc_policy_hooks;

/* The first member of a policy's own state. */
struct mobc_policy {
    const mobc_policy_hooks *hooks;
    mobc_policy *next;
};

/* Calls a hook of every policy, in the order that they were attached. */
#define MOBC_NOTIFY(client, hook, ...)                                                             \
    for (mobc_policy *each = (client)->policies; each; each = each->next)                          \
        if (each->hooks->hook)                                                                     \
    each->hooks->hook(each, __VA_ARGS__)

mobc_policy *mobc_policy_find(const mobcache_client *client, uint32_t role);

/* Calls the policy's `keep_entry` or, for MOBC_NO_ENTRY, its `keep`, if it has that hook. */
void mobc_policy_keep(mobc_policy *policy, mobcache_client *client, uint32_t entry,
                      mobc_keeper *keeper);

#endif
