#include "gateway/devices/monitor.h"

#include "gateway/devices/http.h"
#include "gateway/devices/topics.h"
#include "gateway/log.h"

#include <stdatomic.h>
#include <stdlib.h>

#define STORE_PATIENCE_US (5 * SECOND_US)
/* A status that answers a call must be in the survey before the next calls are chosen. */
#define REFRESHES_PER_INTERVAL 5u
#define USUAL_PAUSE_US (2 * SECOND_US)
/* A large table is refreshed less often, so that the store has time for the cell. */
#define PAUSE_PER_WORK 20u
#define LONGEST_PAUSE_US (10 * SECOND_US)
#define LONGEST_PAUSE_PER_DEVICE_US 1000u
#define STOP_CHECK_US (SECOND_US / 4)

struct monitor {
    exchange shared;
    http_server *http;     /* or NULL */
    device_topics *topics; /* or NULL */
    pthread_t thread;
    atomic_bool is_stopping;
    uint64_t refresh_at_us, warn_at_us;
    uint64_t impostors, dropped; /* the counts at the last warning */
};

static uint64_t least_of(uint64_t one, uint64_t other)
{
    return one < other ? one : other;
}

static void warn_of_trouble(monitor *self, const char *error, const cell_figures *figures)
{
    bool has_impostors = figures->impostors > self->impostors;
    bool has_dropped = figures->dropped > self->dropped;
    if (!(error || has_impostors || has_dropped) || !is_time_to_warn(&self->warn_at_us))
        return;
    if (error)
        log_warning("the table of devices cannot be read or written: %s", error);
    if (has_impostors)
        log_warning("a status named another device than the one that sealed it, and was ignored");
    if (has_dropped)
        log_warning("statuses were dropped: the table holds at most %u devices, and %u statuses "
                    "can wait for the store",
                    MAX_DEVICES, MAX_QUEUED_STATUSES);
    self->impostors = figures->impostors;
    self->dropped = figures->dropped;
}

/* A refresh may also be slow because it waited for a lock, the disk or a new epoch. Statuses do not
 * reach the store during a pause, so only a large table is a reason for a long one. */
static uint64_t pause_for_work(uint64_t work_us, uint64_t device_count)
{
    uint64_t longest_us = least_of(device_count * LONGEST_PAUSE_PER_DEVICE_US, LONGEST_PAUSE_US);
    return least_of(work_us * PAUSE_PER_WORK, longest_us);
}

static const char *refresh(void *user, cell_figures *figures)
{
    monitor *self = user;
    uint64_t started_us = now_us(NULL);
    const char *error = exchange_refresh(&self->shared, figures);
    warn_of_trouble(self, error, figures);
    if (self->topics)
        topics_update(self->topics, error ? NULL : &self->shared.fleet);

    uint64_t pause_us = least_of(self->shared.interval_us / REFRESHES_PER_INTERVAL, USUAL_PAUSE_US);
    uint64_t rest_us = pause_for_work(now_us(NULL) - started_us, self->shared.fleet.count);
    self->refresh_at_us = now_us(NULL) + (error || pause_us > rest_us ? pause_us : rest_us);
    return error;
}

static void *run_monitor(void *user)
{
    monitor *self = user;
    cell_figures figures;
    while (!self->is_stopping) {
        if (now_us(NULL) >= self->refresh_at_us)
            refresh(self, &figures);
        wait_set wait = {.until_us = now_us(NULL) + STOP_CHECK_US};
        if (self->http)
            http_step(self->http, &wait);
        wake_at(&wait, self->refresh_at_us);
        wait_for(&wait);
    }
    return NULL;
}

monitor *monitor_start(const gateway_options *options, cell *watched)
{
    monitor *self = allocate(sizeof *self);
    survey_open(&self->shared.fleet, open_store(options, STORE_PATIENCE_US));
    cell_take_statuses(watched, &self->shared);
    if (options->http)
        self->http = http_open(options->http, &self->shared.fleet, refresh, self);
    if (options->mqtt)
        self->topics = topics_open(options);
    if (pthread_create(&self->thread, NULL, run_monitor, self))
        die("run", "cannot start a thread");
    return self;
}

void monitor_stop(monitor *self)
{
    self->is_stopping = true;
    pthread_join(self->thread, NULL);
    cell_figures figures;
    if (self->shared.heard_count)
        refresh(self, &figures);
    if (self->http)
        http_close(self->http);
    survey_close(&self->shared.fleet);
    free(self->shared.heard);
    free(self);
}
