/* Judges whether a device is current, behind or silent, and chooses whom to call for a status.
 * The gateway and the simulator share this file, which needs only libc. */
#ifndef FLEET_FLEET_H
#define FLEET_FLEET_H

#include <mobcache/status.h>

#include <stdbool.h>

/* The worst state comes first. */
typedef enum {
    FLEET_SILENT,
    FLEET_BEHIND,
    FLEET_CURRENT,
    FLEET_STATES
} fleet_state;

/* The latest status of a device. */
typedef struct {
    uint64_t heard_us;    /* The device was alive after this time. */
    uint32_t heartbeat_s; /* This is zero if the device has never been heard. */
    bool is_shown;        /* The next three fields mean something only if this is set. */
    uint32_t epoch, digest;
    uint64_t stamp;
    uint8_t data[MOBCACHE_DEVICE_DATA_MAX];
    uint32_t data_size;
} fleet_status;

/* What a device should show, by the database as it is now. */
typedef struct {
    uint32_t epoch;
    uint32_t digest;     /* of the items that the device should watch */
    uint64_t changed_at; /* None of those items was written or deleted after this stamp. */
} fleet_target;

/* A device starts zeroed, but for its id. The caller keeps `target` up to date. */
typedef struct {
    uint64_t id;
    fleet_status status;
    fleet_target target;
    bool is_elsewhere; /* Another cell heard it last, so this cell calls it only rarely. */

    /* The rest belongs to fleet.c. */
    bool is_lacking, was_overdue;
    uint32_t calls;       /* made since the reason for calling last changed */
    uint64_t called_for;  /* the target's `changed_at` at that time */
    uint64_t call_due_us; /* of the next call */
} fleet_device;

const char *fleet_state_name(fleet_state state);

/* `heard_us` is the status's `as_of_us`, on the clock that the other calls are given. */
fleet_status fleet_status_of(const mobcache_device_status *status, uint64_t heard_us);

/* Keeps the status, unless the device's latest is as late already. Says whether it did. */
bool fleet_take(fleet_device *device, const fleet_status *status);

/* Says whether the device's latest status proves that it showed its target. */
bool fleet_shows_target(const fleet_device *device);
fleet_state fleet_judge(const fleet_device *device, uint64_t now_us);

/* Does the work of a mobcache_device_calls_fn, and returns how many ids it wrote. */
size_t fleet_choose_calls(fleet_device *devices, size_t count, uint64_t now_us,
                          uint64_t interval_us, uint64_t *ids, size_t capacity);

#endif
