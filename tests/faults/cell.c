/* A server, and the application around it that follows the log. */
#include "faults/world.h"

#include <string.h>

static uint64_t cell_clock(void *user)
{
    return clock_read(&((cell *)user)->clock);
}

static mobcache_status cell_send(void *user, const uint8_t *frame, size_t size, size_t air_size)
{
    cell *self = user;
    REQUIRE(size <= air_size && air_size <= self->config.mtu);
    if (transport_is_busy(&self->busy_until))
        return MOBCACHE_BUSY;
    air_broadcast(self, frame, size, air_size);
    return MOBCACHE_OK;
}

static mobcache_status cell_read(void *user, uint64_t id, uint8_t *buffer, size_t capacity,
                                 mobcache_item *item)
{
    const cell *self = user;
    if (one_in(world.odds.failed_read)) {
        TALLY(failed_reads);
        return MOBCACHE_IO;
    }
    bool ahead = world.reads_ahead && truth.log[truth.head].epoch == self->config.epoch;
    uint32_t position = ahead ? truth.head : self->position;
    const true_version *version = truth_at(id, position);
    if (world.knows_stamps)
        item->changed_at = truth_changed_at(version, position);
    item->size = version->size;
    item->nominal_size = version->nominal_size;
    if (version->size <= capacity)
        truth_bytes(version, self->foreign, buffer, version->size);
    return version->exists ? MOBCACHE_OK : MOBCACHE_NOT_FOUND;
}

static void draw_server_config(cell *self)
{
    mobcache_server_config *config = &self->config;
    *config = (mobcache_server_config){
        .struct_size = sizeof *config,
        .database = world.database + self->foreign,
        .epoch = truth.log[self->position].epoch,
        .sender = world.first_sender + world.senders_used++,
        .stamp = truth.log[self->position].stamp,
        .max_item_size = world.max_item_size,
        .clock = cell_clock,
        .send = cell_send,
        .read = cell_read,
        .user = self,
    };
    uint32_t period_us = world.period_us / 2 * PICK(1, 2, 2, 2, 3);
    config->reports = PICK(1, 2, 3, 5);
    config->interval_us = period_us * config->reports;
    config->window = PICK(1, 2, 3, 10);
    config->max_history = PICK(1, 4, 32, MAX_ITEMS, MAX_ITEMS);
    config->max_requests = PICK(2, 8, 128, 128, 128);
    config->max_replies = PICK(1, 4, 16);
    config->mtu = PICK(MOBCACHE_MIN_MTU, MOBCACHE_MIN_MTU, 80, 200, MAX_FRAME);
    uint64_t frames_per_slot = PICK(0, 0, 4, 12, 40, 40, 400);
    if (frames_per_slot)
        config->bits_per_second = frames_per_slot * config->mtu * 8000000 / period_us + 1;
}

void cell_start(cell *self, uint32_t position)
{
    memory_free(&self->memory);
    self->position = position;
    self->poll_at = world.now;
    draw_server_config(self);
    const mobcache_server_config *config = &self->config;
    NARRATE("cell %d starts: interval %u, reports %u, window %u, history %u, requests %u, mtu %u, "
            "%llu bit/s\n",
            (int)(self - world.cells), config->interval_us, config->reports, config->window,
            config->max_history, config->max_requests, config->mtu,
            (unsigned long long)config->bits_per_second);
    size_t size;
    REQUIRE(world.senders_used <= MAX_SENDERS);
    REQUIRE(mobcache_server_size(config, &size, NULL) == MOBCACHE_OK);
    void *block = memory_take(&self->memory, size);
    REQUIRE(mobcache_server_init(block, size, config, &self->server) == MOBCACHE_OK);
    policies_attach_to_cell(self);
}

static uint64_t history_floor(const cell *self)
{
    mobcache_server_stats stats = {.struct_size = sizeof stats};
    REQUIRE(mobcache_server_get_stats(self->server, &stats) == MOBCACHE_OK);
    return stats.floor;
}

static void apply_next_entry(cell *self)
{
    const true_entry *entry = &truth.log[++self->position];
    uint64_t ids[MAX_ITEMS], floor = history_floor(self);
    for (uint32_t i = 0; i < entry->version_count; i++)
        ids[i] = truth_id(truth.versions[entry->first_version + i].item);
    uint64_t stamp = entry->stamp == entry[-1].stamp + 1 && one_in(2) ? 0 : entry->stamp;
    REQUIRE(mobcache_server_update(self->server, ids, entry->version_count, stamp) == MOBCACHE_OK);
    world.tally->history_overflows += history_floor(self) != floor;
}

void cell_follow(cell *self)
{
    if (world.now < self->stalled_until || self->position == truth.head)
        return;
    self->poll_at = world.now;
    if (truth.log[truth.head].epoch != self->config.epoch)
        cell_start(self, truth.log[truth.head].epoch_start);
    if (truth.head - self->position > 1 && one_in(3)) {
        self->position = between(self->position + 1, truth.head);
        NARRATE("cell %d skips to position %u\n", (int)(self - world.cells), self->position);
        REQUIRE(mobcache_server_skip(self->server, truth.log[self->position].stamp) == MOBCACHE_OK);
        TALLY(skips);
    }
    while (self->position < truth.head)
        apply_next_entry(self);
}

static uint64_t reports_sent(const cell *self)
{
    mobcache_server_stats stats = {.struct_size = sizeof stats};
    REQUIRE(mobcache_server_get_stats(self->server, &stats) == MOBCACHE_OK);
    return stats.reports;
}

void cell_poll(cell *self)
{
    bool racing = one_in(world.odds.update_beside_report);
    uint64_t reports = racing ? reports_sent(self) : 0, poll_at;
    if (racing && one_in(8))
        database_update();
    cell_follow(self);
    REQUIRE(mobcache_server_poll(self->server, &poll_at) == MOBCACHE_OK);
    self->poll_at = clock_when(&self->clock, poll_at);
    REQUIRE(self->poll_at > world.now);
    if (racing && reports_sent(self) != reports) {
        TALLY(updates_beside_reports);
        database_update();
    }
    if (one_in(512))
        REQUIRE(mobcache_server_verify(self->server) == MOBCACHE_OK);
}

void cell_receive(cell *self, const uint8_t *bytes, size_t size, bool damaged)
{
    uint8_t copy[MAX_FRAME];
    if (damaged) {
        size = damage(memcpy(copy, bytes, size), size);
        bytes = copy;
    }
    mobcache_status due = damaged         ? MOBCACHE_MALFORMED
                          : self->foreign ? MOBCACHE_FOREIGN
                                          : MOBCACHE_OK;
    REQUIRE(mobcache_server_receive(self->server, bytes, size) == due);
    self->poll_at = world.now;
}
