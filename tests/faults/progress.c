/* What must follow once the faults stop: every device gets back in touch, its queries end, its
 * watches come up to date, and its cache gives hits. The bounds are those of
 * doc/reference/consistency.md. */
#include "faults/nanos.h"
#include "faults/world.h"

enum {
    /* A device with an open query must get some answer within this many periods, however busy its
     * cell is. A period may carry as little as one fragment, behind every other device's queue. */
    PATIENCE_PERIODS = 8000,
    RESUME_INTERVALS = 9,
    BACK_OFF_INTERVALS = 66,
    /* A watch that was told an error asks again after 64 intervals, and may hold back for more. */
    WATCH_RETRY_INTERVALS = 64 + 12,
    /* A rival that has gone keeps its place for so many reports of another. */
    STRANGER_REPORTS = 32,
    GUESSED_PERIOD_US = 4000000,
    GUESSED_INTERVAL_US = 20000000,
    /* By default, a search is earned by resting for so many times its length. */
    SEARCH_RATIO = 800,
    PROBES = 8
};

static bool has_uncertain_schedule[MAX_DEVICES];

uint64_t progress_period_us(const device *self)
{
    uint64_t guess_us = self->config.period_ms ? self->config.period_ms * 1000 : GUESSED_PERIOD_US;
    bool may_guess = self->config.period_ms || has_uncertain_schedule[device_number(self)];
    return later(world.longest_period_us, may_guess ? guess_us : 0);
}

uint64_t progress_interval_us(const device *self)
{
    /* Until an IR comes, a client may pair one server's period with another's count of reports. */
    bool is_uncertain = has_uncertain_schedule[device_number(self)];
    uint64_t guess_us = self->config.period_ms ? 0 : GUESSED_INTERVAL_US;
    return later(world.longest_interval_us,
                 is_uncertain ? later(guess_us, progress_period_us(self)) : 0);
}

uint64_t progress_rest_us(const device *self, uint64_t outage_us)
{
    return earlier(outage_us / 4,
                   (self->config.max_rest_s ? self->config.max_rest_s : 3600) * SECOND);
}

uint64_t progress_search_us(const device *self)
{
    return progress_period_us(self) * 3 / 2 + 3000;
}

uint64_t progress_finding_us(const device *self, uint64_t outage_us)
{
    uint64_t saving_us = self->config.max_rest_s ? 0 : SEARCH_RATIO * progress_search_us(self);
    return progress_rest_us(self, outage_us) + saving_us;
}

uint64_t progress_fall_back_us(const device *self)
{
    uint64_t interval_us = progress_interval_us(self);
    if (world.has_nonces)
        return 5 * interval_us;
    return later(self->config.fall_back_s * SECOND, 10 * interval_us) + 3 * interval_us;
}

/* Updates go on, since they are no fault. But a large value must stay unchanged to arrive. */
static void stop_faults(void)
{
    NARRATE("faults stop\n");
    world.odds = (fault_odds){0};
    world.mishap_at = MOBCACHE_NEVER;
    world.failing_until = world.collision_us = 0;
    if (world.has_repair || world.has_stores)
        world.update_at = MOBCACHE_NEVER;
    for (cell *each = world.cells; each < world.cells + world.cell_count; each++) {
        each->stalled_until = each->off_until = each->deaf_until = each->congested_until = 0;
        each->poll_at = world.now;
        if (!world.max_age_us)
            clock_set_drift(&each->clock, 40);
    }
    for (device *each = world.devices; each < world.devices + world.device_count; each++) {
        if (each->cell->foreign)
            each->cell = world.cells;
        each->neighbour = NULL;
        each->reboots_at_gap = false;
        each->asleep_until = 0;
        device_drain(each);
        device_poll(each);
        each->query_at = MOBCACHE_NEVER;
        each->queues = false;
        if (!each->config.drift_ppm)
            clock_set_drift(&each->clock, 40);
    }
    /* Frames that were delayed are a fault until they land. */
    world_run_until(air_last_landing() + 1);
}

/* Says whether the device has heard of a history that its cell will never reach. */
static bool is_ahead(const device *self)
{
    const hearing *heard = &self->judge.heard;
    const true_entry *head = &truth.log[truth.head];
    if (heard->epoch == head->epoch)
        return heard->stamp > head->stamp;
    return heard->epoch > head->epoch || (heard->epoch && world.has_nonces);
}

/* Cancels the queries that no server need ever answer. */
static void cancel_hopeless_queries(device *self)
{
    for (uint32_t i = 0; i < self->judge.open_count; i++) {
        const open_item *item = &self->judge.open[i];
        bool is_lost = item->least_epoch && item->least_epoch != truth.log[truth.head].epoch;
        /* One that waits for its stamp sends no request, which could find a slower server. */
        is_lost |= item->least_epoch && !self->config.period_ms;
        if (is_lost || !device_has_uplink(self)) {
            application_cancel(self, item->tag);
            i = UINT32_MAX;
        }
    }
}

static void keep_a_query_open(device *self)
{
    uint64_t id = truth_id(0);
    if (!self->judge.open_count && device_has_uplink(self))
        application_ask(self, &id, 1, 0);
    self->poll_at = world.now;
}

/* Returns the time within which the device must be in touch with its cell, if it has a query. */
static uint64_t prepare_to_resume(device *self)
{
    cancel_hopeless_queries(self);
    bool never_falls_back = self->config.fall_back_s == MOBCACHE_FALL_BACK_NEVER;
    if (is_ahead(self) && never_falls_back && !world.has_nonces)
        application_search(self, MOBCACHE_SEARCH_START_OVER);
    uint64_t interval_us = progress_interval_us(self);
    keep_a_query_open(self);

    /* A step of its clock may have made the outage seem longer than the world's whole life. */
    uint64_t outage_us = later(world.now, self->elapsed - self->booted_elapsed);
    uint64_t bound_us =
        progress_finding_us(self, outage_us + 134 * SECOND) + RESUME_INTERVALS * interval_us;
    if (is_ahead(self))
        bound_us +=
            progress_fall_back_us(self) + STRANGER_REPORTS * (uint64_t)world.longest_period_us;
    return bound_us + bound_us / 16;
}

static bool is_in_touch(const device *self)
{
    return device_stats(self).contact == MOBCACHE_CONTACT_IN_TOUCH && !is_ahead(self) &&
           self->judge.heard.epoch == self->cell->epoch;
}

static bool has_open_query(const device *self)
{
    return self->judge.open_count;
}

static bool has_open_watch(const device *self)
{
    for (uint32_t i = 0; i < MAX_WATCHES; i++)
        if (self->judge.watches[i].item.tag)
            return true;
    return false;
}

static bool has_watch_behind(const device *self)
{
    for (const open_watch *watch = self->judge.watches; watch < self->judge.watches + MAX_WATCHES;
         watch++)
        if (watch->item.tag && !oracle_watch_is_current(&self->judge, watch))
            return true;
    return false;
}

static void fail_device(const device *self, const char *cause)
{
    NARRATE("device %d is at fault\n", device_number(self));
    fail(cause);
}

/* A client takes a cell that sends under half of its reports for a slow recording, and does not
 * fall back to it. The manual names that limit, and a start-over as the way out. */
static bool is_too_slow_to_fall_back_to(const device *self, uint64_t reports, uint64_t span_us)
{
    return is_ahead(self) && 2 * reports * world.longest_period_us < span_us;
}

static void await_touch(void)
{
    uint64_t deadlines[MAX_DEVICES] = {0}, reports[MAX_DEVICES] = {0}, start = world.now;
    uint64_t frames[MAX_DEVICES] = {0};
    bool has_started_over[MAX_DEVICES] = {0};
    for (device *each = world.devices; each < world.devices + world.device_count; each++) {
        deadlines[device_number(each)] = start + prepare_to_resume(each);
        reports[device_number(each)] = cell_stats(each->cell).reports;
        frames[device_number(each)] = device_stats(each).frames;
    }
    for (bool is_waiting = true; is_waiting; world_run_until(world.now + world.period_us / 2)) {
        is_waiting = false;
        for (device *each = world.devices; each < world.devices + world.device_count; each++) {
            int number = device_number(each);
            uint64_t *deadline = &deadlines[number];
            /* A query that timed out must not release the device from its bound. */
            if (*deadline && !has_open_query(each) &&
                each->last_answer.status == MOBCACHE_TIMED_OUT)
                keep_a_query_open(each);
            /* A device that the last fault has cut off may not have noticed yet. */
            bool has_heard = device_stats(each).frames > frames[number];
            /* One with no query and no watch has no need to be in touch. */
            if (!*deadline || (has_heard && is_in_touch(each)) ||
                (!has_open_query(each) && !has_open_watch(each))) {
                *deadline = 0;
                continue;
            }
            uint64_t sent = cell_stats(each->cell).reports - reports[number];
            if (world.now > *deadline && !has_started_over[number] &&
                is_too_slow_to_fall_back_to(each, sent, world.now - start)) {
                has_started_over[number] = true;
                application_search(each, MOBCACHE_SEARCH_START_OVER);
                *deadline = world.now + prepare_to_resume(each);
            }
            if (world.now > *deadline)
                fail_device(each, "late: not in touch within the bound after the faults stopped");
            is_waiting = true;
        }
    }
}

/* Runs until `is_waiting` holds for no device. A busy cell excuses a wait, but while its cell is
 * idle a device may go no more than `idle_intervals` without an answer. */
static void await_all(bool (*is_waiting)(const device *), uint32_t idle_intervals)
{
    uint64_t idle_since[MAX_DEVICES] = {0}, shed[MAX_DEVICES] = {0};
    for (device *each = world.devices; each < world.devices + world.device_count; each++)
        idle_since[device_number(each)] = each->answered_at = world.now;
    for (bool is_any_waiting = true; is_any_waiting;) {
        is_any_waiting = false;
        for (device *each = world.devices; each < world.devices + world.device_count; each++) {
            if (!is_waiting(each))
                continue;
            int number = device_number(each);
            mobcache_server_stats stats = cell_stats(each->cell);
            if (stats.queued || stats.shed != shed[number])
                idle_since[number] = world.now;
            shed[number] = stats.shed;
            uint64_t idle_bound_us = idle_intervals * progress_interval_us(each);
            if (world.now - later(idle_since[number], each->answered_at) > idle_bound_us)
                fail_device(each, "late: still waiting after the bound, though its cell is idle");
            if (world.now - each->answered_at >
                (uint64_t)world.period_us * PATIENCE_PERIODS + idle_bound_us)
                fail_device(each, "lost: still waiting long after the faults stopped");
            is_any_waiting = true;
        }
        if (is_any_waiting)
            world_run_until(world.now + world.period_us);
    }
}

static void await_answers(void)
{
    await_all(has_open_query, BACK_OFF_INTERVALS + RESUME_INTERVALS);
}

/* With no updates, an item that is asked for again and again must come to be a hit. */
static void await_hits(void)
{
    uint64_t id = truth_id(0);
    const true_version *version = truth_at(id, truth.head);
    if (!version->exists || version->nominal_size > world.usual_size)
        return;
    for (device *each = world.devices; each < world.devices + world.device_count; each++) {
        /* In a tiny cache, what is predicted or watched may always push out what was asked for. */
        const mobcache_client_config *config = &each->config;
        bool tiny = config->cache_items <= 3 || config->cache_bytes || config->cache_nominal_bytes;
        /* The same holds if the published items alone can fill the cache. */
        tiny |= world.publishes && config->cache_items <= world.popular;
        if (((each->predicts || each->max_watches) && tiny) || !device_has_uplink(each))
            continue;
        uint32_t probes = 0;
        do {
            if (probes++ == PROBES)
                fail_device(each, "lost: the cache gives no hits after the faults stopped");
            application_ask(each, &id, 1, 0);
            device_poll(each);
            await_answers();
        } while (each->last_answer.flags & MOBCACHE_ANSWER_MISS);
    }
}

void progress_check(void)
{
    stop_faults();
    if (world_has_nanos()) {
        nanos_check_progress();
        return;
    }
    for (device *each = world.devices; each < world.devices + world.device_count; each++)
        has_uncertain_schedule[device_number(each)] = true;
    await_touch();
    await_answers();
    world.update_at = MOBCACHE_NEVER;
    await_all(has_watch_behind, WATCH_RETRY_INTERVALS + BACK_OFF_INTERVALS + RESUME_INTERVALS);
    await_hits();
    for (device *each = world.devices; each < world.devices + world.device_count; each++)
        has_uncertain_schedule[device_number(each)] = false;
    trial_run();
}
