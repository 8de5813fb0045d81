/* The nano client's state, and a map of its source.
 *
 *   nano.c       the public calls, except mobcache_nano_receive
 *   messages.c   mobcache_nano_receive: it reads a frame, and hands it to the three parts below
 *   uplink.c     when to transmit a request or a status, and what it says
 *   receiver.c   when to listen
 *   values.c     which values are current: all of the safety rule, and nothing else
 *
 * A mistake in uplink.c or receiver.c costs time or energy, and cannot make a value stale.
 *
 * The state is one struct, sorted by the size of its fields so that it has no padding. A field's
 * comment starts with the file that writes it.
 */
#ifndef MOBC_NANO_STATE_H
#define MOBC_NANO_STATE_H

#include <mobcache/nano.h>

#include "wire/device_status.h"

/* Every time counts the wire's ticks of 256 microseconds. */
typedef int32_t nano_ticks;

#define NANO_TICKS_PER_S INT32_C(3906)
/* No wait is longer than this, which is a little over three days. */
#define NANO_LONGEST_WAIT (INT32_C(1) << 30)
#define NANO_STOPPED INT32_MAX

/* A timer holds the ticks from now until its event, and is negative once that has passed. Timers
 * count down together, so no time ever wraps. A timer at NANO_STOPPED does not count. */
enum {
    NANO_CONFIRMED,    /* values: a report last confirmed every value */
    NANO_RIVAL_SINCE,  /* values: the rival's first report was heard */
    NANO_REPORT,       /* receiver: the next report to listen to starts */
    NANO_FRAMES_FROM,  /* receiver: the earliest start of a further frame that matters */
    NANO_FRAMES_UNTIL, /* receiver: its latest start; stopped if no such frame is expected */
    NANO_SEARCH,       /* receiver: the present search ends, or the next one starts */
    NANO_MAY_SEND,     /* uplink: the off-time after the last frame ends */
    NANO_ASK,          /* uplink: a request is due */
    NANO_STATUS,       /* uplink: a status is due */
    NANO_TIMERS
};

/* What is known of a watched item. */
enum {
    NANO_MISSING,  /* There is no value, or it may have changed. Only the server can supply it. */
    NANO_IN_DOUBT, /* The last report has not reached back to the value's stamp, or not yet. */
    NANO_CURRENT   /* The value was current when the last report was sent, or later. */
};

enum {
    NANO_NOT_SEARCHING,
    NANO_SHORT_SEARCH, /* It lasts until a server would have sent a beacon or a repeat. */
    NANO_WHOLE_SEARCH  /* It lasts a whole period. */
};

/* A watched item. The bytes of its value follow it. */
typedef struct {
    uint64_t id;
    uint64_t stamp; /* values: the value was current at this stamp */
    /* values: The value's bytes, or else a negative status: MOBCACHE_NOT_FOUND, MOBCACHE_TOO_LARGE,
     * or MOBCACHE_STALE before the first value. */
    int16_t size;
    uint8_t standing;     /* values: NANO_MISSING, NANO_IN_DOUBT or NANO_CURRENT */
    uint8_t irs_in_doubt; /* values: the IRs that have begun since it was last current */
    bool is_unread;       /* values: the caller has yet to read this value */
    bool is_in_backlog;   /* receiver: the server's sweep will come to this id in a later period */
    bool was_requested;   /* uplink: a request has listed it since its last value came */
} nano_item;

#define NANO_SENDERS 4u

typedef struct {
    uint8_t item_count;    /* values */
    uint8_t max_items;     /* config */
    uint8_t max_item_size; /* config */
    bool has_uplink;       /* config */
    bool may_name_report;  /* uplink: the last report is recent, and no status has named it */
    bool is_shown;         /* uplink: the caller shows every value that it has read */
    bool has_news;         /* uplink: a change needs a status, which has not been planned yet */
    bool owes_probe;       /* uplink: a search has begun, and its probe has not been sent */
    uint8_t requests;      /* uplink: the requests sent since one was last answered */
    int8_t irs_to_wait;    /* uplink: before the next request; negative once that is overdue */
    uint8_t data_size;     /* uplink: of `data` */
    uint8_t missed;        /* receiver: the reports in a row that did not come */
    uint8_t search;        /* receiver: NANO_NOT_SEARCHING, or the kind of the present search */
    uint8_t searches;      /* receiver: sets the kind of the next search, and the rest after it */
    uint8_t reports;       /* receiver: in an interval */
    bool has_repeats;      /* receiver: the server is a fleet server */
    bool follows_rival;    /* receiver: the times are those of the rival's reports */
    bool awaits_call;      /* receiver: a call for statuses may follow the last IR */
    uint8_t data[MOBC_STATUS_MAX_DATA]; /* uplink: the caller's own bytes for a status */

    uint16_t grid_points;   /* receiver: in a period, or zero if there is no grid */
    uint16_t next_fragment; /* values: of the last report, or zero once that has ended */
    uint16_t rival_irs;     /* values: how many have been heard */
    uint16_t guard;         /* config: in ticks */
    uint16_t drift_divisor; /* config: the clock may be off by one tick in so many */
    uint16_t send_gap_s;    /* config */
    uint16_t fall_back_s;   /* config: UINT16_MAX means never */

    nano_ticks timers[NANO_TIMERS];
    nano_ticks period, slack;  /* receiver: as the last IR gave them */
    nano_ticks margin;         /* receiver: the most by which NANO_REPORT may be wrong */
    nano_ticks longest_period; /* config */
    nano_ticks heartbeat;      /* config: zero for no status */
    uint32_t database;         /* config */
    uint32_t epoch;            /* values: zero until a server is heard */
    uint32_t report_sender;    /* values: with `report_sequence`, it names the last report */
    /* values: The rival is a server whose history the client may not follow yet. These are the key
     * of its run, and the low bits of the sequence of its last report. */
    uint32_t rival_run, rival_sequence;
    /* values: The second highest sequence of `runs[0]`, capped at UINT32_MAX. */
    uint32_t sequence_before;
    /* values: The keys of the last runs of servers that were heard, the most recent first, and the
     * highest sequence of each. */
    uint32_t runs[NANO_SENDERS];
    uint64_t sequences[NANO_SENDERS];

    uint64_t report_sequence; /* values: zero before the first report of the epoch */
    uint64_t stamp;           /* values: the highest heard in the epoch */
    uint64_t device;          /* config */
    uint64_t clock;           /* the caller's time at the last call, in ticks */
} nano_client;

/* Returns the client in the caller's array, or NULL for a zeroed array that holds none. */
nano_client *mobc_nano_of(mobcache_nano *nano);
/* The watched items follow the client in the caller's array. */
nano_item *mobc_nano_item(const nano_client *self, unsigned index);
/* Returns the watched item with this id, or NULL. */
nano_item *mobc_nano_find(const nano_client *self, uint64_t id);
/* Says whether any watched item has this standing. */
bool mobc_nano_has(const nano_client *self, unsigned standing);

/* Counts the timers down to the caller's time. A clock that goes back counts as standing still. */
void mobc_nano_set_clock(nano_client *self, uint64_t now_us);
/* Returns span * count, or NANO_LONGEST_WAIT if that is less. */
nano_ticks mobc_nano_times(nano_ticks span, uint32_t count);
/* Returns a time below `span` that is random, in that it differs between devices and moments. */
nano_ticks mobc_nano_random(const nano_client *self, nano_ticks span);

static inline nano_ticks nano_min(nano_ticks a, nano_ticks b)
{
    return a < b ? a : b;
}

static inline nano_ticks nano_max(nano_ticks a, nano_ticks b)
{
    return a > b ? a : b;
}

static inline uint8_t *nano_bytes_of(nano_item *item)
{
    return (uint8_t *)(item + 1);
}

/* Returns the bytes of the caller's array that one item takes with its value. */
static inline size_t nano_item_stride(size_t max_item_size)
{
    return (sizeof(nano_item) + max_item_size + sizeof(mobcache_nano) - 1) &
           ~(sizeof(mobcache_nano) - 1);
}

#endif
