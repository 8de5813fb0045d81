/* The miner's two sets, for tests that expect the call to succeed. Each returns the whole size. */
#ifndef TESTS_MINING_SETS_H
#define TESTS_MINING_SETS_H

#include <mobcache/miner.h>

#include "support/suite.h"

static inline size_t always_set(const mobcache_miner *miner, uint64_t *ids, size_t capacity)
{
    size_t count = SIZE_MAX;
    ck_assert_ok(mobcache_miner_get_always(miner, ids, capacity, &count));
    return count;
}

static inline size_t on_miss_set(const mobcache_miner *miner, uint64_t id, uint64_t *ids,
                                 size_t capacity)
{
    size_t count = SIZE_MAX;
    ck_assert_ok(mobcache_miner_get_on_miss(miner, id, ids, capacity, &count));
    return count;
}

#endif
