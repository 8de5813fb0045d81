/* Links that are more than a rate: frames with an overhead, duty cycles, slots, and cheap clocks.
 * All of this header is new. Since 1.1.
 *
 * Describe the downlink to the server, through its config's `link`. It then never outruns the link,
 * and the times that it announces are true.
 *
 * With slots or a duty cycle the server divides each period into equal parts, as many as full
 * frames and their off-times allow, and starts frames only on that grid. It then also packs several
 * messages into each frame. A client of release 1.0 skips such frames and is not served, and so
 * does one of 1.1 without the part below. An overhead and a hold alone work with any client.
 */
#ifndef MOBCACHE_LINK_H
#define MOBCACHE_LINK_H

#include <mobcache/client.h>

MOBCACHE_BEGIN_DECLS

/* Returns the microseconds that a frame of `size` bytes is on the air, with all that the radio adds
 * to it. The result must depend on `size` alone, and never fall as that grows. It must not call the
 * library. Since 1.1. */
typedef uint32_t (*mobcache_air_time_fn)(void *user, size_t size);

enum {
    /* Pack several messages into a frame even with no slots and no duty cycle, as suits a link with
     * a large overhead. Clients must be able to read packed frames. Since 1.1. */
    MOBCACHE_LINK_PACK = 1,
    /* Serve a fleet of devices that watch small values. The server packs messages, sends small
     * values compactly, repeats each report in idle air, and tells clients how far a backlog has
     * come. Its reports fall on multiples of the period on its clock, so with a wall clock a
     * restart keeps their phase and the duty cycle. Every client must be of release 1.2 or later.
     * The server's block grows by 16 bytes for each of `max_history` or `max_requests`, whichever
     * is more. Since 1.2. */
    MOBCACHE_LINK_FLEET = 4
};

/* One direction of a link. The library copies it. Since 1.1. */
typedef struct mobcache_link {
    uint32_t struct_size;
    uint32_t flags; /* MOBCACHE_LINK_PACK, MOBCACHE_LINK_FLEET, or zero */
    /* A frame lasts as long as `air_time` says or, if that is NULL, as long as its own bytes and
     * `overhead_bytes` take at `bits_per_second`. A server's default rate is that of its config. */
    mobcache_air_time_fn air_time;
    void *user; /* passed to `air_time` */
    uint64_t bits_per_second;
    uint32_t overhead_bytes; /* the radio's preamble and headers: up to 65535 */
    /* The most of the time that the sender may transmit, kept as an off-time after each frame: at
     * 10000, or 1%, frames start at least 100 times a frame's length apart. Default no limit. */
    uint32_t duty_cycle_ppm;
    /* Frames can start only at `slot_phase_us` plus a multiple of `slot_us`, on the server's clock,
     * which must keep step with the slots. A period must be a whole number of them. Default none.
     */
    uint64_t slot_phase_us;
    uint32_t slot_us;
    /* The server calls `send` this long before a slot, and the transport holds the frame until the
     * slot. A server that is polled later than the slot waits for another. On a grid without slots,
     * this is how late a frame may still start. Default 20 ms, or less where frames are quicker.
     * Clients listen this much longer. A server whose polls keep coming later than this raises its
     * lead. With no grid the field is not used, and the server learns how late its polls are. */
    uint32_t lead_us;
    /* The longest that the transport may delay a frame besides, as Wi-Fi holds multicast frames
     * until its next delivery traffic indication message (DTIM). */
    uint32_t hold_us;
    uint32_t reserved;
} mobcache_link;

enum {
    /* The client's clock keeps running between saving a snapshot and restoring it, as a real-time
     * clock does while RAM is off. The client then wakes for the next report instead of searching.
     * If the clock did restart, that costs a few missed reports, never a stale answer. Since 1.1.
     */
    MOBCACHE_LINK_CONFIG_CLOCK_KEPT = 2
};

/* Since 1.1. */
typedef struct mobcache_link_config {
    uint32_t struct_size;
    uint32_t flags; /* MOBCACHE_LINK_CONFIG_CLOCK_KEPT, or zero */
    /* Only its air time and its duty cycle are used. The client sends nothing in an off-time.
     * Default no limit. */
    const mobcache_link *uplink;
} mobcache_link_config;

/* The client's part. It keeps to the uplink's duty cycle.
 *
 * It also learns the clock's rate from the reports, on any link and from any server. The margin by
 * which the client wakes early then narrows to what its predictions need, and widens after a missed
 * report. Set the client's `drift_ppm` to the worst that the clock can be: 30000 suits a resistor
 * and capacitor (RC) oscillator that is good to 2%. A larger error is learned too, but only after
 * it has cost a search. Snapshots hold the rate. `config` may be NULL. Since 1.1. */
MOBCACHE_API mobcache_status mobcache_link_size(const mobcache_client *client,
                                                const mobcache_link_config *config, size_t *size,
                                                const char **field);
MOBCACHE_API mobcache_status mobcache_link_attach(mobcache_client *client, void *memory,
                                                  size_t size, const mobcache_link_config *config);

MOBCACHE_END_DECLS

#endif
