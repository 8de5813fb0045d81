/* A link that the caller has described: how long a frame lasts on it, and when one may start.
 *
 * Slots and a duty cycle both come down to a grid, which divides each period into equal steps:
 *
 *   | report      | frame       |             | frame       | report
 *   |<-- step --->|  A step holds a full frame and its off-time, and is a whole number of slots.
 *
 * Each point of the grid has a window, of `lead_us`, in which the server may hand over a frame. It
 * ends at the point if the transport waits for a slot, and otherwise begins there. */
#ifndef MOBC_SERVER_RADIO_H
#define MOBC_SERVER_RADIO_H

#include <mobcache/link.h>

#include "base/clock.h"

typedef struct {
    mobcache_link link;
    uint64_t period_us;
    uint64_t full_frame_us;
    uint32_t grid_points; /* A period has so many, or zero if there is no grid. */
    uint32_t windows_missed;
    uint64_t poll_at; /* The server asked to be polled at this time, at which a window opens. */
} mobc_radio;

/* Checks that the link can carry frames of `mtu` and a report in each period, and chooses the grid.
 * Returns the name of a bad field, or NULL. */
const char *mobc_radio_init(mobc_radio *radio, const mobcache_link *given, uint64_t default_rate,
                            uint32_t mtu, uint64_t period_us);

bool mobc_radio_packs(const mobc_radio *radio);
uint64_t mobc_radio_air_us(const mobc_radio *radio, uint32_t size);
/* The least time from the start of a frame that lasts `air_us` to the start of the next. */
uint64_t mobc_radio_spacing_us(const mobc_radio *radio, uint64_t air_us);
/* The time that a full frame uses up: its air time, or a step of the grid. */
uint64_t mobc_radio_step_us(const mobc_radio *radio);
/* How long after its announced start a frame may still arrive. */
uint64_t mobc_radio_slack_us(const mobc_radio *radio);

/* The first slot at or after `time`, or that time itself if there are no slots. */
uint64_t mobc_radio_next_slot(const mobc_radio *radio, const mobc_clock *clock, uint64_t time);
/* The first point at or after `time`, of the grid that has a report at `report_at`. */
uint64_t mobc_radio_next_point(const mobc_radio *radio, uint64_t report_at, uint64_t time);

typedef struct {
    uint64_t opens_at, closes_at;
} mobc_send_window;

/* The first window of that grid that closes at or after `time`. */
mobc_send_window mobc_radio_next_window(const mobc_radio *radio, uint64_t report_at, uint64_t time);

/* A server that is always polled too late would never send. These two calls notice that, and then
 * make the windows longer. */
void mobc_radio_expect_poll(mobc_radio *radio, uint64_t poll_at);
void mobc_radio_note_poll(mobc_radio *radio, uint64_t now);

#endif
