/* The state of a run, which the engine's parts and the policies share. */
#ifndef SIM_ENGINE_H
#define SIM_ENGINE_H

#include "sim/clock.h"
#include "sim/database.h"
#include "sim/events.h"
#include "sim/histogram.h"
#include "sim/link.h"
#include "sim/sim.h"
#include "sim/units.h"
#include "sim/workload.h"

#include <mobcache/client.h>
#include <mobcache/nano.h>
#include <mobcache/server.h>

typedef struct sim_policy sim_policy;
typedef struct label_item label_item;
typedef struct sim_seals sim_seals;
typedef struct sim_fleet sim_fleet;

typedef enum {
    EVENT_DEVICE,
    EVENT_SERVER,
    EVENT_UPDATE,
    EVENT_HOT_UPDATE,
    EVENT_DOWNLINK, /* the first frame of that link ends */
    EVENT_UPLINK,
    EVENT_OUTAGE,
    EVENT_RESTART,
    EVENT_END_COSTS,
    EVENT_MEASURE, /* the warm-up ends */
    EVENT_STOP     /* the wait for the last answers ends */
} event_kind;

typedef struct {
    uint64_t began_us; /* its delay counts from here */
    uint64_t asked_us;
    uint64_t fresh_us;  /* its answers must have been current at or after this time */
    uint32_t remaining; /* items; zero if the slot is free */
} open_query;

typedef enum {
    DEVICE_ON,
    DEVICE_OFF,
    DEVICE_FLAT
} device_power;

/* A handheld: a client, its radio, its battery and its user. */
typedef struct {
    simulation *sim;
    mobcache_client *client;
    mobcache_nano *nano; /* in place of `client`, with --client nano */
    uint64_t timer_us;   /* its one live event; any others are ignored */
    uint64_t step_at_us; /* a timer event before this time only switches the receiver on */
    uint32_t index;
    device_power power;

    bool listening;
    bool finished;   /* it will ask nothing more, and waits for nothing */
    bool has_next;   /* `next` is fetched */
    bool has_values; /* a policy appraises its entries */
    bool has_news;   /* its label was just given a value */
    uint32_t place;  /* among the listeners */
    uint64_t listening_since_us, metered_us, gauge_at_us;
    uint64_t sent_until_us, may_send_at_us; /* the ends of its last frame and of the off-time */
    local_clock clock;
    uint64_t read_at_us, reading_us; /* the clock's last reading, and its true time */
    double spent_j;
    link_receiver receiver;
    link_path path;
    random_stream gauge_noise;

    uint32_t open;
    open_query *queries; /* by tag */
    uint64_t idle_since_us, sleep_until_us, check_at_us;
    void *scheme_state;
    client_action next;
} sim_device;

typedef struct sim_chunk sim_chunk;

struct simulation {
    sim_settings settings;
    sim_context context;
    sim_results *results; /* holds sums until the run ends */
    /* Where traffic and energy are summed: `results`, and then `uncounted`. The costs of labels
     * end with the duration, so that a scheme that is slow to drain is not charged for more time.
     */
    sim_results *costs, uncounted;
    histogram delays, lags;

    uint64_t now_us;
    uint64_t measure_from_us, end_us; /* queries that are due between these count */
    uint64_t patience_us;             /* a query open for longer means the run cannot end */
    uint64_t idle_off_us;
    uint64_t steps;
    bool failed;
    event_queue events;
    sim_chunk *chunks;
    uint64_t allocated;

    database data;
    uint32_t largest_item; /* of those within the limit */
    uint32_t size_limit;   /* the server answers "too large" for a larger item */
    double repeats_air_s;  /* as in load_estimate */
    workload_source source;
    size_t changes_made; /* rows of context.changes */
    label_item *labels;  /* NULL for any other workload */
    sim_fleet *fleet;    /* NULL without --status */

    database hot_parts; /* empty unless items are split */
    random_stream hot_updates;
    uint32_t repeated_items; /* the first so many have their hot parts sent after each UIR */

    const sim_policy *scheme;
    const sim_policy *policies[16];
    size_t policy_count;
    void *scheme_state;

    mobcache_server_config server_config;
    mobcache_server *server;
    uint64_t server_timer_us;
    bool silent; /* during an outage */
    link_receiver server_receiver;
    air_link downlink, uplink;
    air_rules uplink_rules; /* for each device */
    sim_seals *seals;       /* NULL without --seal */

    mobcache_client_config client_config;
    mobcache_query_options query_options;
    sim_device *devices;
    uint32_t device_count, unfinished;
    uint64_t bytes_per_device; /* in its blocks */
    sim_device **listeners;
    uint32_t listener_count;
};

/* support.c */

/* Ends the run with this message, unless it has one already. */
#ifdef __GNUC__
__attribute__((format(printf, 2, 3)))
#endif
void sim_fail(simulation *sim, const char *format, ...);
/* Fails the run unless `status` is MOBCACHE_OK. */
bool sim_check(simulation *sim, const char *what, mobcache_status status);
/* Zeroed memory that lasts as long as the run; NULL after sim_fail. */
void *sim_allocate(simulation *sim, size_t count, size_t size);
/* The same for a handle, given what its `_size` call returned. */
void *sim_block(simulation *sim, const char *what, mobcache_status status, const char *field,
                size_t size);
/* Fails the run unless each client can have so much: better now than killed by the kernel. */
bool sim_fits_memory(simulation *sim, uint64_t bytes_each);
void sim_free(simulation *sim);
void sim_schedule(simulation *sim, uint64_t at_us, event_kind kind, uint32_t target);

/* station.c: the server's side */

void station_configure(simulation *sim);
/* Makes the server, at the start or after an outage, and attaches its policies. */
void station_start(simulation *sim);
void station_poll(simulation *sim);
void station_update(simulation *sim, uint32_t item, bool deletes);

/* channel.c: both links */

void channel_configure(simulation *sim);
/* The send callbacks of the server and of a device. */
mobcache_status channel_broadcast(void *user, const uint8_t *bytes, size_t size, size_t air_size);
mobcache_status channel_request(void *user, const uint8_t *bytes, size_t size, size_t air_size);
/* Whether a fade cuts the device off just now, in both directions. */
bool channel_is_faded(sim_device *device);
/* Draws whether a frame to the device is lost, for a model that has no real frames. */
bool channel_loses(sim_device *device);
void channel_end_downlink_frame(simulation *sim);
void channel_end_uplink_frame(simulation *sim);

/* seal_part.c. Both functions also serve a run that has no seal. */

/* The uplink, as a device must describe it to its client. */
mobcache_link seal_describe_uplink(simulation *sim);
/* Returns the plain frame for a device, or for the server if `receiver` is NULL, and sets `*size`.
 * Returns NULL if the seal refuses the frame. The bytes last until the next call. */
const uint8_t *seal_open_frame(simulation *sim, const sim_device *receiver, const link_frame *frame,
                               size_t *size);

/* device.c */

void device_configure(simulation *sim);
void device_start(simulation *sim, sim_device *device);
/* Does all that is due, and sets the device's timer. */
void device_step(sim_device *device);
/* Acts on the device's timer. */
void device_wake(sim_device *device);
/* Ends its work, and counts the queries that it never got round to. */
void device_abandon(sim_device *device);
void device_hear(sim_device *device, link_frame *frame);

/* queries.c: asking, and judging and counting the answers */

void queries_count(simulation *sim, const client_action *query);
void queries_ask(sim_device *device, const client_action *query);
void queries_answer(void *user, const mobcache_answer *answer);
void queries_note_frame(sim_device *device, const link_frame *frame);

/* hot.c */

void hot_update(simulation *sim);
/* The oracle, for the hot part of an answer. True if items are not split. */
bool hot_part_is_right(const simulation *sim, uint32_t item, const mobcache_answer *answer,
                       uint64_t since_us);

/* radio.c: energy */

void radio_switch(sim_device *device, bool listening);
/* Charges the listening or the sleep so far. */
void radio_meter(sim_device *device);
void radio_transmit(sim_device *device, size_t bytes);
/* Charges a model's wake-up, which lasts just so long. */
void radio_listen_once(sim_device *device, double length_s);
void radio_read_gauge(sim_device *device);
bool radio_battery_flat(const sim_device *device);

#endif
