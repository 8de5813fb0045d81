/* GCORE's group table (Wu, Yu and Chen): tells a client that slept past the reports' window which
 * groups of ids it may keep.
 *
 * The table holds each group's last update, and a bounded history of (id, stamp) pairs, one for
 * each recently updated id. When the history is full its oldest pair goes, and that pair's group is
 * stale for whoever slept through it.
 */
#ifndef MOBCACHE_GROUPS_H
#define MOBCACHE_GROUPS_H

#include <mobcache/base.h>

MOBCACHE_BEGIN_DECLS

typedef struct mobcache_groups mobcache_groups;

/* Names an id's group; the result is taken modulo the number of groups. The server and its clients
 * must get the same answer, every time. It must not call the table, client or server that called
 * it. */
typedef uint32_t (*mobcache_group_fn)(void *user, uint64_t id);

typedef struct mobcache_groups_config {
    uint32_t struct_size;
    uint32_t group_count; /* required */
    uint32_t max_pairs;   /* at most 2^26; 0 keeps no history, which is simple grouping */
    uint32_t reserved;
    uint64_t start_stamp;    /* every update after this one will be recorded; default 0 */
    mobcache_group_fn group; /* default the id modulo group_count */
    void *user;              /* for `group`; must outlive the table */
} mobcache_groups_config;

/* Sets `*size` to the bytes that a table needs: 24 a group and up to 58 a pair. */
MOBCACHE_API mobcache_status mobcache_groups_size(const mobcache_groups_config *config,
                                                  size_t *size, const char **field);

/* Makes an empty table in `memory`, which stays yours. O(size). */
MOBCACHE_API mobcache_status mobcache_groups_init(void *memory, size_t size,
                                                  const mobcache_groups_config *config,
                                                  mobcache_groups **groups);

/* Does as `_init`, on a block from malloc. */
MOBCACHE_API mobcache_status mobcache_groups_new(const mobcache_groups_config *config,
                                                 mobcache_groups **groups);

/* Frees a table made by `_new`. NULL is allowed. */
MOBCACHE_API void mobcache_groups_free(mobcache_groups *groups);

/* Sets `*group` to the group that `id` is in. O(1). */
MOBCACHE_API mobcache_status mobcache_groups_find(const mobcache_groups *groups, uint64_t id,
                                                  uint32_t *group);

/* Records that `id` changed at `stamp`. Stamps should not fall: one that does is kept out of the
 * history, so its group is stale for every earlier `since`. O(1). */
MOBCACHE_API mobcache_status mobcache_groups_update(mobcache_groups *groups, uint64_t id,
                                                    uint64_t stamp);

/* Drops the pairs up to and including `stamp`. Call it at each report, with the stamp of the report
 * W intervals before. O(1) for each pair dropped. */
MOBCACHE_API mobcache_status mobcache_groups_forget(mobcache_groups *groups, uint64_t stamp);

/* Returns MOBCACHE_OK if a client whose copies were valid through `since` may keep those in
 * `group`, once it has invalidated every id whose last update, as of this call, is after
 * `reported_after`. So a verdict holds only with a report that covers all the updates recorded so
 * far. MOBCACHE_NEVER counts on no report, which is simple grouping. O(1). Errors: MOBCACHE_STALE
 * if it may not; MOBCACHE_INVALID for no such group. */
MOBCACHE_API mobcache_status mobcache_groups_check(const mobcache_groups *groups, uint32_t group,
                                                   uint64_t since, uint64_t reported_after);

MOBCACHE_END_DECLS

#endif
