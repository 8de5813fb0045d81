/* The nano client keeps a few small values current, in a few kilobytes of code. Since 1.2.
 *
 * It hears the same frames from the same server as the client of <mobcache/client.h>, and keeps the
 * same two promises. It has no callbacks and no parts to attach. After `_init` and `_watch`, loop:
 * poll, send the frame that the poll wrote, read the values that changed, and receive.
 *
 * Its memory is an array of yours, which is also its handle:
 *
 *     static mobcache_nano label[MOBCACHE_NANO_LENGTH(3, 16)];
 *
 * The array holds no pointer. You may copy it, or keep it in retained RAM through a deep sleep.
 *
 * Times are microseconds since any origin. A clock that drifts or steps costs time and energy,
 * never correctness. doc/device.md says when to take the full client instead.
 */
#ifndef MOBCACHE_NANO_H
#define MOBCACHE_NANO_H

#include <mobcache/client.h>

MOBCACHE_BEGIN_DECLS

/* Eight bytes of a nano client's memory. Since 1.2. */
typedef struct mobcache_nano {
    uint64_t opaque;
} mobcache_nano;

/* The length of an array that holds `items` values of up to `max_item_size` bytes each. A size of
 * zero stands for the default, as in the config. The length is the same on every target and in
 * every later release. Since 1.2. */
#define MOBCACHE_NANO_LENGTH(items, max_item_size)                                                 \
    (25 + (items) * ((((max_item_size) != 0 ? (max_item_size) : 16) + 31) / 8))

enum {
    /* Never transmit. The server must publish every watched item in its cycle. Since 1.2. */
    MOBCACHE_NANO_NO_UPLINK = 1
};

/* Since 1.2. */
typedef struct mobcache_nano_config {
    uint32_t struct_size;
    /* Required: the time between the server's reports, or any longer time, up to a day. A search
     * listens for this long, so it may not find a server whose reports are rarer. */
    uint32_t period_ms;
    /* This device's id, which should be unique in the fleet. It spreads the times at which devices
     * transmit, and a status carries it. Under the seal it must equal the seal's `device`, which
     * has only 32 bits. */
    uint64_t device;
    uint32_t max_item_size; /* up to 255; default 16 */
    uint32_t database;      /* the server's */
    uint32_t flags;         /* MOBCACHE_NANO_ bits */
    uint32_t guard_us;      /* how early to wake, for jitter: up to 10 s; default 2000 */
    uint32_t drift_ppm; /* how far the two clocks' rates may differ: up to 500000; default 100 */
    /* The least time between two frames that the client sends: up to 65535; default none. To keep a
     * duty cycle, give the air time of your largest frame divided by that duty cycle. */
    uint32_t send_gap_s;
    /* The most time between two statuses, as in <mobcache/status.h>: up to three days. Zero, the
     * default, means that the client sends no status. */
    uint32_t heartbeat_s;
    /* As in mobcache_client_config: up to 65534, or MOBCACHE_FALL_BACK_NEVER; default 3600. */
    uint32_t fall_back_s;
} mobcache_nano_config;

/* What the client needs next, and how it fares. Since 1.2. */
typedef struct mobcache_nano_step {
    uint32_t struct_size;
    uint32_t send_size;  /* If it is not zero, transmit so many bytes of the poll's `frame` now. */
    uint64_t poll_at_us; /* Poll again at this time, or as soon as a frame has been received. */
    /* The receiver must be on from this time, which may be now, until a later poll moves it. */
    uint64_t listen_at_us;
    uint32_t contact; /* a MOBCACHE_CONTACT_ value */
    /* The time since a report last confirmed all the values, or else since the first poll. It stops
     * rising after three days. Warn the user when it is more than a few intervals. */
    uint32_t unconfirmed_s;
} mobcache_nano_step;

/* Makes a client that watches nothing, in the `size` bytes of the array `nano`. Pass the array's
 * sizeof, not its length. To start over and follow whichever server is heard next, call it again.
 * Since 1.2. */
MOBCACHE_API mobcache_status mobcache_nano_init(mobcache_nano *nano, size_t size,
                                                const mobcache_nano_config *config,
                                                const char **field);

/* Watches these items in place of any others; `ids` is copied. An item whose index is unchanged
 * keeps its value. Any other's first value is as of some moment after this call, so first hand in
 * any frame that has already arrived. Poll next. Errors: MOBCACHE_NO_ROOM if the array is too short
 * or `count` is over 255; MOBCACHE_INVALID if an id is given twice. Since 1.2. */
MOBCACHE_API mobcache_status mobcache_nano_watch(mobcache_nano *nano, const uint64_t *ids,
                                                 size_t count);

/* Takes in a downlink frame, which it does not keep. `now_us` is when the frame ended. Read and
 * poll next. Repeated frames and unknown types are skipped. O(size * items). Errors:
 * MOBCACHE_MALFORMED, MOBCACHE_UNSUPPORTED, and MOBCACHE_FOREIGN for a frame of another database,
 * another epoch or the uplink. Since 1.2. */
MOBCACHE_API mobcache_status mobcache_nano_receive(mobcache_nano *nano, uint64_t now_us,
                                                   const uint8_t *frame, size_t size);

/* Fills `*step`, and writes any frame that is due to `frame`. `capacity` is the uplink's MTU, and
 * at least MOBCACHE_ABSOLUTE_MIN_MTU. With no uplink, `frame` may be NULL. A frame that you cannot
 * transmit counts as lost. O(items). Since 1.2. */
MOBCACHE_API mobcache_status mobcache_nano_poll(mobcache_nano *nano, uint64_t now_us,
                                                uint8_t *frame, size_t capacity,
                                                mobcache_nano_step *step);

/* Gives one value that is the item's first, or has changed since it was last read. Set the answer's
 * `struct_size` first. Its `tag` is the item's index among those watched. Its `status` is
 * MOBCACHE_OK, MOBCACHE_NOT_FOUND, or MOBCACHE_TOO_LARGE for a value that is over `max_item_size`
 * or takes more than one frame. Its bytes are in the array, and last until the next `_receive` or
 * `_watch`. Errors: MOBCACHE_NOT_FOUND if there is no such value. Since 1.2. */
MOBCACHE_API mobcache_status mobcache_nano_read(mobcache_nano *nano, mobcache_answer *answer);

/* Says that the display now shows the last value read of every watched item, and no other item.
 * Only statuses need it: after a change they claim nothing until this call. They also carry `data`,
 * which is up to 8 bytes of your own, such as the battery's voltage. Poll next. Since 1.2. */
MOBCACHE_API mobcache_status mobcache_nano_shown(mobcache_nano *nano, const uint8_t *data,
                                                 size_t size);

MOBCACHE_END_DECLS

#endif
