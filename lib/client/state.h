/* What a client is made of. doc/consistency.md explains why its rules keep the promise. */
#ifndef MOBC_CLIENT_STATE_H
#define MOBC_CLIENT_STATE_H

#include <mobcache/client.h>

#include "base/clock.h"
#include "cache/entries.h"
#include "wire/fragment.h"
#include "wire/item.h"
#include "wire/pieces.h"

#define MOBC_SENDERS 4
#define MOBC_ASSEMBLIES 2
#define MOBC_WINDOWS 12

enum {
    MOBC_WANT_PRIORITY = MOBCACHE_QUERY_PRIORITY,
    MOBC_WANT_JOIN = MOBCACHE_QUERY_JOIN,
    MOBC_WANT_PREFETCH = 1 << 2, /* no query waits for it */
    MOBC_WANT_MISSING = 1 << 3,  /* it waits for the item, not for a report */
    MOBC_WANT_MISSED = 1 << 4,   /* it has been counted as a miss */
    MOBC_WANT_IN_FRAME = 1 << 5, /* in the request being sent */
    MOBC_WANT_CANCELLED = 1 << 6,
    /* What arrived after the query was made, fresh: */
    MOBC_WANT_SAW_REPORT = 1 << 7, /* the start of the report being heard */
    MOBC_WANT_CONFIRMED = 1 << 8,  /* a report that the cache is now valid through */
    MOBC_WANT_SAW_ITEM = 1 << 9,   /* the start of the item itself */
    MOBC_WANT_SAW_HOT = 1 << 10,   /* its hot component */
    MOBC_WANT_VOUCHED =
        MOBC_WANT_SAW_REPORT | MOBC_WANT_CONFIRMED | MOBC_WANT_SAW_ITEM | MOBC_WANT_SAW_HOT
};

/* One item of an open query, or one being prefetched. */
typedef struct {
    uint16_t flags;
    uint8_t asked;      /* times requested */
    uint8_t irs_waited; /* while not missing */
    uint32_t query;     /* a serial number that the items of one query share */
    uint64_t id;
    uint64_t tag;
    uint64_t made_at;
    uint64_t deadline;
    uint64_t ask_at; /* while missing */
} mobc_want;

/* A sound downlink frame, as it was heard. */
typedef struct {
    bool newest;  /* nothing sent after it by its sender was heard before it */
    bool current; /* no later stamp was heard before it */
    mobc_frame frame;
    uint64_t at;
    uint64_t asked_before; /* it can vouch for the queries made before this time */
} mobc_heard;

typedef struct {
    uint64_t sequence; /* the highest heard; zero in an unused record */
    uint32_t sender;
} mobc_sender;

/* The report being heard. */
typedef struct {
    mobc_header header;
    uint32_t enough; /* fragments that reach back to the cache, or zero until that is known */
    bool applied;
    bool refused;
    mobc_pieces pieces;
} mobc_hearing;

/* An item that comes in fragments. */
typedef struct {
    bool outdated; /* it may answer those who saw it start, but not enter the cache */
    uint32_t sender;
    uint64_t id;
    uint64_t stamp;
    uint64_t sequence;
    mobc_shape shape;
    uint8_t *bytes;
    mobc_pieces pieces; /* none heard: unused */
} mobc_assembly;

/* When a scheduled item is on the air. */
typedef struct {
    uint64_t id;
    uint32_t sequence;         /* the low bits of its message's, at most */
    uint32_t start_us, end_us; /* from `windows_at` */
} mobc_window;

/* What the client predicts of the broadcast. It decides when to listen, never what is valid. A time
 * of zero means none. */
typedef struct {
    mobc_cadence cadence;
    bool knows_cadence; /* else that is another server's, and only its next report is predictable */
    uint32_t source;    /* the last report's sender and epoch, hashed */
    uint32_t uirs_left; /* before the next IR, counting from `report_at` */
    uint32_t silences;  /* reports listened for in vain, in a row */
    uint32_t searches;  /* made in vain since losing the schedule */
    uint64_t search_at;
    uint64_t synced_at;
    uint64_t report_at;
    uint64_t awaited_at;   /* the report that the caller was told to wake for */
    uint64_t keepalive_at; /* the last safe IR but one, for listening on demand */
    uint64_t hold_until;   /* more of a report is coming */
    uint64_t schedule_at;
    uint64_t windows_at;
    mobc_window windows[MOBC_WINDOWS];
    uint32_t window_count;
    uint32_t offer_us;    /* during `offered`: the item's air time, if a schedule gives all of it */
    bool skips_schedules; /* hear them only for a want */
    bool backlog; /* the last schedule filled its slot, so more items follow the next report */
} mobc_radio;

typedef struct mobc_policy mobc_policy;

/* Narrow fields come first, here and in a want: Thumb reaches them with its short instructions. */
struct mobcache_client {
    bool busy;       /* inside a callback */
    bool answering;  /* and that callback is `answer` */
    bool in_doubt;   /* entries older than `doubt_until` are only known current at `doubt_since` */
    bool keep_alive; /* when listening on demand, wake to stay inside the window */
    bool marking;    /* a policy has charge of the marks */
    mobcache_cache *cache;
    mobc_policy *policies;
    mobc_want *wants, *wants_end; /* oldest first */
    uint8_t *frame;               /* the request being written */
    uint8_t *answer;              /* the copy that a callback sees */
    /* Policies may change `flags` and `listen`. */
    mobcache_client_config config;
    mobcache_client_stats stats;
    mobc_clock clock;

    /* `stats.stamp` is the stamp that the cache is valid through, in `stats.epoch`. */
    uint64_t latest; /* the highest stamp on any frame heard */
    uint64_t doubt_since, doubt_until;

    uint64_t send_at; /* after the transport said busy */
    uint32_t send_backoff_us;
    uint32_t queries_made;
    uint32_t charge_ppm;
    uint32_t random;

    mobc_radio radio;
    mobc_sender senders[MOBC_SENDERS]; /* the most recent first */
    mobc_hearing hearing;
    mobc_assembly assemblies[MOBC_ASSEMBLIES];
};

static inline bool mobc_has_wants(const mobcache_client *client)
{
    return client->wants != client->wants_end;
}

/* client.c */
/* `entry` may be MOBC_NO_ENTRY. */
bool mobc_is_valid(const mobcache_client *client, uint32_t entry);
bool mobc_is_doubted(const mobcache_client *client, uint32_t entry);
/* Starts a public call that reads the clock and may run callbacks. Clear `busy` to end it. */
mobcache_status mobc_client_enter(mobcache_client *client);
/* Uniform below `limit`. */
uint32_t mobc_client_random(mobcache_client *client, uint32_t limit);

/* queries.c */
/* The oldest want of the item that has all of `flags`, or NULL. */
mobc_want *mobc_want_find(const mobcache_client *client, uint32_t flags, uint64_t id);
/* Has the item asked for with the next request. False if it is valid, wanted already, or there is
 * no room. With `asked`, the server is known to be sending it, and the client just listens. */
bool mobc_client_prefetch(mobcache_client *client, uint64_t id, bool asked);
void mobc_wants_clear(mobcache_client *client, uint32_t flags);
/* Answers from the cache the queries that a report has confirmed, and turns to the server for those
 * whose entries are gone. */
void mobc_wants_settle(mobcache_client *client);
/* Ends the item's prefetch, and the queries that saw it start. `item->bytes` is all of its value,
 * or NULL. */
void mobc_wants_deliver(mobcache_client *client, const mobc_piece *item, uint64_t stamp);
void mobc_wants_expire(mobcache_client *client);

/* receive.c */
/* Forgets the cache and what was heard, to follow `epoch` from `stamp`. Within one epoch, the
 * senders' sequences stand. */
void mobc_client_start_over(mobcache_client *client, uint32_t epoch, uint64_t stamp);

/* reports.c */
void mobc_hear_report(mobcache_client *client, const mobc_heard *heard,
                      const mobc_fragment *fragment);
/* Drops the entries older than `stamp`. */
void mobc_client_flush(mobcache_client *client, uint64_t stamp);

/* items.c */
/* Uses up `*item`. */
void mobc_hear_item(mobcache_client *client, const mobc_heard *heard, mobc_piece *item);
/* Whether the item is worth downloading, for a query or as a prefetch. */
bool mobc_client_takes(mobcache_client *client, uint64_t id);

/* requests.c */
void mobc_requests_send(mobcache_client *client);
/* Adds to a plan: poll at `time` to send a request, or when the transport may be free again. */
void mobc_requests_plan(const mobcache_client *client, mobcache_wake *wake, uint64_t time);
/* When to ask again for an item that the server was just asked for, the `asked`th time. */
uint64_t mobc_retry_time(mobcache_client *client, uint32_t asked, bool priority);

/* radio.c */
void mobc_radio_sync(mobcache_client *client, const mobc_heard *heard,
                     const mobc_fragment *fragment);
bool mobc_schedule_is_sound(mobc_reader body);
void mobc_hear_schedule(mobcache_client *client, const mobc_heard *heard);
/* A server falls behind its schedule when it is polled late or its link is busy. While what should
 * have gone before is still coming, the client waits on. */
void mobc_radio_allow_for_delay(mobcache_client *client, const mobc_heard *heard);
void mobc_radio_close_window(mobcache_client *client, uint64_t id);
/* Drops the reports that have gone by from the prediction. */
void mobc_radio_advance(mobcache_client *client);
void mobc_radio_plan(mobcache_client *client, mobcache_wake *wake);
/* Adds to a plan: listen from `from` until a frame that starts by `until` has had time to come. */
void mobc_radio_listen(const mobcache_client *client, mobcache_wake *wake, uint64_t from,
                       uint64_t until);
/* Adds to a plan: listen to what policies send between the last report and its schedule. */
void mobc_radio_listen_to_extras(const mobcache_client *client, mobcache_wake *wake);
/* The time between reports and between IRs, or a guess until an IR is heard. */
uint32_t mobc_radio_period(const mobcache_client *client);
uint32_t mobc_radio_interval(const mobcache_client *client);
uint64_t mobc_radio_next_ir(const mobcache_client *client);

#endif
