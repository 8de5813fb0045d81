/* The reconnection schemes on the rig. */
#ifndef TESTS_RECONNECT_FIXTURE_H
#define TESTS_RECONNECT_FIXTURE_H

#include "support/rig.h"
#include "wire/frame.h"

enum {
    DROP,
    CHECK,
    GROUP,
    GCORE,
    BITS,
    CATCHUP,
    SCHEMES
};

enum {
    GROUPS = 64,
    HELD = 20 /* a warm client holds the ids below this, each in a group of its own */
};

#define INTERVAL (20 * SECOND)
#define LONG_SLEEP (15 * INTERVAL) /* the window is 10 */

static rig_client *const alice = &rig.clients[0];

static inline mobcache_gcore_config grouping(int scheme)
{
    return (mobcache_gcore_config){.struct_size = sizeof(mobcache_gcore_config),
                                   .group_count = GROUPS,
                                   .flags = scheme == GROUP ? MOBCACHE_GCORE_SIMPLE : 0};
}

static inline void equip_server(int scheme)
{
    mobcache_gcore_config groups = grouping(scheme);
    mobcache_bits_config bits = {sizeof bits, RIG_ITEMS};
    if (scheme == GROUP || scheme == GCORE)
        RIG_ATTACH(gcore_server, rig.server, &groups);
    if (scheme == BITS)
        RIG_ATTACH(bits_server, rig.server, &bits);
}

static inline void equip_client(rig_client *client, int scheme)
{
    mobcache_gcore_config groups = grouping(scheme);
    if (scheme == CHECK)
        RIG_ATTACH(check, client->handle, NULL);
    if (scheme == GROUP || scheme == GCORE)
        RIG_ATTACH(gcore, client->handle, &groups);
    if (scheme == BITS)
        RIG_ATTACH(bits, client->handle, NULL);
    if (scheme == CATCHUP)
        RIG_ATTACH(catchup, client->handle, NULL);
}

static inline void fetch(rig_client *client, uint64_t count, uint64_t stride)
{
    for (uint64_t i = 0; i < count; i++) {
        rig_query(client, i * stride, MOBCACHE_QUERY_PRIORITY);
        rig_finish(client);
    }
}

static inline void start_warm(int scheme, uint32_t clients)
{
    rig_start(clients);
    equip_server(scheme);
    for (uint32_t i = 0; i < clients; i++) {
        equip_client(&rig.clients[i], scheme);
        fetch(&rig.clients[i], HELD, 1);
    }
}

static inline void set_asleep(bool asleep)
{
    for (uint32_t i = 0; i < rig.client_count; i++)
        rig.clients[i].asleep = asleep;
}

/* Everyone sleeps through updates of the ids from `first`, and then past the window. */
static inline void sleep_through(uint64_t first, uint64_t count)
{
    set_asleep(true);
    for (uint64_t id = first; id < first + count; id++)
        rig_update(id);
    rig_run(LONG_SLEEP);
    set_asleep(false);
}

/* Queries what a warm client holds. Bit N is set if id N was not a hit. */
static inline uint32_t misses(rig_client *client)
{
    uint32_t missed = 0;
    for (uint32_t id = 0; id < HELD; id++)
        missed |= (uint32_t)!rig_get(client, id) << id;
    return missed;
}

#define ALL_MISSED ((1u << HELD) - 1)

/* The first section of the client's last request. */
static inline uint32_t last_tag(const rig_client *client)
{
    mobc_frame frame;
    mobc_reader section;
    ck_assert_ok(mobc_frame_open(&frame, client->request.bytes, client->request.size));
    return mobc_section_next(&frame.body, &section);
}

#endif
