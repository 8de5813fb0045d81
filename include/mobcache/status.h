/* Device status: a client tells the server that it is alive, and which values it shows. Each end
 * needs its optional part, and a peer without the part skips the messages. Since 1.2.
 *
 * The server keeps nothing about any device. It hands each status to a callback, and asks another
 * callback whose statuses are lacking. doc/reference/status.md explains how to judge a status.
 *
 * These names say "device_status" because `mobcache_status` is the result of a call.
 */
#ifndef MOBCACHE_STATUS_H
#define MOBCACHE_STATUS_H

#include <mobcache/client.h>
#include <mobcache/server.h>

MOBCACHE_BEGIN_DECLS

/* The most bytes of the application's own in a status. Since 1.2. */
#define MOBCACHE_DEVICE_DATA_MAX 8

/* Writes up to `capacity` bytes of the application's own, such as the battery's voltage, and
 * returns their count. It must not call the client. Since 1.2. */
typedef size_t (*mobcache_device_data_fn)(void *user, uint8_t *data, size_t capacity);

/* Since 1.2. */
typedef struct mobcache_device_status_config {
    uint32_t struct_size;
    /* The most seconds between two statuses: below 2^21; default 43200. If that is less than 8
     * intervals, 8 intervals are used. */
    uint32_t heartbeat_s;
    /* This device's id, which must be unique in the fleet. Under the seal it must equal the seal's
     * `device`, which has only 32 bits. */
    uint64_t device;
    mobcache_device_data_fn data; /* optional */
    void *user;
} mobcache_device_status_config;

/* Sets `*size` to the bytes that a client's part needs. A client with MOBCACHE_CLIENT_NO_UPLINK is
 * refused, and the field is then "client.flags". Since 1.2. */
MOBCACHE_API mobcache_status mobcache_device_status_size(
    const mobcache_client *client, const mobcache_device_status_config *config, size_t *size,
    const char **field);

/* Has the client send a status after it starts, after each change has been shown, at the heartbeat,
 * and when the server calls for one. Each goes at a random moment, within the uplink's duty cycle,
 * and only while a server is heard. The client then listens to every IR at least. A snapshot holds
 * nothing of this part. Since 1.2. */
MOBCACHE_API mobcache_status
mobcache_device_status_attach(mobcache_client *client, void *memory, size_t size,
                              const mobcache_device_status_config *config);

/* Says that the display now shows the last MOBCACHE_NOTICE_VALUE of every watch, and no other item.
 * Call it once each redraw is complete, and after you end a watch; poll next. Until then the
 * client's statuses claim nothing. A notice callback may call it. O(max_watches). Errors:
 * MOBCACHE_INVALID without mobcache_device_status_attach. Since 1.2. */
MOBCACHE_API mobcache_status mobcache_client_shown(mobcache_client *client);

enum {
    /* The device shows all its values, so `stamp` and `digest` are set. Since 1.2. */
    MOBCACHE_DEVICE_SHOWN = 1
};

/* What a device has said. It shows the current values of some items if it has
 * MOBCACHE_DEVICE_SHOWN, `digest` is that of those items, `epoch` is the present one, and none of
 * the items has been written or deleted after `stamp`. Since 1.2. */
typedef struct mobcache_device_status {
    uint32_t struct_size;
    uint32_t flags; /* MOBCACHE_DEVICE_ bits */
    uint64_t device;
    /* The device made the status after this time on the server's clock. Each status of a device has
     * a later time than the one before, so ignore a status that is not later than the one you hold.
     */
    uint64_t as_of_us;
    uint64_t stamp; /* each value on show was current at this stamp of `epoch`, or later */
    uint32_t epoch;
    uint32_t digest;      /* mobcache_device_digest of the items that the device watches */
    uint32_t heartbeat_s; /* the device's next status is due within this time */
    uint32_t reserved;
    const uint8_t *data; /* the application's own bytes, which last until the callback returns */
    size_t data_size;
} mobcache_device_status;

/* Receives a status, from within `mobcache_server_receive`. Under a seal, ignore a status whose
 * `device` is not the one that sealed the frame. It must not call the server. Since 1.2. */
typedef void (*mobcache_device_status_fn)(void *user, const mobcache_device_status *status);

/* Writes the ids of up to `capacity` devices that should send a status, and returns their count.
 * It is called about once an interval, from within `mobcache_server_poll`, and must not call the
 * server. A device that hears the call answers before the next IR. Since 1.2. */
typedef size_t (*mobcache_device_calls_fn)(void *user, uint64_t *devices, size_t capacity);

/* Since 1.2. */
typedef struct mobcache_device_status_server_config {
    uint32_t struct_size;
    /* The most devices to call in an interval. The default and the limit is as many as fit in a
     * quarter of a frame, at 2 bytes each. */
    uint32_t max_calls;
    mobcache_device_status_fn status; /* required */
    mobcache_device_calls_fn calls;   /* optional */
    void *user;
} mobcache_device_status_server_config;

/* Sets `*size` to the bytes that a server's part needs. Since 1.2. */
MOBCACHE_API mobcache_status mobcache_device_status_server_size(
    const mobcache_server *server, const mobcache_device_status_server_config *config, size_t *size,
    const char **field);

/* Has the server hand over statuses and broadcast calls. It drops a status that was made for
 * another server or an earlier run, or over four intervals ago. Since 1.2. */
MOBCACHE_API mobcache_status
mobcache_device_status_server_attach(mobcache_server *server, void *memory, size_t size,
                                     const mobcache_device_status_server_config *config);

/* Returns the digest that a device gives when it watches exactly these items. The ids must differ
 * from each other, and may be in any order. Since 1.2. */
MOBCACHE_API uint32_t mobcache_device_digest(const uint64_t *ids, size_t count);

MOBCACHE_END_DECLS

#endif
