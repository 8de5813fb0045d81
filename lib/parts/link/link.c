/* The client's part for scarce links and cheap clocks. It joins the other files of this folder to
 * the client, and keeps the client's timing in snapshots. */
#include "base/abi.h"
#include "client/policy.h"
#include "client/roles.h"
#include "client/state.h"
#include "parts/link/duty.h"
#include "parts/link/rate.h"

/* A snapshot gives this as the age of the last report if the client had no prediction. */
#define LINK_NO_PREDICTION UINT32_MAX
/* A longer sleep than this, about a year, means that the caller's clock has gone back. */
#define LINK_LONGEST_SLEEP_US ((uint64_t)1 << 45)

typedef struct {
    mobc_policy policy;
    mobc_link_hooks calls;
    bool is_clock_kept;
    mobc_duty duty;
    uint32_t sender, epoch; /* These name the server that the estimate is for. */
    mobc_rate_estimate estimate;
} mobc_link_part;

static mobc_link_part *link_part_of(const mobc_sync *sync)
{
    return (void *)((char *)sync->link - offsetof(mobc_link_part, calls));
}

static void link_note_report(mobcache_client *client, const mobc_heard *heard, uint64_t next_us)
{
    mobc_link_part *self = link_part_of(&client->sync);
    const mobc_header *header = &heard->frame.header;
    if (header->sender != self->sender || header->epoch != self->epoch)
        self->estimate = (mobc_rate_estimate){0};
    else if (client->sync.basis == MOBC_CADENCE_KNOWN)
        mobc_rate_sample(&self->estimate, &client->sync, heard->at, next_us,
                         client->planner.state != MOBC_STATE_TRACKING);
    self->sender = header->sender;
    self->epoch = header->epoch;
}

static uint32_t link_drift_over(const mobc_sync *sync, uint64_t span_us)
{
    return mobc_rate_error_over(&link_part_of(sync)->estimate, sync, span_us);
}

static void link_note_request(mobcache_client *client, size_t size)
{
    const mobc_sync *sync = &client->sync;
    const mobc_duty *duty = &link_part_of(sync)->duty;
    if (!duty->ppm)
        return;
    /* The wait is made longer in case the clock runs fast. The clock's reading and that correction
     * were each rounded down, so 2 more microseconds are added. */
    uint64_t spacing = mobc_duty_spacing(duty, (uint32_t)size);
    spacing += mobc_scale(spacing, mobc_rate_worst_error(sync)) + 2;
    mobc_uplink_wait_until(&client->uplink, mobc_sync_now(sync) + spacing);
}

/* ---- Snapshots ---- */

enum {
    LINK_SAVED_CONFIRMED = 1,
    LINK_SAVED_REPEATS = 2,
    LINK_SAVED_LOST = 4 /* The client was keeping to the budgets for its searches. */
};

/* What a snapshot holds, in this order. Spans are in ticks: see doc/reference/snapshots.md. */
typedef struct {
    uint64_t clock_us;
    uint64_t rate, misses, report_age, off_time;
    uint64_t sender, epoch, period, period_rest_us, reports, window, slack, grid_points;
    uint64_t next, uirs_left, samples, span, uncertainty;
    /* Release 1.1 saved none of the rest. These spans are in microseconds. */
    uint64_t flags, full_frame_ticks;
    uint64_t tried_us, rest_us, probes_owed_us, searches_owed_us;
} mobc_link_record;

static uint64_t time_left(uint64_t until, uint64_t from)
{
    return until - mobc_min(from, until);
}

static mobc_link_record record_timing(const mobc_link_part *self, const mobcache_client *client)
{
    const mobc_sync *sync = &client->sync;
    uint64_t now = mobc_sync_now(sync);
    const mobc_planner *planner = &client->planner;
    bool is_lost = planner->state != MOBC_STATE_TRACKING && !planner->free_searches;
    uint64_t period_us = sync->basis == MOBC_CADENCE_KNOWN ? sync->period_us : 0;
    return (mobc_link_record){
        .clock_us = sync->clock.raw,
        .rate = (uint32_t)sync->rate,
        .misses = sync->misses,
        .report_age =
            sync->is_predicting ? mobc_ticks_rounded_up(now - sync->heard_at) : LINK_NO_PREDICTION,
        .off_time = mobc_ticks_rounded_up(time_left(client->uplink.free_at, now)),
        .sender = self->sender,
        .epoch = self->epoch,
        .period = period_us >> MOBC_TICK_SHIFT,
        .period_rest_us = period_us % mobc_ticks_to_us(1),
        .reports = period_us ? sync->reports : 0,
        .window = sync->window,
        .slack = mobc_ticks_rounded_up(sync->slack_us),
        .grid_points = sync->grid_points,
        .next = sync->next_us >> MOBC_TICK_SHIFT,
        .uirs_left = sync->uirs_left,
        .samples = self->estimate.samples,
        .span = mobc_ticks_rounded_up(self->estimate.span_us),
        .uncertainty = self->estimate.uncertainty,
        .flags = (sync->is_confirmed ? LINK_SAVED_CONFIRMED : 0u) |
                 (sync->has_repeats ? LINK_SAVED_REPEATS : 0u) | (is_lost ? LINK_SAVED_LOST : 0u),
        .full_frame_ticks = sync->full_frame_ticks,
        .tried_us = is_lost ? time_left(now, planner->since) : 0,
        .rest_us = is_lost ? time_left(planner->until, now) : 0,
        .probes_owed_us = time_left(planner->probes_paid_at, now),
        .searches_owed_us = time_left(planner->searches_paid_at, now)};
}

static bool record_has_prediction(const mobc_link_record *saved)
{
    return saved->report_age < LINK_NO_PREDICTION &&
           (saved->reports | saved->window | saved->period_rest_us) <= UINT8_MAX &&
           saved->reports && saved->period >= MOBC_MIN_PERIOD_US >> MOBC_TICK_SHIFT &&
           saved->period < MOBC_MAX_TICKS / saved->reports &&
           (saved->next | saved->slack | saved->span) <= UINT32_MAX &&
           saved->grid_points <= MOBC_MAX_GRID_POINTS && (saved->span || !saved->samples);
}

/* The client goes on as if it had just heard the saved report, and then slept. */
static void resume_prediction(mobc_link_part *self, mobcache_client *client,
                              const mobc_link_record *saved, uint64_t slept_us)
{
    mobc_sync *sync = &client->sync;
    mobc_fragment report = {
        .timing = {.next_ticks = (uint32_t)saved->next, .uirs_left = (uint32_t)saved->uirs_left},
        .cadence = {.period_us = mobc_ticks_to_us((uint32_t)saved->period) + saved->period_rest_us,
                    .reports = (uint32_t)saved->reports,
                    .window = (uint32_t)saved->window,
                    .slack_ticks = (uint32_t)saved->slack}};
    self->sender = (uint32_t)saved->sender;
    self->epoch = (uint32_t)saved->epoch;
    self->estimate = (mobc_rate_estimate){(uint32_t)saved->samples, (uint32_t)saved->uncertainty,
                                          mobc_ticks_to_us((uint32_t)saved->span)};
    uint64_t age_us = mobc_ticks_to_us((uint32_t)saved->report_age) + slept_us;
    mobc_header header = {.sender = self->sender, .epoch = self->epoch};
    mobc_parts packing = {.grid_points = (uint32_t)saved->grid_points,
                          .is_fleet = saved->flags & LINK_SAVED_REPEATS,
                          .is_repeat = true,
                          .full_frame_ticks = (uint32_t)saved->full_frame_ticks};
    mobc_sync_hear_report(sync, mobc_source_of(&header), mobc_sync_now(sync) - age_us, &report,
                          &packing);
    mobc_planner_hear_report(&client->planner);
}

/* Returns the time that was `span_us` ahead when the snapshot was saved. */
static uint64_t saved_time(uint64_t saved_at, uint64_t span_us)
{
    return saved_at + mobc_min(span_us, LINK_LONGEST_SLEEP_US);
}

static void resume_rest(mobcache_client *client, const mobc_link_record *saved, uint64_t slept_us)
{
    uint64_t saved_at = mobc_sync_now(&client->sync) - slept_us;
    mobc_planner_resume_rest(&client->planner, &client->sync,
                             saved_at - mobc_min(saved->tried_us, LINK_LONGEST_SLEEP_US),
                             saved_time(saved_at, saved->rest_us),
                             saved_time(saved_at, saved->probes_owed_us),
                             saved_time(saved_at, saved->searches_owed_us));
}

static void link_archive(mobc_policy *policy, mobcache_client *client, mobc_archive *archive)
{
    mobc_link_part *self = (mobc_link_part *)policy;
    mobc_sync *sync = &client->sync;
    mobc_link_record saved = record_timing(self, client);
    mobc_archive_fields(archive, &saved, sizeof saved);
    /* What a client has heard since it started is better than any snapshot. */
    if (!archive->restoring || sync->source != MOBC_NO_SOURCE)
        return;

    mobc_rate_set_if_credible(sync, (int32_t)(uint32_t)saved.rate);
    uint64_t slept_us = sync->clock.raw - saved.clock_us;
    if (self->is_clock_kept && slept_us < LINK_LONGEST_SLEEP_US) {
        if (record_has_prediction(&saved))
            resume_prediction(self, client, &saved, slept_us);
        if (saved.flags & LINK_SAVED_LOST)
            resume_rest(client, &saved, slept_us);
        uint64_t off_us = mobc_ticks_to_us((uint32_t)mobc_min(saved.off_time, MOBC_MAX_TICKS));
        if (self->duty.ppm && off_us > slept_us)
            mobc_uplink_wait_until(&client->uplink, mobc_sync_now(sync) + off_us - slept_us);
    }
    mobc_sync_resume(sync, (uint8_t)saved.misses, saved.flags & LINK_SAVED_CONFIRMED);
}

/* ---- The public calls ---- */

static const mobc_policy_hooks link_policy_hooks = {.role = MOBC_ROLE_LINK,
                                                    .archive = link_archive};

static const char *set_up_link(mobc_setup *setup, mobcache_client *client, const void *given)
{
    mobcache_link_config config;
    setup->hooks = &link_policy_hooks;
    if (!mobc_import_optional(&config, sizeof config, given))
        return "struct_size";
    if (config.flags & ~(uint32_t)MOBCACHE_LINK_CONFIG_CLOCK_KEPT)
        return "flags";
    mobc_duty duty;
    const char *rejected = mobc_duty_init(&duty, config.uplink);
    mobc_link_part *self = mobc_take(&setup->block, sizeof *self);
    if (self) {
        self->calls.note_report = link_note_report;
        self->calls.drift_over = link_drift_over;
        self->calls.note_request = link_note_request;
        self->is_clock_kept = config.flags;
        self->duty = duty;
        mobc_sync_attach_link(&client->sync, &self->calls);
    }
    return rejected;
}

mobcache_status mobcache_link_size(const mobcache_client *client,
                                   const mobcache_link_config *config, size_t *size,
                                   const char **field)
{
    return mobc_policy_size(client, config, size, field, set_up_link);
}

mobcache_status mobcache_link_attach(mobcache_client *client, void *memory, size_t size,
                                     const mobcache_link_config *config)
{
    return mobc_policy_attach(client, memory, size, config, set_up_link);
}
