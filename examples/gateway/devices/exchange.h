/* What the cell's thread and the monitor's thread hand each other. The cell never waits for the
 * store on a device's account: it queues each status here, and chooses its calls from the survey.
 */
#ifndef GATEWAY_EXCHANGE_H
#define GATEWAY_EXCHANGE_H

#include "gateway/devices/figures.h"
#include "gateway/devices/survey.h"

#define MAX_QUEUED_STATUSES 65536u
#define AIR_SAMPLES 61u

typedef struct {
    uint64_t at_us, used_us;
} air_sample;

typedef struct {
    survey fleet; /* Its lock covers the next three fields too. */
    size_t heard_count;
    device_record *heard; /* The statuses that are yet to be stored. */
    cell_figures figures;

    /* The cell's thread sets these before the monitor's thread starts. */
    mobcache_clock_fn server_clock;
    uint64_t interval_us;
    /* While the server takes a frame, this is the device that sealed it, or zero if none did. */
    const uint32_t *sealed_by;

    /* These are the cell's alone. */
    uint64_t wall_offset_us;     /* from the server's clock to the time of day */
    air_sample air[AIR_SAMPLES]; /* one a minute, the newest first */
} exchange;

/* The cell calls these two. The first returns the memory of the server's part, for `free`. */
void *exchange_attach(exchange *self, mobcache_server *server);
void exchange_note_cell(exchange *self, bool is_on_air, const mobcache_server_stats *stats,
                        uint64_t air_used_us);

/* The monitor calls this. It stores the queued statuses, refreshes the survey, and copies the
 * figures. After an error, which it returns, the statuses stay in the queue. */
const char *exchange_refresh(exchange *self, cell_figures *figures);

#endif
