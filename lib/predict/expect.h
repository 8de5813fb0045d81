#ifndef MOBC_EXPECT_H
#define MOBC_EXPECT_H

#include "client/state.h"

/* As mobc_client_prefetch, for an item that should be queried soon. A cached copy counts as used,
 * or the others that are fetched with it might evict it. */
static inline bool mobc_client_expect(mobcache_client *client, uint64_t id, bool asked)
{
    uint32_t slot = mobc_cache_find(client->cache, id);
    if (slot != MOBC_NO_SLOT)
        mobc_cache_touch(client->cache, slot);
    return mobc_client_prefetch(client, id, asked);
}

#endif
