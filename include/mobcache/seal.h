/* The seal encrypts and authenticates frames with AES-CCM, and refuses replays. Since 1.2.
 *
 * It is a layer between either end and its radio, and neither the server nor a client knows that it
 * is there. Wrap each frame in your `send` callback, and open each frame before `_receive`. A
 * device has a mobcache_seal, and a gateway has a mobcache_seal_server.
 *
 * A seal's block holds its keys, so wipe the block when you are done with it.
 *
 * doc/security.md says what the seal does not stop, and what you must keep secret or stored.
 * doc/reference/seal-format.md specifies the frames.
 */
#ifndef MOBCACHE_SEAL_H
#define MOBCACHE_SEAL_H

#include <mobcache/link.h>
#include <mobcache/server.h>

MOBCACHE_BEGIN_DECLS

typedef struct mobcache_seal mobcache_seal;
typedef struct mobcache_seal_server mobcache_seal_server;

/* The bytes of every key, and of an AES block. Since 1.2. */
#define MOBCACHE_SEAL_KEY_SIZE 16u

/* The bytes by which the seal lengthens a frame in each direction. Since 1.2. */
#define MOBCACHE_SEAL_DOWNLINK_GROWTH 10u
#define MOBCACHE_SEAL_UPLINK_GROWTH 16u

/* The highest number that a gateway can have. Since 1.2. */
#define MOBCACHE_SEAL_MAX_GATEWAY 63u

/* An upper bound on what mobcache_seal_size asks for, as in <mobcache/bounds.h>. Since 1.2. */
#define MOBCACHE_SEAL_SIZE_BOUND (96u + 2u * sizeof(void *))

/* Encrypts the 16 bytes of `block` in place with AES-128, under the 16 bytes of `key`. Neither is
 * aligned. Any status but MOBCACHE_OK makes the seal's call fail with MOBCACHE_IO. It must not call
 * the seal. Since 1.2. */
typedef mobcache_status (*mobcache_aes_fn)(void *user, const uint8_t *key, uint8_t *block);

/* What a seal has refused, by cause, and how far its counter has come. Since 1.2. */
typedef struct mobcache_seal_stats {
    uint32_t struct_size;
    uint32_t malformed; /* frames that are not sealed, are too short, or go the other way */
    uint32_t forged;    /* frames with a wrong tag: damaged, forged, or under another key */
    uint32_t replayed;  /* authentic frames that are no newer than one accepted before */
    /* The highest downlink counter that a device has accepted, or that a gateway may have used. */
    uint64_t counter;
    /* The rest are a gateway's. It refuses a device that claims to have accepted a counter over a
     * minute ahead of its own, since that device refuses the gateway too. These are the last such
     * claim that a wrong clock could explain, the count of refused frames, and who made that claim.
     * A stolen device can claim anything, so read doc/security.md before you act on one. */
    uint64_t ahead_counter;
    uint32_t ahead;
    uint32_t ahead_device;
    /* How far the gateway's counter ran ahead of its wall clock when last used. If this is more
     * than a few seconds, that clock is or was wrong, and only the stored counter prevents a
     * repeat. */
    uint32_t lead_s;
    uint32_t reserved;
} mobcache_seal_stats;

/* A device's settings. The keys are copied too. Since 1.2. */
typedef struct mobcache_seal_config {
    uint32_t struct_size;
    uint32_t device;             /* its id: nonzero, and required with `device_key` */
    mobcache_aes_fn aes;         /* required */
    void *user;                  /* passed to `aes` */
    const uint8_t *downlink_key; /* required */
    /* A second downlink key, which is accepted as well while the fleet changes its key. */
    const uint8_t *next_downlink_key;
    /* From mobcache_seal_device_key. Leave it NULL on a device that never transmits. */
    const uint8_t *device_key;
    const void *reserved;
    /* The `counter` of the statistics, as last stored. A device that starts from an older counter,
     * or from zero, accepts recordings of later frames until it hears the live gateway once. */
    uint64_t counter;
} mobcache_seal_config;

/* Sets `*size` to the bytes that a device's seal needs. Since 1.2. */
MOBCACHE_API mobcache_status mobcache_seal_size(const mobcache_seal_config *config, size_t *size,
                                                const char **field);

/* Makes a device's seal in `memory`, which stays yours and holds the keys. Its only pointers are
 * `aes` and `user`, so the block may stay in retained RAM through a deep sleep. Since 1.2. */
MOBCACHE_API mobcache_status mobcache_seal_init(void *memory, size_t size,
                                                const mobcache_seal_config *config,
                                                mobcache_seal **seal);

/* Opens a downlink frame of `*size` bytes in place, and sets `*size` to the length of the frame for
 * the client. A refused frame is wiped, `*size` becomes zero, and only a statistic changes. It
 * takes two AES blocks for each 16 bytes, for each key that it tries. Errors: MOBCACHE_MALFORMED,
 * MOBCACHE_FORGED, MOBCACHE_REPLAYED and MOBCACHE_IO. Since 1.2. */
MOBCACHE_API mobcache_status mobcache_seal_open(mobcache_seal *seal, uint8_t *frame, size_t *size);

/* Seals a client's frame of `size` bytes. It writes `size` + MOBCACHE_SEAL_UPLINK_GROWTH bytes to
 * `sealed`, which may overlap `frame`. Give the radio's MTU as `capacity`. Errors: MOBCACHE_NO_ROOM
 * if the client's `mtu` left no room for the growth; MOBCACHE_INVALID without a `device_key`;
 * MOBCACHE_MALFORMED if this is not a frame of the library's; MOBCACHE_IO. Since 1.2. */
MOBCACHE_API mobcache_status mobcache_seal_wrap(mobcache_seal *seal, const uint8_t *frame,
                                                size_t size, uint8_t *sealed, size_t capacity);

/* Describes an uplink as a client under the seal must see it: `*fitted` is `*radio`, but each frame
 * lasts as long as it does when sealed. `*radio` must last as long as the client does, and must not
 * be `*fitted`. Set the `struct_size` of both. Since 1.2. */
MOBCACHE_API mobcache_status mobcache_seal_fit_uplink(const mobcache_link *radio,
                                                      mobcache_link *fitted);

/* Fills `*stats`. O(1). Since 1.2. */
MOBCACHE_API mobcache_status mobcache_seal_get_stats(const mobcache_seal *seal,
                                                     mobcache_seal_stats *stats);

/* Stores `counter` so that it survives a power cut, and only then returns MOBCACHE_OK. It is called
 * before a frame is sent, about once a second at most unless frames outrun the counter. It must not
 * call the seal. Since 1.2. */
typedef mobcache_status (*mobcache_seal_save_fn)(void *user, uint64_t counter);

/* A gateway's settings. Every field is required but `user`, `reserved`, `counter` and
 * `max_devices`. The keys are copied too. Since 1.2. */
typedef struct mobcache_seal_server_config {
    uint32_t struct_size;
    /* From 1 to MOBCACHE_SEAL_MAX_GATEWAY. Gateways that share a downlink key must never share a
     * number, or their nonces repeat. */
    uint32_t gateway;
    mobcache_aes_fn aes;
    mobcache_clock_fn clock; /* one that is never set, such as CLOCK_MONOTONIC */
    /* Microseconds since 1970 in UTC. A reading before 2025 or after 2079 counts as unknown. With
     * an unknown time and a `counter` of zero, this field is rejected. */
    mobcache_clock_fn wall_clock;
    mobcache_seal_save_fn save;
    void *user;                  /* passed to all four */
    const uint8_t *downlink_key; /* every device has this key */
    const uint8_t *master_key;   /* no device has this one */
    const void *reserved;
    /* The last that `save` stored, or zero at the first start. An older one is safe only if the
     * wall clock is right, was never ahead, and has moved on by over a second since the last frame.
     */
    uint64_t counter;
    /* The devices whose last uplink frame is remembered, to refuse replays: up to 2^24; default
     * 1024. Each takes 24 bytes. Further devices are served too, in place of the longest silent. */
    uint64_t max_devices;
} mobcache_seal_server_config;

/* Who sealed an uplink frame, and when. Since 1.2. */
typedef struct mobcache_seal_origin {
    uint32_t struct_size;
    /* Only the holder of this device's key could seal the frame. The server does not know that, so
     * ignore a status that names any other device. */
    uint32_t device;
    /* The seconds since the last downlink frame that the device had accepted. The device sealed
     * this frame no earlier, so no recording can seem newer than it is. */
    uint32_t age_s;
    uint32_t reserved;
} mobcache_seal_origin;

/* Sets `*size` to the bytes that a gateway's seal needs. It may call `wall_clock`. Since 1.2. */
MOBCACHE_API mobcache_status mobcache_seal_server_size(const mobcache_seal_server_config *config,
                                                       size_t *size, const char **field);

/* Makes a gateway's seal in `memory`, which stays yours and holds the keys. It calls both clocks.
 * O(size). Since 1.2. */
MOBCACHE_API mobcache_status mobcache_seal_server_init(void *memory, size_t size,
                                                       const mobcache_seal_server_config *config,
                                                       mobcache_seal_server **seal);

/* Makes room for the seal in a server's config, which must describe the radio as it is. It lowers
 * `mtu`, and points `link` at a copy in the seal's block that counts the seal's air time. Call it
 * just before mobcache_server_size. To fit a config again changes nothing, but a new seal needs the
 * config as it was before any fit. The seal wraps no frame until this call is made, and must last
 * as long as the server. It rejects an `mtu` under MOBCACHE_ABSOLUTE_MIN_MTU +
 * MOBCACHE_SEAL_DOWNLINK_GROWTH, and sets `*field` as a `_size` call does. Since 1.2. */
MOBCACHE_API mobcache_status mobcache_seal_server_fit(mobcache_seal_server *seal,
                                                      mobcache_server_config *config,
                                                      const char **field);

/* Seals a server's frame of `size` bytes. It writes `size` + MOBCACHE_SEAL_DOWNLINK_GROWTH bytes to
 * `sealed`, which may overlap `frame`. Return any error from your `send` callback. Errors:
 * MOBCACHE_BUSY beyond 500 frames a second, after a burst of as many; MOBCACHE_IO if `save` or
 * `aes` fails; MOBCACHE_INVALID before `_fit`; MOBCACHE_NO_ROOM if the result would exceed
 * `capacity` or the radio's MTU; MOBCACHE_MALFORMED if this is not a frame of the library's;
 * MOBCACHE_TOO_LARGE once the counter is used up. Since 1.2. */
MOBCACHE_API mobcache_status mobcache_seal_server_wrap(mobcache_seal_server *seal,
                                                       const uint8_t *frame, size_t size,
                                                       uint8_t *sealed, size_t capacity);

/* Opens an uplink frame as mobcache_seal_open does a downlink frame, and fills `*origin` unless it
 * is NULL. Errors: the same, and MOBCACHE_FOREIGN for a frame counted in `ahead`. Since 1.2. */
MOBCACHE_API mobcache_status mobcache_seal_server_open(mobcache_seal_server *seal, uint8_t *frame,
                                                       size_t *size, mobcache_seal_origin *origin);

/* Fills `*stats`. O(1). Since 1.2. */
MOBCACHE_API mobcache_status mobcache_seal_server_get_stats(const mobcache_seal_server *seal,
                                                            mobcache_seal_stats *stats);

/* Writes the 16 bytes of the key of the device with this nonzero id, for whoever installs it.
 * Errors: MOBCACHE_IO. Since 1.2. */
MOBCACHE_API mobcache_status mobcache_seal_device_key(mobcache_aes_fn aes, void *user,
                                                      const uint8_t *master_key, uint32_t device,
                                                      uint8_t *device_key);

MOBCACHE_END_DECLS

#endif
