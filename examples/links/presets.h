/* The values of --link, which doc/radios.md describes. The simulator and the gateway both read
 * this table, so what was simulated is what runs. */
#ifndef LINKS_PRESETS_H
#define LINKS_PRESETS_H

#include "links/air.h"

#include <stdbool.h>

/* The whole board that the simulator assumes, without its display. Currents are in amperes. */
typedef struct {
    double receiving, sending, asleep;
    double wake_coulombs; /* to start the processor and the oscillator, each time it listens */
    double guard_s;       /* how early its firmware wakes the radio */
} link_board;

/* A field that is zero sets no limit, or leaves the program's own default as it is. */
typedef struct {
    const char *name;
    air_rules air;            /* of the downlink */
    double uplink_duty_cycle; /* where it differs from the downlink's */
    uint32_t mtu;             /* the most bytes that the radio is given at once, with any seal */
    bool collides; /* uplink frames can collide, for lack of carrier sense or senders' slots */
    bool fleet;    /* the server sets MOBCACHE_LINK_FLEET, which needs clients of 1.2 or later */

    /* For a LoRa modem, besides `air.lora`. */
    uint32_t frequency_hz; /* zero if no modem can be driven so */
    int power_dbm;
    uint32_t dwell_us; /* the longest that one frame may last */

    /* The server's settings that suit the link. */
    double interval_s;
    uint32_t reports, window;

    const link_board *board; /* NULL for "plain", which is no radio and sets nothing */
} link_preset;

/* NULL past the last. The first is "plain". */
const link_preset *link_preset_at(size_t index);

/* NULL if no preset has this name. */
const link_preset *link_preset_named(const char *name);

#endif
