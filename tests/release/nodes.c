/* Makes clients and servers with the policies of a scenario. */
#include "cell.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

const char *const policy_names[FAMILIES][MAX_CHOICES + 1] = {
    [FAMILY_RECONNECT] = {"drop", "catchup", "check", "gcore", "group", "bits"},
    [FAMILY_PREFETCH] = {"uir", "par", "vp", "avp", "auto"},
    [FAMILY_PREDICT] = {"unpredicted", "cmip", "follow", "shared"},
    [FAMILY_HOT] = {"cold", "hot"},
};

void require_ok(mobcache_status status, const char *call)
{
    if (status != MOBCACHE_OK) {
        printf("%s: %s\n", call, mobcache_strerror(status));
        exit(EXIT_FAILURE);
    }
}

static bool uses(const scenario *plan, const char *name)
{
    for (unsigned i = 0; i < FAMILIES; i++)
        if (strcmp(policy_names[i][plan->policies[i]], name) == 0)
            return true;
    return false;
}

static void *take_memory(node *self, size_t size)
{
    REQUIRE_OK(size <= sizeof self->memory - self->used ? MOBCACHE_OK : MOBCACHE_NO_ROOM);
    self->used += size;
    return self->memory + self->used - size;
}

/* Blocks have the size that the release asks for, as in firmware that was sized against it. */
#define INIT(name, config, handle)                                                                 \
    do {                                                                                           \
        size_t size;                                                                               \
        REQUIRE_OK(released.name##_size(config, &size, NULL));                                     \
        REQUIRE_OK(self->lib->name##_init(take_memory(self, size), size, config, handle));         \
    } while (0)

#define ATTACH(owner, name, type, ...)                                                             \
    do {                                                                                           \
        mobcache_##type##_config policy = {.struct_size = sizeof policy, __VA_ARGS__};             \
        size_t size;                                                                               \
        REQUIRE_OK(self->lib->name##_size(self->owner, &policy, &size, NULL));                     \
        REQUIRE_OK(self->lib->name##_attach(self->owner, take_memory(self, size), size, &policy)); \
    } while (0)

enum {
    GROUPS = 20
};

static uint32_t gcore_flags(const scenario *plan)
{
    return uses(plan, "group") ? MOBCACHE_GCORE_SIMPLE : 0;
}

static void attach_reconnection(node *self, const scenario *plan)
{
    if (uses(plan, "catchup"))
        ATTACH(client, catchup, catchup, .batch = 8);
    if (uses(plan, "check"))
        ATTACH(client, check, check, .batch = 8);
    if (uses(plan, "gcore") || uses(plan, "group"))
        ATTACH(client, gcore, gcore, .group_count = GROUPS, .flags = gcore_flags(plan));
    if (uses(plan, "bits"))
        ATTACH(client, bits, bits, .id_count = ITEMS);
}

static void attach_prefetch(node *self, const scenario *plan)
{
    if (uses(plan, "par"))
        ATTACH(client, par, par, .cycle_s = 30);
    if (uses(plan, "vp"))
        ATTACH(client, vp, vp, .marks = 10, .flags = MOBCACHE_VP_EVICT);
    if (uses(plan, "avp"))
        ATTACH(client, vp, vp, .marks = 10, .marking = MOBCACHE_VP_MARK_FOR_LIFE,
               .target_life_s = 1000);
    if (uses(plan, "auto"))
        ATTACH(client, auto, auto, .goal = MOBCACHE_GOAL_DELAY);
}

static void attach_prediction(node *self, const scenario *plan)
{
    if (uses(plan, "cmip")) {
        mobcache_miner_config config = {.struct_size = sizeof config, .gap_us = INTERVAL_US};
        mobcache_miner *miner;
        INIT(miner, &config, &miner);
        ATTACH(client, cmip, cmip, .miner = miner, .min_support_ppm = MOBCACHE_PPM / 10);
    }
    if (uses(plan, "follow"))
        ATTACH(client, follow, follow, .max_items = ITEMS);
    if (uses(plan, "shared"))
        ATTACH(client, shared, shared, .flags = MOBCACHE_SHARED_SEND_HINTS);
}

void start_client(node *self, const library *lib, const scenario *plan,
                  mobcache_client_config config)
{
    self->lib = lib;
    self->used = 0;
    INIT(client, &config, &self->client);
    attach_reconnection(self, plan);
    attach_prefetch(self, plan);
    attach_prediction(self, plan);
    if (uses(plan, "hot"))
        ATTACH(client, hot, hot, .max_size = 8);
}

void start_server(node *self, const library *lib, const scenario *plan,
                  mobcache_server_config config)
{
    self->lib = lib;
    self->used = 0;
    INIT(server, &config, &self->server);
    if (uses(plan, "gcore") || uses(plan, "group"))
        ATTACH(server, gcore_server, gcore, .group_count = GROUPS, .flags = gcore_flags(plan));
    if (uses(plan, "bits"))
        ATTACH(server, bits_server, bits, .id_count = ITEMS);
    if (uses(plan, "shared"))
        ATTACH(server, shared_server, shared_server, .max_items = ITEMS);
    if (uses(plan, "hot")) {
        ATTACH(server, hot_server, hot_server, .next = database_next_hot);
        ATTACH(server, counters, counters, .flags = MOBCACHE_COUNTERS_REBROADCAST);
    }
}
