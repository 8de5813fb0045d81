/* A brute-force miner over a few items, and what else the mining suites share. */
#ifndef TESTS_MINING_MODEL_H
#define TESTS_MINING_MODEL_H

#include <mobcache/miner.h>

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "support/suite.h"

enum {
    MODEL_ITEMS = 11,
    MODEL_SESSIONS = 40
};

/* A session, like any itemset, is a mask of item numbers. */
typedef struct {
    uint32_t sessions[MODEL_SESSIONS];
    uint32_t count;
} model;

/* A miner in a block of exactly its size, at an odd address. */
typedef struct {
    uint8_t *block;
    mobcache_miner *miner;
} fixture;

static inline fixture make_miner(mobcache_miner_config config)
{
    fixture made;
    size_t size;
    config.struct_size = sizeof config;
    ck_assert_ok(mobcache_miner_size(&config, &size, NULL));
    made.block = malloc(size + 1);
    ck_assert_ptr_nonnull(made.block);
    memset(made.block, 0xA5, size + 1);
    ck_assert_ok(mobcache_miner_init(made.block + 1, size, &config, &made.miner));
    return made;
}

static inline mobcache_miner_stats stats_of(const mobcache_miner *miner)
{
    mobcache_miner_stats stats = {.struct_size = sizeof stats};
    ck_assert_ok(mobcache_miner_get_stats(miner, &stats));
    return stats;
}

static inline mobcache_status mine(mobcache_miner *miner, mobcache_mining mining)
{
    mining.struct_size = sizeof mining;
    ck_assert_ok(mobcache_miner_begin(miner, &mining, NULL));
    return mobcache_miner_step(miner, UINT64_MAX);
}

static inline uint32_t draw(uint64_t *seed, uint32_t range)
{
    *seed = *seed * 6364136223846793005u + 1442695040888963407u;
    return (uint32_t)(*seed >> 33) % range;
}

static inline uint64_t id_of(uint32_t item)
{
    return (uint64_t)item << 58 | item;
}

static inline uint32_t bits_in(uint32_t mask)
{
    return (uint32_t)__builtin_popcount(mask);
}

static inline uint32_t mask_of(const uint64_t *ids, uint32_t count)
{
    uint32_t mask = 0;
    for (uint32_t i = 0; i < count; i++)
        mask |= ids[i] == id_of(ids[i] & 15) ? 1u << (ids[i] & 15) : 0;
    if (bits_in(mask) != count)
        ck_abort_msg("an itemset has a repeated or unknown id");
    return mask;
}

static inline uint32_t support_of(const model *truth, uint32_t itemset)
{
    uint32_t support = 0;
    for (uint32_t s = 0; s < truth->count; s++)
        support += (truth->sessions[s] & itemset) == itemset;
    return support;
}

/* Gives the same random sessions, of a random density, to a new model and to `miner`. */
static inline model add_random_sessions(mobcache_miner *miner, uint64_t *seed)
{
    model truth = {.count = draw(seed, MODEL_SESSIONS + 1)};
    uint32_t density = 10 + draw(seed, 80);
    for (uint32_t s = 0; s < truth.count; s++) {
        uint64_t ids[MODEL_ITEMS];
        uint32_t count = 0;
        for (uint32_t item = 0; item < MODEL_ITEMS; item++)
            if (draw(seed, 100) < density + 2 * item)
                ids[count++] = id_of(item);
        truth.sessions[s] = mask_of(ids, count);
        ck_assert_ok(mobcache_miner_add_session(miner, ids, count));
    }
    return truth;
}

/* Song and Cao's Table 3. */
static inline void add_sample_trace(mobcache_miner *miner)
{
    static const uint32_t trace[][2] = {
        {0, 0},       {20, 1},       {140, 2},     {280, 422},    {420, 1},     {500, 2},
        {600, 423},   {820, 10369},  {920, 10370}, {1000, 10371}, {2100, 0},    {2200, 1},
        {2300, 2},    {2400, 422},   {2500, 1},    {3000, 2},     {3900, 1384}, {4000, 1390},
        {4500, 1385}, {6000, 0},     {6200, 1},    {6400, 2},     {7500, 0},    {7600, 1},
        {7700, 2},    {7800, 422},   {7900, 1},    {8000, 2},     {8100, 1384}, {8200, 1385},
        {9300, 0},    {9400, 1},     {9500, 2},    {9600, 422},   {9700, 1},    {9800, 2},
        {9900, 1384}, {10000, 9800}, {10800, 8744}};
    for (size_t i = 0; i < sizeof trace / sizeof *trace; i++)
        ck_assert_ok(mobcache_miner_access(miner, trace[i][1], trace[i][0] * UINT64_C(1000000)));
}

#endif
