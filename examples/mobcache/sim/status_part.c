#include "sim/status_part.h"

#include "fleet/fleet.h"
#include "sim/labels.h"
#include "sim/policy.h"

#include <string.h>

#define HOUR_US UINT64_C(3600000000)

enum {
    MIN_HEARTBEAT_INTERVALS = 8 /* A client raises a shorter heartbeat to this. */
};

/* A change that a label shows, and of which the gateway has not learned. */
typedef struct awaited_receipt {
    uint64_t shown_us, stamp;
    struct awaited_receipt *next;
} awaited_receipt;

typedef struct {
    awaited_receipt *awaited;
    bool was_silent;
} label_record;

/* A label's device id is its index. The table outlasts an outage, as a gateway's store does. */
struct sim_fleet {
    fleet_device *devices;
    label_record *records;
    awaited_receipt *spare;
    double shown, learned_in_time;
};

void status_note_shown(sim_device *device, uint32_t item)
{
    simulation *sim = device->sim;
    sim_fleet *fleet = sim->fleet;
    /* The run may end before a change of its last hour has had its hour. */
    if (!fleet || sim->now_us + HOUR_US > sim->end_us)
        return;
    awaited_receipt *receipt = fleet->spare ? fleet->spare : sim_allocate(sim, 1, sizeof *receipt);
    if (!receipt)
        return;
    fleet->spare = receipt->next;
    label_record *record = &fleet->records[device->index];
    *receipt = (awaited_receipt){sim->now_us, sim->data.items[item].changed_at, record->awaited};
    record->awaited = receipt;
    fleet->shown++;
}

static void take_status(void *user, const mobcache_device_status *status)
{
    simulation *sim = user;
    sim_fleet *fleet = sim->fleet;
    if (status->device >= sim->device_count)
        return;
    fleet_device *device = &fleet->devices[status->device];
    fleet_status heard = fleet_status_of(status, status->as_of_us);
    if (!fleet_take(device, &heard))
        return;
    for (awaited_receipt **link = &fleet->records[device->id].awaited; *link;) {
        awaited_receipt *receipt = *link;
        fleet_device then = *device;
        then.target.changed_at = receipt->stamp;
        if (!fleet_shows_target(&then)) {
            link = &receipt->next;
            continue;
        }
        fleet->learned_in_time += sim->now_us - receipt->shown_us <= HOUR_US;
        *link = receipt->next;
        receipt->next = fleet->spare;
        fleet->spare = receipt;
    }
}

static void update_target(const simulation *sim, fleet_device *device)
{
    const label_item *items = labels_of(sim, (uint32_t)device->id);
    for (uint32_t i = 0; i < sim->settings.watch; i++)
        device->target.changed_at =
            greatest(device->target.changed_at, sim->data.items[items[i].item].changed_at);
}

/* The oracle: a label that the table calls current must show its last values. */
static void check_judgement(simulation *sim, const fleet_device *device)
{
    const sim_device *label = &sim->devices[device->id];
    fleet_state state = fleet_judge(device, sim->now_us);
    if (state == FLEET_CURRENT && labels_behind(label))
        sim->results->stale_answers++;
    /* Every label starts unheard, so it gets the same two heartbeats as one that has been heard. */
    double heartbeat_s =
        fmax(sim->settings.status, MIN_HEARTBEAT_INTERVALS * sim->settings.interval);
    bool has_had_time = device->status.heartbeat_s || seconds(sim->now_us) >= 2 * heartbeat_s;
    if (state == FLEET_SILENT && has_had_time && label->power != DEVICE_FLAT)
        sim->fleet->records[device->id].was_silent = true;
}

static size_t choose_calls(void *user, uint64_t *ids, size_t capacity)
{
    simulation *sim = user;
    fleet_device *devices = sim->fleet->devices;
    for (uint32_t i = 0; i < sim->device_count; i++) {
        update_target(sim, &devices[i]);
        check_judgement(sim, &devices[i]);
    }
    return fleet_choose_calls(devices, sim->device_count, sim->now_us,
                              microseconds(sim->settings.interval), ids, capacity);
}

static void make_table(simulation *sim)
{
    size_t count = (size_t)sim->settings.clients, watched = (size_t)sim->settings.watch;
    sim_fleet *fleet = sim_allocate(sim, 1, sizeof *fleet);
    fleet_device *devices = sim_allocate(sim, count, sizeof *devices);
    label_record *records = sim_allocate(sim, count, sizeof *records);
    uint64_t *ids = sim_allocate(sim, watched, sizeof *ids);
    if (sim->failed)
        return;
    for (uint32_t index = 0; index < count; index++) {
        for (size_t i = 0; i < watched; i++)
            ids[i] = database_id(&sim->data, labels_of(sim, index)[i].item);
        devices[index].id = index;
        devices[index].target.epoch = sim->server_config.epoch;
        devices[index].target.digest = mobcache_device_digest(ids, watched);
    }
    *fleet = (sim_fleet){.devices = devices, .records = records};
    sim->fleet = fleet;
}

static void attach_status_server(simulation *sim)
{
    mobcache_device_status_server_config config = {
        .struct_size = sizeof config, .status = take_status, .calls = choose_calls, .user = sim};
    SIM_ATTACH(sim, mobcache_device_status_server, sim->server, &config);
}

/* A real label reports its battery's voltage in two bytes, so the simulated one pays for two. */
static size_t read_battery(void *user, uint8_t *data, size_t capacity)
{
    (void)user, (void)capacity;
    memset(data, 0, 2);
    return 2;
}

static void attach_status(simulation *sim, sim_device *device)
{
    mobcache_device_status_config config = {.struct_size = sizeof config,
                                            .heartbeat_s = (uint32_t)ceil(sim->settings.status),
                                            .device = device->index,
                                            .data = read_battery};
    SIM_ATTACH(sim, mobcache_device_status, device->client, &config);
}

void status_sum_up(simulation *sim)
{
    const sim_fleet *fleet = sim->fleet;
    sim_results *results = sim->results;
    results->receipts_within_hour = results->marked_silent = NAN;
    if (!fleet)
        return;
    if (fleet->shown > 0)
        results->receipts_within_hour = fleet->learned_in_time / fleet->shown;
    double silent = 0;
    for (uint32_t i = 0; i < sim->device_count; i++)
        silent += fleet->records[i].was_silent;
    results->marked_silent = silent / sim->device_count;
}

const sim_policy status_part = {
    .configure = make_table, .attach_server = attach_status_server, .attach_client = attach_status};
