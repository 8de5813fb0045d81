/* Watchers on the rig. Every notice is checked against the item's true history as it is given. */
#ifndef TESTS_WATCH_FIXTURE_H
#define TESTS_WATCH_FIXTURE_H

#include <string.h>

#include "support/rig.h"

#define INTERVAL (20 * SECOND)
#define PERIOD (4 * SECOND)

/* What one client has been told of one item. */
typedef struct {
    uint32_t values, unconfirmed, confirmed; /* how many notices of each kind */
    uint32_t last_notice;
    mobcache_status status;
    uint32_t version, flags;
    uint64_t at; /* the time of the last notice */
} told_item;

static told_item told[RIG_CLIENTS][RIG_ITEMS];
/* This runs at the end of the notice callback. */
static void (*on_notice)(rig_client *client, const mobcache_answer *answer);

static void take_notice(void *user, uint32_t notice, const mobcache_answer *answer)
{
    rig_client *client = user;
    ck_assert_uint_eq(answer->struct_size, sizeof *answer);
    ck_assert_uint_eq(answer->tag, answer->id + 1000);
    told_item *item = &told[client - rig.clients][answer->id];
    item->last_notice = notice;
    item->at = rig.now;
    item->unconfirmed += notice == MOBCACHE_NOTICE_UNCONFIRMED;
    item->confirmed += notice == MOBCACHE_NOTICE_CONFIRMED;
    ck_assert_uint_le(item->unconfirmed - item->confirmed, 1);
    if (notice == MOBCACHE_NOTICE_VALUE) {
        item->values++;
        item->status = answer->status;
        item->flags = answer->flags;
        ck_assert((answer->value != NULL) == (answer->status == MOBCACHE_OK));
    }
    if (answer->value && answer->size >= 4 && answer->size == rig.items[answer->id].size) {
        uint32_t version = 0;
        for (uint32_t i = 0; i < 4; i++)
            version |= (uint32_t)answer->value[i] << 8 * i;
        ck_assert_uint_ge(version, item->version);
        item->version = version;
    }
    if (on_notice)
        on_notice(client, answer);
}

static inline void reset_watchers(void)
{
    rig_reset();
    memset(told, 0, sizeof told);
    on_notice = NULL;
}

static inline void attach_watches(rig_client *client, uint32_t max_watches, uint32_t crowd)
{
    mobcache_watches_config config = {.struct_size = sizeof config,
                                      .max_watches = max_watches,
                                      .notice = take_notice,
                                      .user = client,
                                      .crowd = crowd};
    RIG_ATTACH(watches, client->handle, &config);
}

static inline mobcache_status try_to_watch(rig_client *client, uint64_t id, uint64_t unconfirmed_us)
{
    mobcache_watch_options options = {
        .struct_size = sizeof options, .tag = id + 1000, .unconfirmed_us = unconfirmed_us};
    return mobcache_client_watch(client->handle, id, &options);
}

/* Has the first client watch the items from 0 to `count` - 1, and never hold back. */
static inline rig_client *watch_items(uint32_t count, uint64_t unconfirmed_us)
{
    rig_client *client = &rig.clients[0];
    attach_watches(client, count, 1);
    for (uint64_t id = 0; id < count; id++)
        ck_assert_ok(try_to_watch(client, id, unconfirmed_us));
    return client;
}

static inline void start_publishing(uint32_t cycle_items)
{
    mobcache_publisher_config config = {.struct_size = sizeof config, .cycle_ppm = 100000};
    RIG_ATTACH(publisher, rig.server, &config);
    for (uint64_t id = 0; id < cycle_items; id++)
        ck_assert_ok(mobcache_server_publish(rig.server, id));
}

/* Checks that the first client has had so many values of the item, the last of them current. */
#define assert_told(id, count)                                                                     \
    do {                                                                                           \
        ck_assert_uint_eq(told[0][id].values, count);                                              \
        ck_assert_int_eq(told[0][id].status, rig.items[id].status);                                \
        if (rig.items[id].status == MOBCACHE_OK)                                                   \
            ck_assert_uint_eq(told[0][id].version, rig.items[id].version);                         \
    } while (0)

#endif
