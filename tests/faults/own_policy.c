/* A caller's own policy. It tells the oracle when the client falls back. A hostile one also decides
 * at random, and makes every call that it may and some that it may not. */
#include "faults/world.h"

#include <math.h>

static void make_hostile_call(device *self)
{
    uint64_t id = truth_id(database_pick_item());
    mobcache_wake wake = {.struct_size = sizeof wake};
    uint8_t bytes[MAX_VALUE];
    size_t size;
    TALLY(hostile_calls);
    switch (below(8)) {
    case 0:
        REQUIRE(mobcache_client_query(self->client, 0, &id, 1, NULL) == MOBCACHE_BUSY);
        REQUIRE(mobcache_client_poll(self->client, &wake) == MOBCACHE_BUSY);
        break;
    case 1:
        REQUIRE(mobcache_client_invalidate(self->client, id) == MOBCACHE_BUSY);
        REQUIRE(mobcache_client_search(self->client, MOBCACHE_SEARCH_START_OVER) == MOBCACHE_BUSY);
        break;
    case 2:
        REQUIRE(mobcache_client_peek(self->client, id, bytes, sizeof bytes, &size) != MOBCACHE_OK);
        break;
    default:
        if (self->follow_ups) {
            self->follow_ups--;
            mobcache_status status = mobcache_client_prefetch(self->client, id);
            REQUIRE(status == MOBCACHE_OK || status == MOBCACHE_BUSY);
        }
    }
}

static void hear_event(void *user, const mobcache_event *event)
{
    device *self = user;
    if (event->kind == MOBCACHE_EVENT_RESET)
        device_note_reset(self);
    if (self->is_hostile && one_in(world.odds.hostile_call))
        make_hostile_call(self);
}

static uint32_t take_at_random(void *user, uint64_t id, uint32_t take)
{
    (void)id, (void)take;
    if (one_in(world.odds.hostile_call))
        make_hostile_call(user);
    return one_in(2);
}

static float worth_at_random(void *user, const mobcache_entry *entry)
{
    (void)user, (void)entry;
    static const float odd_ones[] = {0, -1, INFINITY, -INFINITY, NAN};
    return one_in(2) ? (float)below(1000) : odd_ones[below(COUNT(odd_ones))];
}

void own_policy_attach(device *self)
{
    mobcache_policy_config config = {
        .struct_size = sizeof config, .event = hear_event, .user = self};
    self->is_hostile = one_in(6);
    if (self->is_hostile) {
        config.take = one_in(4) ? NULL : take_at_random;
        config.worth = one_in(2) ? NULL : worth_at_random;
        self->predicts = true;
    }
    /* A client with no policy takes other paths, so one that can never fall back gets none. */
    if (self->is_hostile || world.has_nonces ||
        self->config.fall_back_s != MOBCACHE_FALL_BACK_NEVER)
        TO_DEVICE(policy, &config);
}
