/* How optional parts plug into a server. */
#ifndef MOBC_SERVER_POLICY_H
#define MOBC_SERVER_POLICY_H

#include "server/state.h"

/* Any hook may be NULL. A server takes one policy for each table of hooks. */
typedef struct {
    uint32_t asks; /* bit N: `is_sound` and `ask` deal with sections tagged N */

    void (*updated)(mobc_server_policy *self, mobcache_server *server, uint64_t id);
    /* The history up to `server->stats.stamp` is lost. */
    void (*skipped)(mobc_server_policy *self, mobcache_server *server);
    /* A client asks for the item. May call mobc_server_enqueue, as may `updated`. */
    void (*requested)(mobc_server_policy *self, mobcache_server *server, uint64_t id);
    bool (*is_sound)(uint32_t tag, mobc_reader section);
    /* Only for a client in the server's own epoch. */
    void (*ask)(mobc_server_policy *self, mobcache_server *server, uint32_t tag,
                mobc_reader section);

    /* The least air bytes that `compose` will send after the coming report; zero only if it will
     * send nothing. Clients that want just the schedule doze for that long. Changes nothing. */
    uint64_t (*extras)(mobc_server_policy *self, mobcache_server *server, bool is_ir);
    /* That report's first fragment has gone out. */
    void (*reported)(mobc_server_policy *self, mobcache_server *server, bool is_ir);
    /* Writes the next frame after mobc_server_begin, or returns false. The frame may never go out:
     * move on in `sent`. */
    bool (*compose)(mobc_server_policy *self, mobcache_server *server, mobc_writer *out);
    void (*sent)(mobc_server_policy *self, mobcache_server *server);
} mobc_server_hooks;

/* The first member of a policy's own state. */
struct mobc_server_policy {
    const mobc_server_hooks *hooks;
    mobc_server_policy *next;
};

#define MOBC_SERVER_NOTIFY(server, hook, ...)                                                      \
    for (mobc_server_policy *each = (server)->policies; each; each = each->next)                   \
        if (each->hooks->hook)                                                                     \
    each->hooks->hook(each, __VA_ARGS__)

mobc_server_policy *mobc_server_policy_find(const mobcache_server *server,
                                            const mobc_server_hooks *hooks);

#endif
