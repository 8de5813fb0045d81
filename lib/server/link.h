/* The downlink: its clock, its frame buffer, and the pacing of frames onto it.
 *
 * All arithmetic on air time is here. Other parts describe what they want to send as traffic, and
 * ask how long it takes or how much of it fits. */
#ifndef MOBC_SERVER_LINK_H
#define MOBC_SERVER_LINK_H

#include <mobcache/server.h>

#include "base/block.h"
#include "base/clock.h"
#include "wire/frame.h"

/* Some frames, and their total size on the air. */
typedef struct {
    uint64_t frames;
    uint64_t bytes;
} mobc_traffic;

static inline mobc_traffic mobc_one_frame(uint64_t bytes)
{
    return (mobc_traffic){1, bytes};
}

static inline void mobc_traffic_add_frame(mobc_traffic *traffic, uint64_t bytes)
{
    traffic->frames++;
    traffic->bytes += bytes;
}

typedef struct {
    mobcache_clock_fn read_clock;
    mobcache_send_fn send;
    void *user;
    uint8_t *frame; /* Every frame is written here, just before it is sent. */
    mobc_clock clock;
    uint64_t bits_per_second; /* Zero means that the link is not paced. */
    uint32_t mtu;             /* The maximum transmission unit is the size of the largest frame. */
    uint32_t period_us;
    uint32_t database, epoch, sender;
    bool has_random_epoch;
    uint64_t sequence;  /* This numbers the last message that was begun. */
    uint64_t free_at;   /* The last frame ends at this time. */
    uint64_t report_at; /* The next report is due at this time. No other frame may run past it. */
    uint64_t frames_sent, bytes_sent;
} mobc_downlink;

/* A sealed frame in the link's buffer. */
typedef struct {
    size_t size;
    size_t air_size; /* This exceeds `size` for an item with a larger nominal size. */
    bool begins_message;
    bool is_report;
} mobc_outgoing;

/* Whether the configured rate can carry the configured schedule. */
bool mobc_downlink_is_fast_enough(const mobcache_server_config *config);
void mobc_downlink_lay_out(mobc_downlink *link, mobc_block *block,
                           const mobcache_server_config *config);
/* Sets the time that the whole of one public call works with. */
void mobc_downlink_read_clock(mobc_downlink *link);
/* Reads the time without setting it, to learn how long a callback took. */
uint64_t mobc_downlink_peek_clock(const mobc_downlink *link);

/* Air times. All are zero on a link that is not paced. */

/* The least time that the traffic takes. */
uint64_t mobc_downlink_air_us(const mobc_downlink *link, mobc_traffic traffic);
/* The most time that it takes, however its bytes are spread over its frames. */
uint64_t mobc_downlink_most_air_us(const mobc_downlink *link, mobc_traffic traffic);
/* The time of a schedule of `schedule_size` bytes and of a useful start on one more item. */
uint64_t mobc_downlink_schedule_lead_us(const mobc_downlink *link, uint64_t schedule_size);
/* The time that a period needs after its report to be sure of sending some of an item. */
uint64_t mobc_downlink_item_reserve_us(const mobc_downlink *link);

/* Whether the traffic is too long for a priority item to wait for its end. */
bool mobc_downlink_takes_long(const mobc_downlink *link, mobc_traffic traffic);

/* How long after its start a frame may still arrive. */
uint64_t mobc_downlink_slack_us(const mobc_downlink *link);

/* What fits in half a period. Each is the type's maximum on a link that is not paced. */

/* Bytes, at least one. */
uint64_t mobc_downlink_half_period_bytes(const mobc_downlink *link);
/* Full frames, at least one. */
uint32_t mobc_downlink_half_period_frames(const mobc_downlink *link);
/* Records of `size` bytes each. */
uint64_t mobc_downlink_half_period_records(const mobc_downlink *link, uint32_t size);

/* The header of the next message. */
mobc_header mobc_downlink_header(const mobc_downlink *link, uint32_t type, uint64_t stamp);
/* The bytes that the next message's header and checksum take in each of its frames. */
uint32_t mobc_downlink_overhead(const mobc_downlink *link, uint64_t stamp);
/* Starts the next message in the link's buffer. */
void mobc_downlink_begin(mobc_downlink *link, mobc_writer *out, uint32_t type, uint64_t stamp);

/* Sends the frame, and sets `*next` to when the server should go on: now, if it was sent. Errors:
 * MOBCACHE_NO_ROOM if it would run into the next report; MOBCACHE_BUSY if the transport refused. */
mobcache_status mobc_downlink_send(mobc_downlink *link, const mobc_outgoing *frame, uint64_t *next);
/* Seals and sends a message of one frame likewise, and says whether it was sent. */
bool mobc_downlink_send_message(mobc_downlink *link, const mobc_writer *out, uint64_t *next);

/* The first time for a report after `busy_until`. A late or long report takes up the periods that
 * it runs into, so that later reports keep their times. */
uint64_t mobc_downlink_report_time_after(const mobc_downlink *link, uint64_t busy_until);
void mobc_downlink_set_report_time(mobc_downlink *link, uint64_t report_at);

#endif
