/* Prefetch of items that are not cached yet, by rules learned from the order of queries.
 *
 * A prediction never costs a request of its own: it rides on a miss, and takes at most half the
 * cache's items and the client's max_prefetches. The schemes combine with each other and with those
 * that mark entries.
 */
#ifndef MOBCACHE_PREDICT_H
#define MOBCACHE_PREDICT_H

#include <mobcache/client.h>
#include <mobcache/miner.h>
#include <mobcache/server.h>

MOBCACHE_BEGIN_DECLS

enum {
    MOBCACHE_CMIP_NO_MINING = 1 /* record queries, but leave the rules for you to load or mine */
};

typedef struct mobcache_cmip_config {
    uint32_t struct_size;
    uint32_t flags;           /* MOBCACHE_CMIP_ bits */
    uint32_t min_support_ppm; /* default 60% */
    /* On a full battery; it rises evenly to 100% on a flat one. Loaded rules must meet it too.
     * Default 80%. */
    uint32_t min_confidence_ppm;
    uint32_t remine_queries; /* mine after so many items, and as a session starts; default 64 */
    uint32_t step_work;      /* of the miner's units, for each query and report; default 4096 */
    /* Required. It stays yours, to use between calls of the client, which it must outlive. */
    mobcache_miner *miner;
    const void *reserved;
} mobcache_cmip_config;

/* Sets `*size` to the bytes that CMIP needs beside its miner: under 100. */
MOBCACHE_API mobcache_status mobcache_cmip_size(const mobcache_client *client,
                                                const mobcache_cmip_config *config, size_t *size,
                                                const char **field);

/* Attaches CMIP, cache-miss-initiated prefetch. Queries go to the miner, which is run in steps once
 * it holds two sessions. A miss also asks for its miss-prefetch set. The always-prefetch set is
 * taken off the air and pinned, in at most half the cache's items and bytes; new rules cost a pass
 * over the cache. */
MOBCACHE_API mobcache_status mobcache_cmip_attach(mobcache_client *client, void *memory,
                                                  size_t size, const mobcache_cmip_config *config);

typedef struct mobcache_follow_config {
    uint32_t struct_size;
    uint32_t max_items;          /* remembered, 40 bytes each: up to 2^22; default 512 */
    uint32_t min_confidence_ppm; /* how often a follower must have come; default 50% */
    uint32_t min_count;          /* and how many times: up to 15; default 1 */
} mobcache_follow_config;

/* Sets `*size` to the bytes that `follow` needs. */
MOBCACHE_API mobcache_status mobcache_follow_size(const mobcache_client *client,
                                                  const mobcache_follow_config *config,
                                                  size_t *size, const char **field);

/* Attaches `follow`. The client learns which items come within eight queries of each item, and a
 * miss also asks for those that usually do. O(1) a query. Every server supports it. */
MOBCACHE_API mobcache_status mobcache_follow_attach(mobcache_client *client, void *memory,
                                                    size_t size,
                                                    const mobcache_follow_config *config);

enum {
    /* Teach the server. Requests then show the order in which this client first used its items. */
    MOBCACHE_SHARED_SEND_HINTS = 1
};

typedef struct mobcache_shared_config {
    uint32_t struct_size;
    uint32_t flags; /* MOBCACHE_SHARED_ bits */
} mobcache_shared_config;

/* Sets `*size` to the bytes that `shared` needs: about 240, and a bit for each entry of the
 * cache. */
MOBCACHE_API mobcache_status mobcache_shared_size(const mobcache_client *client,
                                                  const mobcache_shared_config *config,
                                                  size_t *size, const char **field);

/* Attaches `shared`. The client listens for the items that the server says will follow a miss, so
 * that first visits are predicted too. O(1) a query. */
MOBCACHE_API mobcache_status mobcache_shared_attach(mobcache_client *client, void *memory,
                                                    size_t size,
                                                    const mobcache_shared_config *config);

typedef struct mobcache_shared_server_config {
    uint32_t struct_size;
    uint32_t max_items;          /* remembered, 40 bytes each: up to 2^22; default 16384 */
    uint32_t min_confidence_ppm; /* as in mobcache_follow_config; default 60% */
    uint32_t min_count;          /* likewise; default 1 */
    /* Requests advised on in one interval, 72 bytes each: up to 4096; default 64. */
    uint32_t max_leads;
    uint32_t reserved;
} mobcache_shared_server_config;

/* Sets `*size` to the bytes that `shared` needs in a server. */
MOBCACHE_API mobcache_status mobcache_shared_server_size(
    const mobcache_server *server, const mobcache_shared_server_config *config, size_t *size,
    const char **field);

/* Attaches the server's half of `shared`. It learns one table from all hints, and keeps nothing
 * about any client. It sends a requested item's followers along with it, unless the request has
 * priority or the downlink is behind. O(max_leads) a requested item. */
MOBCACHE_API mobcache_status
mobcache_shared_server_attach(mobcache_server *server, void *memory, size_t size,
                              const mobcache_shared_server_config *config);

MOBCACHE_END_DECLS

#endif
