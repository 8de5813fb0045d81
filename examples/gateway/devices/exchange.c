#include "gateway/devices/exchange.h"

#include <stdlib.h>
#include <string.h>

#define AIR_SAMPLE_US (60 * SECOND_US)

/* The offset changes only when the time of day is set. Reading both clocks afresh for each status
 * would blur the microseconds that put a device's statuses in order. */
static uint64_t time_of_day(exchange *self, uint64_t server_us)
{
    uint64_t offset_us = wall_clock_us() - self->server_clock(NULL);
    /* The difference is unsigned, so this tests for a step of over a second either way. */
    if (offset_us - self->wall_offset_us + SECOND_US > 2 * SECOND_US)
        self->wall_offset_us = offset_us;
    return server_us + self->wall_offset_us;
}

static void take_status(void *user, const mobcache_device_status *status)
{
    exchange *self = user;
    device_record record = {status->device,
                            fleet_status_of(status, time_of_day(self, status->as_of_us))};
    pthread_mutex_lock(&self->fleet.lock);
    self->figures.statuses++;
    if (*self->sealed_by && *self->sealed_by != status->device) {
        self->figures.impostors++;
    } else if (self->heard_count == MAX_QUEUED_STATUSES) {
        self->figures.dropped++;
    } else {
        self->heard = make_room(self->heard, self->heard_count, sizeof *self->heard);
        self->heard[self->heard_count++] = record;
    }
    pthread_mutex_unlock(&self->fleet.lock);
}

static size_t choose_calls(void *user, uint64_t *ids, size_t capacity)
{
    exchange *self = user;
    survey *fleet = &self->fleet;
    pthread_mutex_lock(&fleet->lock);
    size_t count = fleet_choose_calls(fleet->devices, fleet->count, wall_clock_us(),
                                      self->interval_us, ids, capacity);
    self->figures.calls += count;
    pthread_mutex_unlock(&fleet->lock);
    return count;
}

void *exchange_attach(exchange *self, mobcache_server *server)
{
    mobcache_device_status_server_config config = {
        .struct_size = sizeof config, .status = take_status, .calls = choose_calls, .user = self};
    size_t size;
    require(mobcache_device_status_server_size(server, &config, &size, NULL));
    void *memory = allocate(size);
    require(mobcache_device_status_server_attach(server, memory, size, &config));
    return memory;
}

static double air_share_of_last_hour(exchange *self, uint64_t used_us)
{
    air_sample present = {now_us(NULL), used_us};
    if (!self->air->at_us || present.at_us >= self->air->at_us + AIR_SAMPLE_US) {
        memmove(self->air + 1, self->air, sizeof self->air - sizeof *self->air);
        *self->air = present;
    }
    const air_sample *oldest = &self->air[AIR_SAMPLES - 1];
    while (!oldest->at_us)
        oldest--;
    /* An interval's frames come at its start, so a shorter span would overstate the share. */
    uint64_t span_us = present.at_us - oldest->at_us;
    return (double)(used_us - oldest->used_us) /
           (double)(span_us > self->interval_us ? span_us : self->interval_us);
}

void exchange_note_cell(exchange *self, bool is_on_air, const mobcache_server_stats *stats,
                        uint64_t air_used_us)
{
    double air_share = air_share_of_last_hour(self, air_used_us);
    pthread_mutex_lock(&self->fleet.lock);
    self->figures.is_on_air = is_on_air;
    self->figures.air_s = (double)air_used_us / 1e6;
    self->figures.air_share = air_share;
    self->figures.backlog = stats->backlog;
    self->figures.backlog_s = (double)stats->backlog_us / 1e6;
    pthread_mutex_unlock(&self->fleet.lock);
}

const char *exchange_refresh(exchange *self, cell_figures *figures)
{
    pthread_mutex_lock(&self->fleet.lock);
    size_t count = self->heard_count;
    device_record *batch = copy_bytes(self->heard, count * sizeof *batch);
    pthread_mutex_unlock(&self->fleet.lock);

    const char *error = survey_refresh(&self->fleet, batch, count);
    free(batch);

    pthread_mutex_lock(&self->fleet.lock);
    if (!error && count) {
        self->heard_count -= count;
        memmove(self->heard, self->heard + count, self->heard_count * sizeof *self->heard);
    }
    *figures = self->figures;
    pthread_mutex_unlock(&self->fleet.lock);
    figures->dropped += self->fleet.refused;
    return error;
}
