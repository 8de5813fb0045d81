/* A test server that comes into range for a moment. It sends one report, and serves no item. */
#include "faults/world.h"

typedef struct {
    device *to;
    uint32_t interval_us;
} visit;

static uint64_t stray_clock(void *user)
{
    (void)user;
    return world.now;
}

static mobcache_status stray_send(void *user, const uint8_t *frame, size_t size, size_t air_size)
{
    const visit *self = user;
    (void)air_size;
    air_stray(self->to, frame, size, self->interval_us);
    return MOBCACHE_OK;
}

static mobcache_status stray_read(void *user, uint64_t id, uint8_t *buffer, size_t capacity,
                                  mobcache_item *item)
{
    (void)user, (void)id, (void)buffer, (void)capacity, (void)item;
    return MOBCACHE_IO;
}

void stray_visit(device *to)
{
    visit self = {to, world.period_us * PICK(1, 5)};
    mobcache_server_config config = {.struct_size = sizeof config,
                                     .database = world.database,
                                     .sender = world.first_sender + world.runs++,
                                     .interval_us = self.interval_us,
                                     .reports = self.interval_us / world.period_us,
                                     .max_history = 1,
                                     .max_requests = 1,
                                     .clock = stray_clock,
                                     .send = stray_send,
                                     .read = stray_read,
                                     .user = &self};
    if (world.has_nonces || one_in(2)) {
        config.epoch = ++world.highest_epoch;
    } else {
        /* The log never gets this far, or the two histories would pass for one. */
        config.epoch = truth.log[truth.head].epoch;
        config.stamp = UINT64_MAX - 2 - below(1000);
    }
    world.longest_period_us = (uint32_t)later(world.longest_period_us, world.period_us);
    world.longest_interval_us = (uint32_t)later(world.longest_interval_us, self.interval_us);
    NARRATE("a stray of epoch %u and stamp %llu visits device %d\n", config.epoch,
            (unsigned long long)config.stamp, device_number(to));
    mobcache_server *server;
    uint64_t poll_at;
    REQUIRE(mobcache_server_new(&config, &server) == MOBCACHE_OK);
    REQUIRE(mobcache_server_poll(server, &poll_at) == MOBCACHE_OK);
    mobcache_server_free(server);
    TALLY(strays);
}
