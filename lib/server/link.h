/* The downlink: its clock, its frame buffer, and the pacing of frames onto it.
 *
 * Other parts write each message as a frame of its own, even if the link then packs it with others.
 */
#ifndef MOBC_SERVER_LINK_H
#define MOBC_SERVER_LINK_H

#include <mobcache/server.h>

#include "server/packer.h"
#include "server/radio.h"

typedef struct {
    mobcache_clock_fn read_clock;
    mobcache_send_fn send;
    void *user;
    uint8_t *frame;      /* Every frame is written here, just before it is sent. */
    mobc_radio *radio;   /* This is NULL if the caller gave only a rate. */
    mobc_packer *packer; /* This is NULL if each message has frames of its own. */
    mobc_clock clock;
    /* A frame that is sent in this call starts at this time, which may be that of a coming slot. */
    uint64_t now;
    uint64_t bits_per_second; /* Zero means that the link is not paced. */
    uint64_t period_us;
    uint32_t mtu; /* The maximum transmission unit is the size of the largest frame. */
    uint32_t database, epoch, sender;
    bool has_random_epoch;
    uint8_t max_overhead;   /* No header and checksum take more bytes together. */
    uint8_t max_stamp_size; /* While stamps take no more bytes, every message fits. */
    uint64_t sequence;      /* This numbers the last message that was begun. */
    uint64_t ends_at;       /* The last frame ends at this time, unless the transport holds it. */
    uint64_t free_at;       /* No frame may be handed over before this time. */
    uint64_t report_at; /* The next report is due at this time. No other frame may run past it. */
    uint64_t frames_sent, bytes_sent;
} mobc_downlink;

/* A sealed frame in the link's buffer. */
typedef struct {
    size_t size;
    size_t air_size; /* This exceeds `size` for an item with a larger nominal size. */
    bool begins_message;
    bool is_report;
    /* Nothing may be packed after it, so that the time at which its frame ends is known. */
    bool ends_frame;
    const mobc_report_times *times; /* This is NULL, unless it is a report's first fragment. */
} mobc_outgoing;

/* The interval, in whichever field the config gives it. */
uint64_t mobc_configured_interval_us(const mobcache_server_config *config);
/* Checks that the link can carry the configured schedule. Returns the name of a bad field, or NULL.
 */
const char *mobc_downlink_check(const mobcache_server_config *config);
void mobc_downlink_lay_out(mobc_downlink *link, mobc_block *block,
                           const mobcache_server_config *config);
/* Sets the time that the whole of one public call works with. */
void mobc_downlink_read_clock(mobc_downlink *link);
/* Reads the time without setting it, to learn how long a callback took. */
uint64_t mobc_downlink_peek_clock(const mobc_downlink *link);

/* Whether every message can still be sent once the history has reached this stamp. */
bool mobc_downlink_carries_stamp(const mobc_downlink *link, uint64_t stamp);
/* Call this whenever the history changes. */
void mobc_downlink_note_change(mobc_downlink *link);

static inline bool mobc_downlink_is_paced(const mobc_downlink *link)
{
    return link->radio || link->bits_per_second;
}

static inline bool mobc_downlink_has_grid(const mobc_downlink *link)
{
    return link->radio && link->radio->grid_points;
}

/* The longest that the transport may delay a frame. */
static inline uint32_t mobc_downlink_hold_us(const mobc_downlink *link)
{
    return link->radio ? link->radio->link.hold_us : 0;
}

/* The time from one frame's start to its end, or zero on a link that is not paced. */
uint64_t mobc_downlink_frame_us(const mobc_downlink *link, uint64_t size);
/* How long after its start a frame may still arrive. */
uint64_t mobc_downlink_slack_us(const mobc_downlink *link);

/* The header of the next message. */
mobc_header mobc_downlink_header(const mobc_downlink *link, uint32_t type, uint64_t stamp);
/* The bytes that the next message's header and checksum take in each of its frames. */
uint32_t mobc_downlink_overhead(const mobc_downlink *link, uint64_t stamp);
/* Starts the next message in the link's buffer. */
void mobc_downlink_begin(mobc_downlink *link, mobc_writer *out, uint32_t type, uint64_t stamp);

/* Starts a call that sends. */
void mobc_downlink_begin_poll(mobc_downlink *link);
/* Whether a frame may be handed over at once. If so, this sets `now`. */
bool mobc_downlink_is_ready(mobc_downlink *link);
/* Ends the call, and returns when to poll for a frame to start at `time`, or as soon after as the
 * link allows. */
uint64_t mobc_downlink_end_poll(mobc_downlink *link, uint64_t time);

/* Sends the frame or packs its message, and sets `*next` to when the server should go on: now, if
 * it succeeded. Errors: MOBCACHE_NO_ROOM if it would run into the next report, or does not fit the
 * frame that is being packed; MOBCACHE_BUSY if the transport refused. */
mobcache_status mobc_downlink_send(mobc_downlink *link, const mobc_outgoing *frame, uint64_t *next);
/* Seals and sends a message of one frame likewise, and says whether it was sent. */
bool mobc_downlink_send_message(mobc_downlink *link, const mobc_writer *out, uint64_t *next);

/* Whether some messages are packed, and their frame is yet to be sent. */
static inline bool mobc_downlink_is_packing(const mobc_downlink *link)
{
    return link->packer && link->packer->packing.count;
}

/* Whether that frame is the first of its period. */
static inline bool mobc_downlink_is_packing_report(const mobc_downlink *link)
{
    return link->packer && link->packer->packing.has_report;
}

/* Whether the link has no time for another frame between this one and the next report. */
bool mobc_downlink_is_last_frame(const mobc_downlink *link);
/* Tries to send the frame that is being packed. If the transport refuses, the frame waits. */
void mobc_downlink_flush(mobc_downlink *link);
/* The latest time at which the frame that was just sent can end. */
uint64_t mobc_downlink_last_end(const mobc_downlink *link);

/* The first time for a report after `busy_until`. A late or long report takes up the periods that
 * it runs into, so that later reports keep their times. */
uint64_t mobc_downlink_report_time_after(const mobc_downlink *link, uint64_t busy_until);
void mobc_downlink_set_report_time(mobc_downlink *link, uint64_t report_at);

#endif
