/* The only part of the library that needs malloc. A handle is the first thing in its block, and
 * malloc's blocks are aligned already, so a handle's address is its block's. */
#include <mobcache/mobcache.h>

#include <stdlib.h>

/* NOLINTBEGIN(bugprone-macro-parentheses): the argument is a name, not an expression. */
#define DEFINE_NEW_AND_FREE(name)                                                                  \
    mobcache_status mobcache_##name##_new(const mobcache_##name##_config *config,                  \
                                          mobcache_##name **name)                                  \
    {                                                                                              \
        size_t size;                                                                               \
        mobcache_status status = mobcache_##name##_size(config, &size, NULL);                      \
        if (status != MOBCACHE_OK)                                                                 \
            return status;                                                                         \
        void *memory = malloc(size);                                                               \
        if (!memory)                                                                               \
            return MOBCACHE_NO_ROOM;                                                               \
        status = mobcache_##name##_init(memory, size, config, name);                               \
        if (status != MOBCACHE_OK)                                                                 \
            free(memory);                                                                          \
        return status;                                                                             \
    }                                                                                              \
                                                                                                   \
    void mobcache_##name##_free(mobcache_##name *name)                                             \
    {                                                                                              \
        free(name);                                                                                \
    }
/* NOLINTEND(bugprone-macro-parentheses) */

DEFINE_NEW_AND_FREE(cache)
DEFINE_NEW_AND_FREE(client)
DEFINE_NEW_AND_FREE(groups)
DEFINE_NEW_AND_FREE(miner)
DEFINE_NEW_AND_FREE(report)
DEFINE_NEW_AND_FREE(server)
