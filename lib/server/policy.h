/* All that a server's policies see of it: the hooks through which it calls them, and the calls that
 * they may make. The server's struct is opaque here. */
#ifndef MOBC_SERVER_POLICY_H
#define MOBC_SERVER_POLICY_H

#include <mobcache/server.h>

#include "base/block.h"
#include "server/item_writer.h"
#include "wire/frame.h"
#include "wire/verdict.h"

typedef struct mobc_server_policy mobc_server_policy;

/* A kind of policy. A server takes at most one of each kind. Hooks may be NULL, except as noted. */
typedef struct {
    /* Required. Checks the caller's config, which may be NULL, and returns the name of a bad field.
     * Otherwise it takes the policy's memory from the block, its own struct first, and returns
     * NULL. It runs on a block that only measures, and to attach then again on one that places. */
    const char *(*lay_out)(mobc_block *block, const void *config, const mobcache_server *server);

    /* The item changed at the server's current stamp. */
    void (*updated)(mobc_server_policy *self, mobcache_server *server, uint64_t id);
    /* Any item may have changed, up to the server's current stamp. */
    void (*skipped)(mobc_server_policy *self, const mobcache_server *server);
    /* A client asked for the item, and the server has queued, merged or shed that request. */
    void (*requested)(mobc_server_policy *self, mobcache_server *server, uint64_t id);

    /* Bit N is set if the policy takes the request sections tagged N. It then needs both of the
     * next two hooks. */
    uint32_t section_tags;
    bool (*section_is_well_formed)(uint32_t tag, mobc_reader section);
    /* Gets a section only if its whole request is well formed and of the server's own epoch. */
    void (*take_section)(mobc_server_policy *self, mobcache_server *server, uint32_t tag,
                         mobc_reader section);

    /* Adds to `*extras` the frames that `compose` would write after the coming report. Clients that
     * want only the schedule doze for that long, so the hook must not overstate the frames. If it
     * adds none and nothing else follows the report, `compose` is not called in that period.
     *
     * It runs before each attempt to send the report, so it must be safe to repeat. It may prepare
     * what it will send, but only `reported` may commit to that. */
    void (*plan_extras)(mobc_server_policy *self, mobcache_server *server, bool is_ir,
                        mobc_traffic *extras);
    /* The report's first fragment has gone out. No update has come since `plan_extras`. */
    void (*reported)(mobc_server_policy *self, const mobcache_server *server, bool is_ir);
    /* Writes the policy's next frame, starting with mobc_server_begin_frame, or returns false. The
     * frame may never go out, and a period may have no time to call this at all. So a policy with
     * this hook needs `sent`, and moves on to its next frame only there. */
    bool (*compose)(mobc_server_policy *self, mobcache_server *server, mobc_writer *out);
    void (*sent)(mobc_server_policy *self);
    /* On a link that packs, this is like `compose` for one message in the report's own frame, which
     * every client hears. It runs once after `reported`, and the body may take `room` bytes. */
    bool (*compose_with_report)(mobc_server_policy *self, mobcache_server *server, mobc_writer *out,
                                uint32_t room);

    /* A policy with these two hooks supplies items to send, which take turns with those that
     * clients asked for. Only one kind of policy may have them. `take_item` is called only if
     * `has_item` says so, and a period has a schedule if it says so after `plan_extras`. */
    bool (*has_item)(const mobc_server_policy *self);
    uint64_t (*take_item)(mobc_server_policy *self);
    /* A supplier needs the next four hooks too. `has_news` says whether any of its items is more
     * than a repeat, and so is worth a place in the report's frame, which every client hears. */
    bool (*has_news)(const mobc_server_policy *self);
    /* Whether the item is due, or will be after the next IR, so that a request adds nothing. */
    bool (*will_send)(const mobc_server_policy *self, uint64_t id);
    /* How many items are due, or wait for the next IR. */
    uint32_t (*count_waiting)(const mobc_server_policy *self);
    /* A request is about to put the whole item in a schedule, so the item is no longer due. */
    void (*served)(mobc_server_policy *self, uint64_t id);

    /* Only one kind of policy may have these. It gets repair sections through them, so it needs no
     * `take_section` for those. */
    const mobc_item_writer_hooks *items;
} mobc_server_hooks;

/* This is the first member of a policy's own struct. Only the server writes it. */
struct mobc_server_policy {
    const mobc_server_hooks *hooks;
    mobc_server_policy *next;
};

/* These are the bodies of a policy's public `_size` and `_attach` calls. */
mobcache_status mobc_server_policy_size(const mobcache_server *server, const void *config,
                                        size_t *size, const char **field,
                                        const mobc_server_hooks *hooks);
mobcache_status mobc_server_policy_attach(mobcache_server *server, void *memory, size_t size,
                                          const void *config, const mobc_server_hooks *hooks);
/* The attached policy of that kind, or NULL. */
const mobc_server_policy *mobc_server_policy_find(const mobcache_server *server,
                                                  const mobc_server_hooks *hooks);

/* Says whether a call of the server is running, so that any other comes from a callback. */
bool mobc_server_is_busy(const mobcache_server *server);
/* The server's own clock, in microseconds, as of the start of the present call. */
uint64_t mobc_server_now(const mobcache_server *server);
/* The same moment on the caller's clock. */
uint64_t mobc_server_callers_now(const mobcache_server *server);
/* The epoch, sender and sequence of the last message that was begun. */
mobc_header mobc_server_last_header(const mobcache_server *server);
/* The stamp of the newest update. */
uint64_t mobc_server_stamp(const mobcache_server *server);
/* How many invalidation reports (IRs) the server has begun. */
uint64_t mobc_server_ir_count(const mobcache_server *server);

typedef struct {
    uint32_t mtu;
    uint32_t body_room; /* A body's room under any header. A stamp and 13 more bytes always fit. */
    uint32_t max_item_size, max_history;
    bool packs;         /* The link packs several messages into a frame. */
    uint64_t period_us; /* The time from one report to the next. */
    /* What one policy may send in a period: half of the period, so that items still flow. Its
     * frames are full ones, and from 1 to UINT32_MAX. */
    mobc_traffic allowance;
} mobc_limits;

mobc_limits mobc_server_limits(const mobcache_server *server);
/* How much of a period the item takes, or zero if it cannot be read or the link is not paced. Only
 * `take_item` may call it. */
uint64_t mobc_server_item_us(mobcache_server *server, uint64_t id);

/* Starts a frame in the server's one buffer. Only `plan_extras`, `compose` and
 * `compose_with_report` may call it. */
void mobc_server_begin_frame(mobcache_server *server, mobc_writer *out, uint32_t type);
/* The size that this frame will have on the air. */
uint32_t mobc_server_frame_size(const mobcache_server *server, const mobc_writer *out);

/* Only `updated`, `requested` and `take_section` may make the next two calls. */

/* Queues an item that nobody asked for, if there is room to spare. Says whether it is queued. */
bool mobc_server_queue_unasked(mobcache_server *server, uint64_t id);
/* Queues the verdict on a section that mobc_question_open accepts, unless the same is queued or the
 * queue is full. It calls `is_valid` for the question's keys before it returns. */
void mobc_server_queue_verdict(mobcache_server *server, uint32_t tag, mobc_reader section,
                               bool (*is_valid)(void *context, const mobc_question *question,
                                                uint64_t key),
                               void *context);

/* Whether the item is queued, and will be due only after the next IR. */
bool mobc_server_item_awaits_ir(const mobcache_server *server, uint64_t id);

#endif
