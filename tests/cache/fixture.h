#ifndef TESTS_CACHE_FIXTURE_H
#define TESTS_CACHE_FIXTURE_H

#include <mobcache/cache.h>

#include <stdlib.h>

#include "support/suite.h"

/* Replaces the last cache made. The block is misaligned and exactly as large as asked, for the
 * sanitizers. */
static inline mobcache_cache *make_cache(mobcache_cache_config config)
{
    static uint8_t *memory;
    size_t size;
    mobcache_cache *cache;
    config.struct_size = sizeof config;
    ck_assert_ok(mobcache_cache_size(&config, &size, NULL));
    free(memory);
    memory = malloc(size + 1);
    ck_assert_ok(mobcache_cache_init(memory + 1, size, &config, &cache));
    return cache;
}

#define CACHE(...) make_cache((mobcache_cache_config){__VA_ARGS__})

static inline mobcache_cache_stats stats_of(const mobcache_cache *cache)
{
    mobcache_cache_stats stats = {.struct_size = sizeof stats};
    ck_assert_ok(mobcache_cache_get_stats(cache, &stats));
    return stats;
}

static inline uint32_t draw_below(uint64_t *seed, uint32_t bound)
{
    *seed = *seed * 6364136223846793005u + 1442695040888963407u;
    return (uint32_t)(*seed >> 33) % bound;
}

#endif
