/* One seed's world: cells that follow a log, devices that roam among them, and the air between. */
#ifndef FAULTS_WORLD_H
#define FAULTS_WORLD_H

#include <mobcache/mobcache.h>

#include <stdio.h>

#include "faults/campaign.h"
#include "faults/oracle.h"

enum {
    MAX_CELLS = 3,
    MAX_DEVICES = 4,
    MAX_FRAME = 600,
    MAX_INBOX = 16,
    MAX_BLOCKS = 12,
    MAX_SPINS = 100000 /* steps or requests in one microsecond */
};

/* A node's own clock, which drifts and steps. */
typedef struct {
    uint64_t base, since; /* it read `base` at the true time `since` */
    double rate;
} node_clock;

/* The memory of a handle and its policies. */
typedef struct {
    uint32_t count;
    uint8_t *blocks[MAX_BLOCKS];
} node_memory;

typedef struct air_frame {
    struct air_frame *next_free;
    uint32_t holders;
    uint32_t air_us;
    frame_facts facts;
    uint32_t heard_in_life[MAX_DEVICES];
    size_t size;
    uint8_t bytes[MAX_FRAME];
} air_frame;

typedef struct {
    mobcache_server *server;
    mobcache_server_config config;
    node_memory memory;
    node_clock clock;
    uint32_t position; /* in the log, of the last entry that it was told of */
    bool foreign;      /* it serves another database */
    uint64_t poll_at, stalled_until, busy_until;
} cell;

typedef struct {
    air_frame *frame;
    uint64_t moment, arrived_us;
} queued_frame;

typedef struct {
    mobcache_client *client;
    mobcache_client_config config;
    node_memory memory;
    node_clock clock;
    uint64_t last_reading, elapsed; /* of the clock, as the client has seen it */
    uint32_t life;                  /* counts its boots */
    cell *cell;
    bool joins; /* it can take MOBCACHE_QUERY_JOIN */
    bool predicts;
    bool dozes;   /* it hears only when it says that it listens */
    bool queues;  /* frames wait in `inbox` */
    bool calling; /* inside mobcache_client_query */
    bool fading;  /* in a burst of loss */
    uint64_t poll_at, query_at, drain_at;
    uint64_t listen_from, asleep_until, busy_until;
    uint64_t heard_ir_at, answered_at;
    uint32_t last_item;
    uint32_t follow_ups; /* left for callbacks to make, or an instant link would never rest */
    mobcache_answer last_answer;
    uint32_t inbox_count;
    queued_frame inbox[MAX_INBOX];
    oracle judge;
} device;

/* Each is the odds against, as for one_in, so zero is never. */
typedef struct {
    uint32_t loss, fade, duplicate, jitter, long_delay, corrupt, overhear;
    uint32_t busy, failed_read, update_beside_report;
    uint32_t timeout, cancel, invalidate, query_from_callback;
} fault_odds;

typedef struct {
    uint64_t seed;
    bool narrate;
    campaign_tally *tally;
    uint64_t now;
    uint64_t moment; /* counts queries and arrivals, which may share a microsecond */
    uint32_t spins;  /* steps since time last moved */
    fault_odds odds;

    uint32_t database, first_sender, senders_used;
    uint32_t period_us, latency_us;
    uint32_t usual_size, max_item_size;                  /* the latter is the servers' */
    uint32_t popular;                                    /* most queries go to this many items */
    uint32_t query_gap_us, update_gap_us, mishap_gap_us; /* zero stops each */
    uint32_t priority_odds, resize_odds, stamp_bits;
    uint32_t mishaps;  /* a bit for each kind that may strike */
    bool knows_stamps; /* the database keeps each item's changed_at */
    bool reads_ahead;  /* and a lagging cell reads its newest values */
    bool has_hot;      /* items have hot components */
    mobcache_gcore_config grouping;
    uint64_t update_at, mishap_at;

    uint32_t cell_count, device_count;
    cell cells[MAX_CELLS];
    device devices[MAX_DEVICES];
} world_state;

extern world_state world;

#define TALLY(name) (world.tally->name++)
#define NARRATE(...)                                                                               \
    (world.narrate ? (printf("%12llu ", (unsigned long long)world.now), printf(__VA_ARGS__)) : 0)
#define REQUIRE(condition) ((condition) ? (void)0 : fail("broken: " #condition))

static inline uint64_t earlier(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static inline int device_number(const device *self)
{
    return (int)(self - world.devices);
}

/* node.c */
_Noreturn void fail(const char *cause);
/* A random time, `mean_us` from now on average. Never, if that is zero. */
uint64_t after_about(uint64_t mean_us);
void clock_start(node_clock *clock);
uint64_t clock_read(const node_clock *clock);
void clock_set_drift(node_clock *clock, uint32_t most_ppm);
void clock_step(node_clock *clock);
/* The true time at which the clock will reach `reading`. */
uint64_t clock_when(const node_clock *clock, uint64_t reading);
/* A block of exactly this size, at any alignment and full of rubbish. */
void *memory_take(node_memory *memory, size_t size);
void memory_free(node_memory *memory);
/* Whether a transport refuses a frame now. */
bool transport_is_busy(uint64_t *busy_until);

/* air.c */
void air_broadcast(const cell *from, const uint8_t *bytes, size_t size, size_t air_size);
void air_uplink(device *from, const uint8_t *bytes, size_t size);
uint64_t air_next_landing(void);
void air_land(void);
void air_release(air_frame *frame);
void air_clear(void);

/* database.c */
void database_create(void);
void database_update(void);
/* The history is lost, and with it the record of some changes. */
void database_new_epoch(void);
uint32_t database_pick_item(void);

/* cell.c */
void cell_start(cell *self, uint32_t position);
/* Tells the server of the log's new entries, unless the cell is stalled. */
void cell_follow(cell *self);
void cell_poll(cell *self);
void cell_receive(cell *self, const uint8_t *bytes, size_t size, bool damaged);

/* device.c */
void device_boot(device *self);
/* Adds the client's counts to the tally, and frees it. */
void device_shut_down(device *self);
void device_poll(device *self);
void device_verify(const device *self);
void device_ask(device *self, const uint64_t *ids, uint32_t count, uint32_t flags);
/* Does what an application might: mostly a query. */
void device_act(device *self);
void device_arrive(device *self, air_frame *frame, bool damaged);
/* Hands in the frames that wait. */
void device_drain(device *self);
/* Flips a burst of bits, which a CRC must catch, or cuts the frame. Returns the new size. */
size_t damage(uint8_t *bytes, size_t size);

/* mishaps.c */
void mishap_strike(void);

/* flash.c */
void flash_erase(void);
void flash_save(device *self);
/* Restores one of the snapshots that any device saved, which may turn out to be damaged. */
void flash_restore(device *self);

/* policies.c */
void policies_draw(void);
void policies_attach_to_cell(cell *self);
void policies_attach_to_device(device *self);

#endif
