/* Ways to keep the cache through a sleep that outlasts the server's window.
 *
 * A client takes one scheme, and keeps it for life; a second gives MOBCACHE_INVALID. The scheme's
 * block must last as long as the client. A NULL config means the defaults.
 */
#ifndef MOBCACHE_RECONNECT_H
#define MOBCACHE_RECONNECT_H

#include <mobcache/client.h>
#include <mobcache/server.h>

MOBCACHE_BEGIN_DECLS

typedef struct mobcache_catchup_config {
    uint32_t struct_size;
    /* How many clients of a cell may wake together. Above 128, each holds back at random so that
     * about that many ask and the rest share the reply; a lone client then waits a report or two
     * longer. Default 1. */
    uint32_t crowd;
    /* What one catch-up costs, in wake-ups for an IR. With MOBCACHE_LISTEN_ON_DEMAND, the client
     * stops waking when that would cost more than catching up. Default 4. */
    uint32_t cost_wakeups;
    uint32_t batch; /* as in mobcache_check_config, for the fallback */
} mobcache_catchup_config;

/* Sets `*size` to the bytes that catch-up needs. */
MOBCACHE_API mobcache_status mobcache_catchup_size(const mobcache_client *client,
                                                   const mobcache_catchup_config *config,
                                                   size_t *size, const char **field);

/* The scheme to choose. The client sends its stamp, and the server's next report reaches back to
 * it. Where the history is too short or the list too long, the client checks its items instead.
 * Every server supports it. MOBCACHE_NO_ROOM if `size` is short. */
MOBCACHE_API mobcache_status mobcache_catchup_attach(mobcache_client *client, void *memory,
                                                     size_t size,
                                                     const mobcache_catchup_config *config);

typedef struct mobcache_check_config {
    uint32_t struct_size;
    uint32_t batch; /* ids in one request, 8 bytes each: up to 256; default 128 */
} mobcache_check_config;

/* Sets `*size` to the bytes that simple checking needs. */
MOBCACHE_API mobcache_status mobcache_check_size(const mobcache_client *client,
                                                 const mobcache_check_config *config, size_t *size,
                                                 const char **field);

/* Simple checking: the client sends the ids that it holds, and gets a bit for each. A batch costs
 * one pass over the cache. Every server supports it. MOBCACHE_NO_ROOM if `size` is short. */
MOBCACHE_API mobcache_status mobcache_check_attach(mobcache_client *client, void *memory,
                                                   size_t size,
                                                   const mobcache_check_config *config);

MOBCACHE_END_DECLS

#endif
