/* Data that changes too often to cache, and items that many clients want.
 *
 * An item may be split into a cold component, which is its value and is cached as usual, and a
 * small hot one, which is never cached or reported: the server just keeps broadcasting it.
 */
#ifndef MOBCACHE_HOT_H
#define MOBCACHE_HOT_H

#include <mobcache/client.h>
#include <mobcache/server.h>

MOBCACHE_BEGIN_DECLS

typedef struct mobcache_hot_config {
    uint32_t struct_size;
    uint32_t max_size; /* of a hot component: below MOBCACHE_MAX_MTU; default 16 */
} mobcache_hot_config;

/* Sets `*size` to the bytes that joining needs: 16 + max_size for each of the client's
 * max_pending. */
MOBCACHE_API mobcache_status mobcache_hot_size(const mobcache_client *client,
                                               const mobcache_hot_config *config, size_t *size,
                                               const char **field);

/* Attaches joining, which lets the client take MOBCACHE_QUERY_JOIN. Such an answer waits for a hot
 * component that arrived after the query was made, so for ever if the server lacks its half: give
 * it a timeout. Its `hot` is NULL if the item has none, and its status MOBCACHE_TOO_LARGE if that
 * is over either side's limit. A frame costs O(its size * pending). */
MOBCACHE_API mobcache_status mobcache_hot_attach(mobcache_client *client, void *memory, size_t size,
                                                 const mobcache_hot_config *config);

enum {
    MOBCACHE_COMPONENT_REPEAT = 1 /* a hot item's: send it after each UIR too */
};

/* What your callback says of a hot component. */
typedef struct mobcache_component {
    uint32_t struct_size; /* set by the library */
    uint32_t flags;       /* MOBCACHE_COMPONENT_ bits */
    uint64_t id;
    uint32_t size; /* its bytes, even if they did not fit the buffer */
    uint32_t reserved;
} mobcache_component;

/* Describes the hot component with the lowest id that is at least `first_id`, and copies its
 * present value to `buffer` if it fits `capacity`, which is zero when only the facts are wanted.
 * Return MOBCACHE_OK, or MOBCACHE_NOT_FOUND if there is none. On any other status the rest wait for
 * the next report. Of its server it may call only `_get_stats`. */
typedef mobcache_status (*mobcache_component_fn)(void *user, uint64_t first_id, uint8_t *buffer,
                                                 size_t capacity, mobcache_component *component);

typedef struct mobcache_hot_server_config {
    uint32_t struct_size;
    /* The limit on a hot component: up to the server's mtu - 61; default 16 if that fits. Below
     * MOBCACHE_MIN_MTU a narrow header may leave a few bytes, and otherwise "mtu" is rejected. */
    uint32_t max_size;
    mobcache_component_fn next; /* required */
    void *user;
} mobcache_hot_server_config;

/* Sets `*size` to the bytes that joining needs in a server: about 80 + max_size. */
MOBCACHE_API mobcache_status mobcache_hot_server_size(const mobcache_server *server,
                                                      const mobcache_hot_server_config *config,
                                                      size_t *size, const char **field);

/* Attaches the server's half of joining. It broadcasts every hot component after each IR, and after
 * each UIR those that are flagged to repeat or whose items the counters find hot. They take at most
 * half the time to the next report, and any left over go on after that. Each report costs about two
 * calls of `next` for each component. Do not tell the server when one changes. */
MOBCACHE_API mobcache_status mobcache_hot_server_attach(mobcache_server *server, void *memory,
                                                        size_t size,
                                                        const mobcache_hot_server_config *config);

enum {
    /* Send a hot item after it is updated, unasked, unless the downlink is behind. Clients that
     * hold it then prefetch it. */
    MOBCACHE_COUNTERS_REBROADCAST = 1
};

typedef struct mobcache_counters_config {
    uint32_t struct_size;
    uint32_t flags;     /* MOBCACHE_COUNTERS_ bits */
    uint32_t max_items; /* the latest requested, 50 bytes each: up to 2^26; default 1024 */
    uint32_t min_count; /* an item with so many requests is hot; default 4 */
    uint32_t half_life; /* intervals after which all counts halve; default 256 */
    uint32_t reserved;
} mobcache_counters_config;

/* Sets `*size` to the bytes that counters need. */
MOBCACHE_API mobcache_status mobcache_counters_size(const mobcache_server *server,
                                                    const mobcache_counters_config *config,
                                                    size_t *size, const char **field);

/* Attaches counters, which count the requests for each item, in O(1), to find the hot ones. */
MOBCACHE_API mobcache_status mobcache_counters_attach(mobcache_server *server, void *memory,
                                                      size_t size,
                                                      const mobcache_counters_config *config);

/* Copies up to `capacity` hot items to `ids`, the last requested first, and sets `*count` to the
 * number of them all. `ids` may be NULL if `capacity` is 0. O(max_items). Errors:
 * MOBCACHE_NOT_FOUND without counters. */
MOBCACHE_API mobcache_status mobcache_counters_get_hot(const mobcache_server *server, uint64_t *ids,
                                                       size_t capacity, size_t *count);

MOBCACHE_END_DECLS

#endif
