/* A server and some devices on a modelled radio. The radio has its own idea of the link, and fails
 * the test if the server hands over a frame that it cannot start in time, or a device breaks the
 * uplink's duty cycle. A device hears a frame only if it asked to listen for all of it. Every
 * answer is checked against the true history. */
#ifndef TESTS_CHANNEL_H
#define TESTS_CHANNEL_H

#include <mobcache/mobcache.h>

#include <stdbool.h>

#include "support/suite.h"

#define MILLISECOND UINT64_C(1000)
#define SECOND UINT64_C(1000000)
#define MINUTE (60 * SECOND)
#define HOUR (60 * MINUTE)

enum {
    CHANNEL_DEVICES = 8,
    CHANNEL_ITEMS = 256,
    CHANNEL_MTU = 256,
    CHANNEL_FLIGHTS = 256,
    CHANNEL_BLOCKS = 64
};

typedef struct {
    uint64_t starts_at, ends_at;
    size_t size;
    uint8_t bytes[CHANNEL_MTU];
} channel_frame;

typedef struct {
    mobcache_client *handle;
    mobcache_wake wake;
    bool asleep;
    /* Its clock showed `clock_us` at the true time `clock_at`, and runs so much too fast. */
    double clock_us, clock_ppm;
    uint64_t clock_at;
    uint64_t listening_since; /* MOBCACHE_NEVER while the receiver is off */
    uint64_t uplink_free_at;

    uint64_t listened_us;
    uint64_t listened_off_slot_us; /* over 50 ms before a slot, or after a full frame in it */
    uint32_t open, queried, answered, hits, failed, requests, reports_heard;
    mobcache_status status; /* of the last answer */
} channel_device;

typedef struct {
    /* Set these between channel_reset and channel_start. */
    mobcache_link link; /* as the radio really is, and as the server is told */
    mobcache_link uplink;
    mobcache_server_config server_config;
    mobcache_client_config client_config;
    mobcache_link_config link_config;
    bool without_part; /* The devices do not attach the link's part. */
    double clock_ppm;

    /* These may change at any time. */
    double loss, busy;        /* the chances that a frame is lost, or that `send` refuses it */
    double wander_ppm;        /* a clock's rate moves by this much a minute, */
    bool wanders_at_random;   /* either way at random, or else one way for an hour at a time */
    uint64_t poll_delay_us;   /* the server is polled so late */
    uint64_t update_every_us; /* on average, one of the first `updated_items` changes so often */
    uint32_t updated_items;
    void (*on_frame)(const channel_frame *frame);
    void (*on_answer)(channel_device *device, const mobcache_answer *answer);
    uint32_t sizes[CHANNEL_ITEMS]; /* at least 4; default 8 */
    bool knows_stamps;

    uint64_t now;
    mobcache_server *server;
    channel_device devices[CHANNEL_DEVICES];
    uint32_t device_count;
    uint32_t versions[CHANNEL_ITEMS];
    uint32_t frames, reports;
    uint64_t air_us;
} channel_state;

extern channel_state channel;

/* Frees everything, and sets up LoRa at 1,760 bit/s with no limits, and a report every 128 s. */
void channel_reset(void);
void channel_start(uint32_t devices);
/* Saves a snapshot and stops the device, and starts it again from that. Its clock keeps running. */
void channel_power_off(channel_device *device);
void channel_power_on(channel_device *device);
/* Memory for a policy, until the next reset. */
void *channel_block(size_t size);
#define CHANNEL_ATTACH(name, handle, config)                                                       \
    do {                                                                                           \
        size_t block_size;                                                                         \
        ck_assert_ok(mobcache_##name##_size(handle, config, &block_size, NULL));                   \
        ck_assert_ok(                                                                              \
            mobcache_##name##_attach(handle, channel_block(block_size), block_size, config));      \
    } while (0)

void channel_run(uint64_t duration_us);
/* Runs until the device has no open query, which must be within `limit_us`. */
void channel_finish(channel_device *device, uint64_t limit_us);
void channel_update(uint64_t id);
void channel_query(channel_device *device, uint64_t first_id, uint32_t count, uint32_t flags);
/* Has each device query `count` items of its own about every `every_us`, and requires that each
 * query is answered before the next. */
void channel_refresh(uint32_t count, uint64_t every_us, uint64_t duration_us);

uint64_t channel_air_us(size_t size);
uint64_t channel_random(uint64_t limit);
/* How many of the frame's messages have this type. */
uint32_t channel_count_messages(const channel_frame *frame, uint32_t type);

#endif
