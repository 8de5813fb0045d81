/* Invalidation reports on their own, for those who bring their own protocol or simulator.
 *
 * A stamp is a position in a database's update history. A report made at `stamp` lists every item
 * last updated after its `floor`, each with a stamp at or after that update. Items that share a
 * stamp form a layer and cost about a byte and a half each; give each item its own timestamp for
 * the form that the papers use.
 *
 * A report invalidates only what is cached when it is applied. So never put a value whose stamp is
 * below the one that the cache is valid through, unless `mobcache_report_check` allows it.
 */
#ifndef MOBCACHE_REPORT_H
#define MOBCACHE_REPORT_H

#include <mobcache/cache.h>

MOBCACHE_BEGIN_DECLS

typedef struct mobcache_report mobcache_report;

typedef struct mobcache_report_config {
    uint32_t struct_size;
    uint32_t max_items; /* required; 16 bytes each */
} mobcache_report_config;

enum {
    MOBCACHE_REPORT_IR = 0,
    MOBCACHE_REPORT_UIR = 1
};

typedef struct mobcache_report_header {
    uint32_t struct_size;
    uint32_t kind;     /* a MOBCACHE_REPORT_ value */
    uint32_t database; /* these three as in mobcache_server_config */
    uint32_t epoch;    /* default 1 */
    uint32_t sender;
    uint32_t reserved;
    uint64_t sequence; /* the sender's count of its messages, from 1 and below 2^49 */
    uint64_t stamp;
    uint64_t floor;
} mobcache_report_header;

/* Sets `*size` to the bytes that a report needs. */
MOBCACHE_API mobcache_status mobcache_report_size(const mobcache_report_config *config,
                                                  size_t *size, const char **field);

/* Makes a report, to be built or decoded into, in `memory`, which stays yours. O(size). */
MOBCACHE_API mobcache_status mobcache_report_init(void *memory, size_t size,
                                                  const mobcache_report_config *config,
                                                  mobcache_report **report);

/* Does as `_init`, on a block from malloc. */
MOBCACHE_API mobcache_status mobcache_report_new(const mobcache_report_config *config,
                                                 mobcache_report **report);

/* Frees a report made by `_new`. NULL is allowed. */
MOBCACHE_API void mobcache_report_free(mobcache_report *report);

/* Empties the report and starts a new one. Errors: MOBCACHE_INVALID if the floor is above the
 * stamp, or the kind or sequence is out of range. */
MOBCACHE_API mobcache_status mobcache_report_begin(mobcache_report *report,
                                                   const mobcache_report_header *header);

/* Lists an item, in any order, in O(1). Errors: MOBCACHE_INVALID unless floor < `stamp` <= the
 * report's stamp; MOBCACHE_NO_ROOM past max_items. */
MOBCACHE_API mobcache_status mobcache_report_add(mobcache_report *report, uint64_t id,
                                                 uint64_t stamp);

/* Writes the report's next frame, of at most `mtu` bytes, into `frame`. Start with `*cursor` 0 and
 * call until MOBCACHE_NOT_FOUND. The first call sorts, in O(n log n). Errors: MOBCACHE_BUSY unless
 * the report is whole; MOBCACHE_TOO_LARGE if `mtu` is below MOBCACHE_MIN_MTU and the next id cannot
 * fit. */
MOBCACHE_API mobcache_status mobcache_report_encode(mobcache_report *report, uint64_t *cursor,
                                                    uint8_t *frame, size_t mtu, size_t *size);

/* Takes in one frame, in any order within 512 of the first that is missing, in time linear in its
 * size. A frame of another report starts over with that one. Returns MOBCACHE_OK once the report is
 * whole and MOBCACHE_BUSY while it needs more frames. Errors: MOBCACHE_MALFORMED,
 * MOBCACHE_UNSUPPORTED, MOBCACHE_NO_ROOM, and MOBCACHE_NOT_FOUND for a sound frame that is not a
 * report's. */
MOBCACHE_API mobcache_status mobcache_report_decode(mobcache_report *report, const uint8_t *frame,
                                                    size_t size);

/* Fills `*header`. Errors: MOBCACHE_BUSY unless the report is whole. */
MOBCACHE_API mobcache_status mobcache_report_get_header(const mobcache_report *report,
                                                        mobcache_report_header *header);

/* Gives the next item, newest layer first and by id within a layer. Start with `*cursor` 0, and
 * start again if the report changes. O(1), but the first call sorts. Errors: MOBCACHE_NOT_FOUND at
 * the end; MOBCACHE_BUSY unless the report is whole. */
MOBCACHE_API mobcache_status mobcache_report_next(mobcache_report *report, uint32_t *cursor,
                                                  uint64_t *id, uint64_t *stamp);

/* Brings a cache that is valid through `*stamp` up to the report: invalidates each listed entry
 * that is older than its layer, and advances `*stamp`. Costs one lookup for each item in a layer
 * after `*stamp`. One report serves any number of caches. Checking the database, the epoch and the
 * sequence is up to you. Errors: MOBCACHE_STALE if the report does not reach back to `*stamp`;
 * MOBCACHE_BUSY unless it is whole. */
MOBCACHE_API mobcache_status mobcache_report_apply(mobcache_report *report, mobcache_cache *cache,
                                                   uint64_t *stamp);

/* Says whether a value of `id` that was current at `stamp` may be put in a cache that is valid
 * through `valid_through`. Call it just before each put, with the latest report. Returns
 * MOBCACHE_OK at once if `stamp` is at least `valid_through`. An older value is allowed, in
 * O(items), if the report is whole, covers the time between the two stamps, and does not list the
 * item after `stamp`. Errors: MOBCACHE_STALE otherwise; fetch the item again. Since 1.1. */
MOBCACHE_API mobcache_status mobcache_report_check(const mobcache_report *report, uint64_t id,
                                                   uint64_t stamp, uint64_t valid_through);

MOBCACHE_END_DECLS

#endif
