/* The points at which the optional part in link/ takes over from the client. Unlike a policy it
 * sees the client's struct, since it replaces some of the client's own planning. */
#ifndef MOBC_CLIENT_LINK_HOOKS_H
#define MOBC_CLIENT_LINK_HOOKS_H

#include "client/view.h"
#include "wire/fragment.h"
#include "wire/item.h"

struct mobc_sync;
struct mobc_policy;

/* The body of a message, once it has been checked. */
typedef union {
    mobc_fragment fragment;
    mobc_piece piece;
    struct mobc_policy *policy;
} mobc_parsed;

/* The part holds these in its own state, which it finds from them. */
typedef struct {
    /* These two stand in for the functions of receive.h, for a frame of any number of messages. */
    bool (*check_frame)(const mobcache_client *client, const mobc_frame *frame,
                        mobc_parsed *parsed);
    bool (*take_frame)(mobcache_client *client, mobc_heard *heard, mobc_parsed *parsed,
                       const uint64_t *arrived_us);
    /* Returns how far the clock may have drifted, `span` after the last report. */
    mobc_ticks (*drift_within)(const struct mobc_sync *sync, mobc_ticks span);
    /* This stands in for mobc_sync_listen. */
    void (*listen_between)(const struct mobc_sync *sync, mobc_plan *plan, mobc_ticks from,
                           mobc_ticks until);
    /* A request of this size has been sent. */
    void (*note_request)(mobcache_client *client, size_t size);
    /* The time between the points of the server's grid, or zero if it has none. */
    mobc_ticks grid_step;
} mobc_link_hooks;

#endif
