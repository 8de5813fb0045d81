/* Alice has the policy under test, and Bob's misses put items on the air. */
#ifndef TESTS_PREFETCH_FIXTURE_H
#define TESTS_PREFETCH_FIXTURE_H

#include "support/rig.h"

#include <string.h>

static rig_client *const alice = &rig.clients[0], *const bob = &rig.clients[1];

#define CONFIG(name, ...)                                                                          \
    (&(mobcache_##name##_config){.struct_size = sizeof(mobcache_##name##_config), __VA_ARGS__})

#define REFUSES(name, field, value)                                                                \
    do {                                                                                           \
        mobcache_##name##_config config = {.struct_size = sizeof config};                          \
        const char *fault = NULL;                                                                  \
        size_t needed;                                                                             \
        config.field = value;                                                                      \
        ck_assert_int_eq(mobcache_##name##_size(alice->handle, &config, &needed, &fault),          \
                         MOBCACHE_INVALID);                                                        \
        ck_assert_str_eq(fault, #field);                                                           \
        ck_assert_int_eq(mobcache_##name##_attach(alice->handle, rig_block(8), 8, &config),        \
                         MOBCACHE_INVALID);                                                        \
    } while (0)

static inline void use(uint64_t id, int times)
{
    while (times--)
        rig_get(alice, id);
}

static inline bool is_cached(uint64_t id)
{
    size_t size;
    return mobcache_client_peek(alice->handle, id, NULL, 0, &size) != MOBCACHE_NOT_FOUND;
}

/* Changes the item and has it sent. Says whether Alice took it. */
static inline bool is_prefetched(uint64_t id)
{
    uint64_t before = rig_stats(alice).prefetches;
    rig_update(id);
    rig_get(bob, id);
    return rig_stats(alice).prefetches > before;
}

static inline void set_battery(uint32_t percent)
{
    ck_assert_ok(mobcache_client_set_battery(alice->handle, percent * 10000));
}

/* Carries Alice through a snapshot into a new client, which `attach` equips. */
static inline void reboot(void (*attach)(void))
{
    rig_save(alice);
    rig_restart_client(alice);
    attach();
    rig_restore(alice);
}

#endif
