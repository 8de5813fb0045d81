/* Ways to keep the cache through a sleep that outlasts the server's window.
 *
 * The schemes exclude each other in a client. Grouping and Bit-Sequences also need their part at
 * the server; a client that gets no reply from a server that it can hear drops its older entries in
 * the end.
 */
#ifndef MOBCACHE_RECONNECT_H
#define MOBCACHE_RECONNECT_H

#include <mobcache/client.h>
#include <mobcache/groups.h>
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

/* Attaches catch-up, the scheme to choose. The client sends its stamp, and the server's next report
 * reaches back to it. Where the history is too short or the list too long, the client checks its
 * items instead. Every server supports it. */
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

/* Attaches simple checking. The client sends the ids that it holds, and gets a bit for each. A
 * batch costs one pass over the cache. Every server supports it. */
MOBCACHE_API mobcache_status mobcache_check_attach(mobcache_client *client, void *memory,
                                                   size_t size,
                                                   const mobcache_check_config *config);

enum {
    MOBCACHE_GCORE_SIMPLE = 1 /* simple grouping: any update in a group loses all of it */
};

/* Give the server and its clients the same one. If they differ in `group_count`, or only one has a
 * `group`, every group is called stale. Two different `group` functions cannot be detected. */
typedef struct mobcache_gcore_config {
    uint32_t struct_size;
    uint32_t group_count;    /* required; at most 2^26 */
    uint32_t flags;          /* MOBCACHE_GCORE_ bits; such a server keeps no pairs */
    uint32_t batch;          /* client: groups in one request, as in mobcache_check_config */
    uint32_t window;         /* server: intervals of history, W: up to 65535; default 60 */
    uint32_t max_pairs;      /* server: updated items remembered; default its max_history */
    mobcache_group_fn group; /* default the id modulo group_count */
    void *user;              /* for `group`; must outlive the handle */
} mobcache_gcore_config;

/* Sets `*size` to the bytes that grouping needs in a client. */
MOBCACHE_API mobcache_status mobcache_gcore_size(const mobcache_client *client,
                                                 const mobcache_gcore_config *config, size_t *size,
                                                 const char **field);

/* Attaches GCORE. The client sends the groups that it holds, and keeps each one whose updates were
 * all in reports that it has heard. A batch costs one pass over the cache. */
MOBCACHE_API mobcache_status mobcache_gcore_attach(mobcache_client *client, void *memory,
                                                   size_t size,
                                                   const mobcache_gcore_config *config);

/* Sets `*size` to the bytes that grouping needs in a server: 24 a group and 57 a pair. */
MOBCACHE_API mobcache_status mobcache_gcore_server_size(const mobcache_server *server,
                                                        const mobcache_gcore_config *config,
                                                        size_t *size, const char **field);

/* Attaches the server's half of GCORE. It keeps a group table from now on, at O(1) an update, and
 * answers clients of either kind from it. */
MOBCACHE_API mobcache_status mobcache_gcore_server_attach(mobcache_server *server, void *memory,
                                                          size_t size,
                                                          const mobcache_gcore_config *config);

typedef struct mobcache_bits_config {
    uint32_t struct_size;
    /* Server: required, at most 2^26. The sequences cover the ids below this; a copy of any other
     * is invalidated after a long sleep. Clients learn it from the server. */
    uint32_t id_count;
} mobcache_bits_config;

/* Sets `*size` to the bytes that Bit-Sequences need in a client: a few dozen. */
MOBCACHE_API mobcache_status mobcache_bits_size(const mobcache_client *client,
                                                const mobcache_bits_config *config, size_t *size,
                                                const char **field);

/* Attaches Bit-Sequences. The client asks for one or two bits an id, which all who wake with it
 * share. They serve a sleep of any length, unless half the items changed. */
MOBCACHE_API mobcache_status mobcache_bits_attach(mobcache_client *client, void *memory,
                                                  size_t size, const mobcache_bits_config *config);

/* Sets `*size` to the bytes that Bit-Sequences need in a server: about 24 an id. */
MOBCACHE_API mobcache_status mobcache_bits_server_size(const mobcache_server *server,
                                                       const mobcache_bits_config *config,
                                                       size_t *size, const char **field);

/* Attaches the server's half of Bit-Sequences. It tracks updates from now on, and sends the
 * sequences after the report that follows a request, in O(id_count) and at most half of the air
 * time. */
MOBCACHE_API mobcache_status mobcache_bits_server_attach(mobcache_server *server, void *memory,
                                                         size_t size,
                                                         const mobcache_bits_config *config);

MOBCACHE_END_DECLS

#endif
