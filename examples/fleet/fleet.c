#include "fleet/fleet.h"

#include <string.h>

#define US_PER_S UINT64_C(1000000)

enum {
    SILENT_HEARTBEATS = 2,
    /* A device that shows a change sends its status unasked within 3 intervals, and may first need
     * one more to get the value. */
    GRACE_INTERVALS = 4,
    /* A status is dated by the report before it, so a heartbeat may seem this much late. */
    LATE_INTERVALS = 2,
    /* This many calls go in successive intervals. The gap then doubles with each further call. */
    PROMPT_CALLS = 6,
    MAX_DOUBLINGS = 8
};

const char *fleet_state_name(fleet_state state)
{
    static const char *const names[FLEET_STATES] = {"silent", "behind", "current"};
    return names[state];
}

fleet_status fleet_status_of(const mobcache_device_status *status, uint64_t heard_us)
{
    fleet_status copy = {.heard_us = heard_us,
                         .heartbeat_s = status->heartbeat_s,
                         .is_shown = status->flags & MOBCACHE_DEVICE_SHOWN,
                         .epoch = status->epoch,
                         .digest = status->digest,
                         .stamp = status->stamp,
                         .data_size = (uint32_t)status->data_size};
    if (status->data_size)
        memcpy(copy.data, status->data, status->data_size);
    return copy;
}

bool fleet_take(fleet_device *device, const fleet_status *status)
{
    /* A recording or a delayed frame must not undo what a later status has said. */
    if (device->status.heartbeat_s && status->heard_us <= device->status.heard_us)
        return false;
    device->status = *status;
    /* If a device answers a call and is still behind, more calls would only drain its battery. */
    if (device->calls && device->calls < PROMPT_CALLS)
        device->calls = PROMPT_CALLS;
    return true;
}

bool fleet_shows_target(const fleet_device *device)
{
    const fleet_status *status = &device->status;
    const fleet_target *target = &device->target;
    return status->is_shown && status->epoch == target->epoch && status->digest == target->digest &&
           status->stamp >= target->changed_at;
}

static bool is_quiet_for(const fleet_device *device, uint64_t now_us, uint64_t span_us)
{
    return !device->status.heartbeat_s || now_us >= device->status.heard_us + span_us;
}

fleet_state fleet_judge(const fleet_device *device, uint64_t now_us)
{
    if (is_quiet_for(device, now_us, SILENT_HEARTBEATS * US_PER_S * device->status.heartbeat_s))
        return FLEET_SILENT;
    return fleet_shows_target(device) ? FLEET_CURRENT : FLEET_BEHIND;
}

/* Starts the calls afresh when there is a new reason for them, and ends them when there is none. */
static void plan_calls(fleet_device *device, uint64_t now_us, uint64_t interval_us)
{
    bool was_lacking = device->is_lacking;
    bool is_overdue = is_quiet_for(
        device, now_us, US_PER_S * device->status.heartbeat_s + LATE_INTERVALS * interval_us);
    bool has_new_reason =
        device->called_for != device->target.changed_at || is_overdue > device->was_overdue;
    device->is_lacking = is_overdue || !fleet_shows_target(device);
    device->was_overdue = is_overdue;
    device->called_for = device->target.changed_at;
    if (!device->is_lacking) {
        device->calls = 0;
        return;
    }

    /* A device that has gone silent sends a status unasked when it hears a report again. */
    bool is_gone = device->status.heartbeat_s && fleet_judge(device, now_us) == FLEET_SILENT;
    if (was_lacking && (!has_new_reason || is_gone))
        return;
    device->calls = device->is_elsewhere || is_gone ? PROMPT_CALLS : 0;
    bool may_wait = !is_overdue || !device->status.heartbeat_s;
    uint64_t due_us = now_us + (may_wait ? GRACE_INTERVALS * interval_us : 0);
    if (!was_lacking || due_us < device->call_due_us)
        device->call_due_us = due_us;
}

/* Prompt calls go before the rest, and then whichever has been due for longest. */
static bool goes_before(const fleet_device *one, const fleet_device *other)
{
    bool is_prompt = one->calls < PROMPT_CALLS;
    if (is_prompt != (other->calls < PROMPT_CALLS))
        return is_prompt;
    return one->call_due_us < other->call_due_us;
}

static void note_call(fleet_device *device, uint64_t now_us, uint64_t interval_us)
{
    if (device->calls < PROMPT_CALLS + MAX_DOUBLINGS)
        device->calls++;
    uint32_t doublings = device->calls > PROMPT_CALLS ? device->calls - PROMPT_CALLS : 0;
    device->call_due_us = now_us + (interval_us << doublings);
}

size_t fleet_choose_calls(fleet_device *devices, size_t count, uint64_t now_us,
                          uint64_t interval_us, uint64_t *ids, size_t capacity)
{
    /* Until the last loop, `ids` holds the indexes of the best candidates so far, in order. */
    size_t chosen = 0;
    for (size_t index = 0; index < count; index++) {
        fleet_device *device = &devices[index];
        plan_calls(device, now_us, interval_us);
        /* The half interval allows for a server that is polled a little early or late. */
        if (!device->is_lacking || device->call_due_us > now_us + interval_us / 2)
            continue;
        size_t place = chosen;
        while (place && goes_before(device, &devices[ids[place - 1]]))
            place--;
        if (place == capacity)
            continue;
        chosen += chosen < capacity;
        memmove(ids + place + 1, ids + place, (chosen - 1 - place) * sizeof *ids);
        ids[place] = index;
    }
    for (size_t i = 0; i < chosen; i++) {
        note_call(&devices[ids[i]], now_us, interval_us);
        ids[i] = devices[ids[i]].id;
    }
    return chosen;
}
