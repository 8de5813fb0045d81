/* The only part of the library that needs malloc.
 *
 * A handle is the first thing in its block, at the first multiple of 8. Some mallocs align to less,
 * so the handle need not be at the address that free expects. Each allocation therefore has one
 * byte more than its block, and the byte before the handle holds the distance back to its start. */
#include <mobcache/mobcache.h>

#include <stdlib.h>

static void record_allocation(void *handle, const uint8_t *allocation)
{
    uint8_t *bytes = handle;
    bytes[-1] = (uint8_t)(bytes - allocation);
}

static void free_allocation(void *handle)
{
    uint8_t *bytes = handle;
    if (bytes)
        free(bytes - bytes[-1]);
}

/* NOLINTBEGIN(bugprone-macro-parentheses): the argument is a name, not an expression. */
#define DEFINE_NEW_AND_FREE(name)                                                                  \
    mobcache_status mobcache_##name##_new(const mobcache_##name##_config *config,                  \
                                          mobcache_##name **name)                                  \
    {                                                                                              \
        if (!name)                                                                                 \
            return MOBCACHE_INVALID;                                                               \
        size_t size;                                                                               \
        mobcache_status status = mobcache_##name##_size(config, &size, NULL);                      \
        if (status != MOBCACHE_OK)                                                                 \
            return status;                                                                         \
        uint8_t *allocation = malloc(size + 1);                                                    \
        if (!allocation)                                                                           \
            return MOBCACHE_NO_ROOM;                                                               \
        status = mobcache_##name##_init(allocation + 1, size, config, name);                       \
        if (status == MOBCACHE_OK)                                                                 \
            record_allocation(*name, allocation);                                                  \
        else                                                                                       \
            free(allocation);                                                                      \
        return status;                                                                             \
    }                                                                                              \
                                                                                                   \
    void mobcache_##name##_free(mobcache_##name *name)                                             \
    {                                                                                              \
        free_allocation(name);                                                                     \
    }
/* NOLINTEND(bugprone-macro-parentheses) */

DEFINE_NEW_AND_FREE(cache)
DEFINE_NEW_AND_FREE(client)
DEFINE_NEW_AND_FREE(groups)
DEFINE_NEW_AND_FREE(miner)
DEFINE_NEW_AND_FREE(report)
DEFINE_NEW_AND_FREE(server)
