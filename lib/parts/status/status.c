/* The client's half of device status: what a status may claim, and when one is sent.
 *
 * doc/reference/wire.md has the rules. A wrong time costs energy or delay, so only `make_claim` and
 * `note_what_was_told` bear on whether a claim is true. */
#include <mobcache/status.h>

#include "base/abi.h"
#include "base/clock.h"
#include "client/policy.h"
#include "client/roles.h"
#include "parts/watch/watches.h"
#include "wire/device_status.h"

#define STATUS_DEFAULT_HEARTBEAT_S 43200u
#define STATUS_MIN_HEARTBEAT_INTERVALS 8u
/* A fleet that starts together needs the uplink for its requests first. */
#define STATUS_START_INTERVALS 4u
/* A report may be named for this long, which leaves the status time to reach the server. */
#define STATUS_REPORT_INTERVALS 2u

_Static_assert(MOBC_STATUS_MAX_DATA == MOBCACHE_DEVICE_DATA_MAX, "the wire must carry the data");

typedef struct {
    mobc_policy policy;
    mobcache_device_data_fn data;
    void *user;
    uint64_t device;
    uint32_t heartbeat_s;

    uint64_t told;  /* The fingerprint of what the watches have told the caller. */
    bool is_shown;  /* The caller has said that it shows exactly that. */
    bool has_news;  /* The server has not been sent a claim that covers it. */
    bool is_queued; /* `due_at` has been brought forward for that news. */

    /* The last report applied. A status may name it once, until `report_expires_at`. */
    uint32_t sender;
    uint64_t sequence, report_expires_at;

    uint64_t due_at; /* This is MOBCACHE_NEVER until the first report. */
    /* What the request that is being sent holds. */
    bool is_in_frame, frame_has_claim;
} mobc_status_part;

/* ---- What a status claims ---- */

/* Any new value, and any watch that starts or ends, makes the display out of date. */
static void note_what_was_told(mobc_status_part *self, const mobcache_client *client)
{
    uint64_t told = 0;
    mobc_watched item;
    for (uint32_t cursor = 0; mobc_watches_next(client, &cursor, &item);)
        told = (told ^ told >> 29 ^ item.told ^ mobc_status_digest_of(item.id)) * 0x100000001b3u;
    if (told == self->told)
        return;
    self->told = told;
    self->is_shown = false;
    self->has_news = true;
}

/* Fills in the claim, and says whether the client may make it. */
static bool make_claim(const mobc_status_part *self, const mobcache_client *client,
                       mobc_status_section *status)
{
    status->stamp = mobc_client_position(client)->valid_through;
    status->digest = 0;
    mobc_watched item;
    for (uint32_t cursor = 0; mobc_watches_next(client, &cursor, &item);) {
        if (!item.is_current)
            return false;
        status->digest += mobc_status_digest_of(item.id);
    }
    return self->is_shown;
}

/* ---- When a status is sent ---- */

static uint64_t random_time_in(mobcache_client *client, uint64_t after_us, uint64_t span_us)
{
    return mobc_client_now(client) + after_us + mobc_client_random(client, span_us);
}

/* Returns a random time that leaves the status room to arrive before the next IR. */
static uint64_t random_time_in_interval(mobcache_client *client)
{
    return random_time_in(client, 0, mobc_client_interval(client) / 4 * 3);
}

static uint32_t heartbeat_in_use_s(const mobc_status_part *self, const mobcache_client *client)
{
    uint64_t least_us = STATUS_MIN_HEARTBEAT_INTERVALS * mobc_client_interval(client);
    uint64_t least_s = (least_us + MOBC_US_PER_S - 1) / MOBC_US_PER_S;
    return (uint32_t)mobc_min(mobc_max(self->heartbeat_s, least_s), MOBC_STATUS_MAX_HEARTBEAT_S);
}

static bool has_report_to_name(const mobc_status_part *self, const mobcache_client *client)
{
    return mobc_client_now(client) < self->report_expires_at;
}

static void status_reported(mobc_policy *policy, mobcache_client *client, bool is_ir)
{
    mobc_status_part *self = (mobc_status_part *)policy;
    const mobc_header *report = &mobc_client_validity(client)->report.header;
    uint64_t interval = mobc_client_interval(client);
    (void)is_ir;
    if (self->due_at == MOBCACHE_NEVER)
        self->due_at = random_time_in(client, STATUS_START_INTERVALS * interval,
                                      STATUS_START_INTERVALS * interval);
    /* All the devices that waited for a report hear it together, so each draws a new time. */
    else if (self->due_at <= mobc_client_now(client) && !has_report_to_name(self, client))
        self->due_at = random_time_in_interval(client);
    self->sender = report->sender;
    self->sequence = report->sequence;
    self->report_expires_at = mobc_client_now(client) + STATUS_REPORT_INTERVALS * interval;
}

/* The client has left its history, so it must make its claim again, and must name a new report. */
static void status_reset(mobc_policy *policy, mobcache_client *client)
{
    mobc_status_part *self = (mobc_status_part *)policy;
    (void)client;
    self->has_news = true;
    self->report_expires_at = 0;
}

static bool call_frame_is_sound(const mobc_frame *frame)
{
    return mobc_call_is_sound(frame->body);
}

static void status_hear_call(mobc_policy *policy, mobcache_client *client, const mobc_heard *heard)
{
    mobc_status_part *self = (mobc_status_part *)policy;
    if (heard->newest && mobc_call_lists(heard->frame.body, self->device))
        mobc_lower_to(&self->due_at, random_time_in_interval(client));
}

static void status_plan(mobc_policy *policy, mobcache_client *client, mobc_plan *plan)
{
    mobc_status_part *self = (mobc_status_part *)policy;
    plan->is_fixed = true;
    if (plan->listen == MOBCACHE_LISTEN_ON_DEMAND)
        plan->listen = MOBCACHE_LISTEN_IRS;
    /* On a grid, a call comes in the report's own frame. */
    if (!mobc_sync_grid_step(mobc_client_sync(client)))
        plan->hears_extras = true;

    note_what_was_told(self, client);
    mobc_status_section unused;
    if (self->has_news && !self->is_queued && self->due_at != MOBCACHE_NEVER &&
        make_claim(self, client, &unused)) {
        uint64_t spread_us = MOBC_STATUS_SPREAD_INTERVALS * mobc_client_interval(client);
        mobc_lower_to(&self->due_at, random_time_in(client, 0, spread_us));
        self->is_queued = true;
    }
    if (self->due_at < self->report_expires_at && has_report_to_name(self, client))
        mobc_plan_request(plan, self->due_at);
}

static void status_compose(mobc_policy *policy, mobcache_client *client, mobc_writer *out,
                           bool going_anyway)
{
    mobc_status_part *self = (mobc_status_part *)policy;
    self->is_in_frame = false;
    if (self->due_at > mobc_client_now(client) || !has_report_to_name(self, client))
        return;

    uint8_t data[MOBC_STATUS_MAX_DATA] = {0};
    mobc_status_section status = {.device = self->device,
                                  .sender = self->sender,
                                  .sequence = self->sequence,
                                  .heartbeat_s = heartbeat_in_use_s(self, client),
                                  .data = data};
    if (self->data)
        status.data_size =
            (uint32_t)mobc_min(self->data(self->user, data, sizeof data), sizeof data);
    note_what_was_told(self, client);
    status.is_shown = self->frame_has_claim = make_claim(self, client, &status);
    self->is_in_frame = mobc_status_write(out, &status);
    if (self->is_in_frame || going_anyway)
        return;

    /* Only an MTU below 64 can be too small for a status alone. The application's bytes give way
     * first. If that is not enough, the client waits for the next report rather than spin. */
    status.data_size = 0;
    self->is_in_frame = mobc_status_write(out, &status);
    if (!self->is_in_frame)
        self->report_expires_at = 0;
}

static void status_sent(mobc_policy *policy, mobcache_client *client)
{
    mobc_status_part *self = (mobc_status_part *)policy;
    if (!self->is_in_frame)
        return;
    uint64_t eighth_us = heartbeat_in_use_s(self, client) * (MOBC_US_PER_S / 8);
    self->due_at = random_time_in(client, 7 * eighth_us, eighth_us);
    self->report_expires_at = 0;
    self->has_news = !self->frame_has_claim;
    self->is_queued = self->is_in_frame = false;
}

/* ---- The public calls ---- */

static const mobc_policy_hooks status_hooks = {
    .role = MOBC_ROLE_STATUS,
    .frame_type = MOBC_FRAME_CALL,
    .reported = status_reported,
    .reset = status_reset,
    .compose = status_compose,
    .sent = status_sent,
    .plan = status_plan,
    .is_sound = call_frame_is_sound,
    .hear = status_hear_call,
};

static const char *set_up_status(mobc_setup *setup, mobcache_client *client, const void *given)
{
    mobcache_device_status_config config;
    setup->hooks = &status_hooks;
    if (!mobc_import(&config, sizeof config, given))
        return "struct_size";
    if (config.heartbeat_s > MOBC_STATUS_MAX_HEARTBEAT_S)
        return "heartbeat_s";
    if (mobc_client_settings(client)->flags & MOBCACHE_CLIENT_NO_UPLINK)
        return "client.flags";

    mobc_status_part *self = mobc_take(&setup->block, sizeof *self);
    if (self) {
        self->data = config.data;
        self->user = config.user;
        self->device = config.device;
        self->heartbeat_s = mobc_default(config.heartbeat_s, STATUS_DEFAULT_HEARTBEAT_S);
        self->has_news = true;
        self->due_at = MOBCACHE_NEVER;
    }
    return NULL;
}

mobcache_status mobcache_device_status_size(const mobcache_client *client,
                                            const mobcache_device_status_config *config,
                                            size_t *size, const char **field)
{
    return mobc_policy_size(client, config, size, field, set_up_status);
}

mobcache_status mobcache_device_status_attach(mobcache_client *client, void *memory, size_t size,
                                              const mobcache_device_status_config *config)
{
    return mobc_policy_attach(client, memory, size, config, set_up_status);
}

mobcache_status mobcache_client_shown(mobcache_client *client)
{
    mobc_status_part *self =
        client ? (mobc_status_part *)mobc_policy_find(client, MOBC_ROLE_STATUS) : NULL;
    if (!self)
        return MOBCACHE_INVALID;
    note_what_was_told(self, client);
    self->is_shown = true;
    return MOBCACHE_OK;
}
