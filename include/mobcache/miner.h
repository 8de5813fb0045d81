/* The miner: from accesses to sessions, frequent itemsets, rules and CMIP's two prefetch sets.
 *
 * A session is a set of items; its accesses follow each other by no more than a gap. The history
 * holds the latest sessions. An itemset's support is the number of sessions that hold all of it,
 * and it is frequent if that meets the minimum. There are two kinds of rule:
 *
 *   => x     x is frequent, and is in at least the minimum confidence of all sessions. These items
 *            are the always-prefetch set.
 *   x => Y   Y is the largest set that is frequent together with x, and is in at least the minimum
 *            confidence of x's sessions. Y is x's miss-prefetch set. Among equally large sets the
 *            better supported wins, and the same history always gives the same one.
 */
#ifndef MOBCACHE_MINER_H
#define MOBCACHE_MINER_H

#include <mobcache/base.h>

MOBCACHE_BEGIN_DECLS

typedef struct mobcache_miner mobcache_miner;

/* Each count is at most 2^30. */
typedef struct mobcache_miner_config {
    uint32_t struct_size;
    uint32_t max_sessions; /* the history's length; default 20 */
    uint32_t max_accesses; /* its room, an item counting once a session; default 1024 */
    uint32_t max_items;    /* how many items the rules may name; default 128 */
    /* The summed sizes of all rules x => Y, x included; default 4 * max_items. */
    uint32_t max_rule_items;
    uint32_t reserved;
    uint64_t gap_us; /* a longer pause starts a new session; default 1000 s */
} mobcache_miner_config;

/* What one search looks for. A unit of work is one look at an item or a session. */
typedef struct mobcache_mining {
    uint32_t struct_size;
    uint32_t min_support_ppm;    /* as a share of the sessions; default 60% */
    uint32_t min_count;          /* as a number of sessions; if set, it stands in for the share */
    uint32_t min_confidence_ppm; /* default 80% */
    /* The work for each item's rule, default 100,000; or for all itemsets, default no limit. */
    uint64_t budget;
} mobcache_mining;

enum {
    MOBCACHE_RULE_ALWAYS = 0, /* => item */
    MOBCACHE_RULE_ON_MISS = 1 /* item => its miss-prefetch set */
};

/* A rule's confidence is support / out_of. */
typedef struct mobcache_rule {
    uint32_t struct_size;
    uint32_t kind; /* a MOBCACHE_RULE_ value */
    uint64_t item;
    uint32_t count;   /* of the miss-prefetch set; 0 for MOBCACHE_RULE_ALWAYS */
    uint32_t support; /* sessions that hold every item of the rule; default 1 */
    /* Sessions that hold `item`, or all for MOBCACHE_RULE_ALWAYS; default `support`. */
    uint32_t out_of;
    uint32_t reserved;
} mobcache_rule;

typedef struct mobcache_miner_stats {
    uint32_t struct_size;
    uint32_t sessions;   /* in the history, the open one included */
    uint32_t accesses;   /* in the history, an item counting once a session */
    uint32_t generation; /* changes whenever the rules in use may have */
    uint64_t work;       /* done by the current or latest run */
} mobcache_miner_stats;

/* Receives one itemset, in no set order. `ids` is valid until the call returns. Any status but
 * MOBCACHE_OK ends the search. It may call only those functions of its miner that take it as
 * const. */
typedef mobcache_status (*mobcache_itemset_fn)(void *user, const uint64_t *ids, size_t count,
                                               uint32_t support);

/* Sets `*size` to the bytes that a miner needs: about 22 an access, 100 an item, 8 a rule item and
 * 12 a session. */
MOBCACHE_API mobcache_status mobcache_miner_size(const mobcache_miner_config *config, size_t *size,
                                                 const char **field);

/* Makes a miner with no history and no rules in `memory`, which stays yours. O(size). */
MOBCACHE_API mobcache_status mobcache_miner_init(void *memory, size_t size,
                                                 const mobcache_miner_config *config,
                                                 mobcache_miner **miner);

/* Does as `_init`, on a block from malloc. */
MOBCACHE_API mobcache_status mobcache_miner_new(const mobcache_miner_config *config,
                                                mobcache_miner **miner);

/* Frees a miner made by `_new`. NULL is allowed. */
MOBCACHE_API void mobcache_miner_free(mobcache_miner *miner);

/* Records an access, in a new session if it comes more than the gap after the one before. A full
 * history forgets its oldest session or, if it has just one, that session's oldest item. Expected
 * O(1). */
MOBCACHE_API mobcache_status mobcache_miner_access(mobcache_miner *miner, uint64_t id,
                                                   uint64_t time_us);

/* Records a whole session, or transaction; the next access starts another. `ids` is copied, and may
 * be empty or repeat an item. Expected O(count). Errors: MOBCACHE_TOO_LARGE if `count` is over
 * max_accesses. */
MOBCACHE_API mobcache_status mobcache_miner_add_session(mobcache_miner *miner, const uint64_t *ids,
                                                        size_t count);

/* Starts a run that mines rules from a copy of the history as it is now, and abandons any run under
 * way. Accesses may go on, and the old rules stay in use until the run ends. Takes four passes over
 * the history. */
MOBCACHE_API mobcache_status mobcache_miner_begin(mobcache_miner *miner,
                                                  const mobcache_mining *mining,
                                                  const char **field);

/* Goes on with the run for `work` units, and at most 2 * (max_items + max_sessions) more. Returns
 * MOBCACHE_BUSY while there is more to do. Then the new rules replace the old, and it returns
 * MOBCACHE_OK if they are exact, or MOBCACHE_CUT_SHORT if the budget, max_items or max_rule_items
 * ran out: each rule is still true, but some may be small or missing. Errors: MOBCACHE_NOT_FOUND if
 * no run is under way. */
MOBCACHE_API mobcache_status mobcache_miner_step(mobcache_miner *miner, uint64_t work);

/* Copies up to `capacity` items of the always-prefetch set to `ids`, and sets `*count` to the size
 * of the whole set. `ids` may be NULL if `capacity` is 0. Mined items come most frequent first.
 * O(max_items). */
MOBCACHE_API mobcache_status mobcache_miner_get_always(const mobcache_miner *miner, uint64_t *ids,
                                                       size_t capacity, size_t *count);

/* Does the same for the miss-prefetch set of `id`, which is empty if it has no rule. Expected
 * O(ids copied). */
MOBCACHE_API mobcache_status mobcache_miner_get_on_miss(const mobcache_miner *miner, uint64_t id,
                                                        uint64_t *ids, size_t capacity,
                                                        size_t *count);

/* Lists the rules in use, one a call, the MOBCACHE_RULE_ALWAYS ones first. Start with `*cursor` 0,
 * and start again if the rules change. O(max_items) in all. Errors: MOBCACHE_NOT_FOUND at the
 * end. */
MOBCACHE_API mobcache_status mobcache_miner_next_rule(const mobcache_miner *miner, uint32_t *cursor,
                                                      mobcache_rule *rule);

/* Adds a rule from elsewhere to those in use, until a run ends. `ids` holds the `rule->count` items
 * of its miss-prefetch set, and is copied. Expected O(count). Errors: MOBCACHE_INVALID if the rule
 * names an item twice or its item already has one of this kind; MOBCACHE_NO_ROOM past max_items or
 * max_rule_items. */
MOBCACHE_API mobcache_status mobcache_miner_add_rule(mobcache_miner *miner,
                                                     const mobcache_rule *rule,
                                                     const uint64_t *ids);

/* Drops the rules in use; the history and any run stay. O(max_items). */
MOBCACHE_API mobcache_status mobcache_miner_clear_rules(mobcache_miner *miner);

/* Fills `*stats`. O(1). */
MOBCACHE_API mobcache_status mobcache_miner_get_stats(const mobcache_miner *miner,
                                                      mobcache_miner_stats *stats);

/* Sets `*size` to the scratch bytes that mobcache_miner_itemsets needs for the history as it is
 * now. O(1). */
MOBCACHE_API mobcache_status mobcache_miner_itemsets_size(const mobcache_miner *miner,
                                                          const mobcache_mining *mining,
                                                          size_t *size, const char **field);

/* Finds every non-empty frequent itemset of the history, passes each to `visit` unless that is
 * NULL, and sets `*count` to their number unless that is NULL. `scratch` is yours again on return.
 * There can be exponentially many; counting alone is much faster than visiting. Errors:
 * MOBCACHE_NO_ROOM if `size` is short; or, with `*count` as far as it got, MOBCACHE_CUT_SHORT,
 * MOBCACHE_TOO_LARGE at 2^64 itemsets, or what `visit` returned. */
MOBCACHE_API mobcache_status mobcache_miner_itemsets(const mobcache_miner *miner,
                                                     const mobcache_mining *mining, void *scratch,
                                                     size_t size, mobcache_itemset_fn visit,
                                                     void *user, uint64_t *count);

MOBCACHE_END_DECLS

#endif
