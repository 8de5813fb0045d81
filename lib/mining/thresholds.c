#include "mining/thresholds.h"

#include "base/abi.h"

/* In parts per million, as <mobcache/miner.h> states them. */
#define MINING_DEFAULT_SUPPORT 600000u
#define MINING_DEFAULT_CONFIDENCE 800000u

uint32_t mobc_least_share(uint32_t ppm, uint32_t whole)
{
    /* A binary search for the greatest count that falls short, since a 64-bit division would link a
     * large helper on a small core. No count exceeds 2^30. */
    uint32_t too_few = 0;
    for (uint32_t bit = UINT32_C(1) << 30; bit; bit >>= 1)
        if ((uint64_t)(too_few | bit) * MOBCACHE_PPM < (uint64_t)ppm * whole)
            too_few |= bit;
    return too_few + 1;
}

void mobc_mining_resolve(mobcache_mining *mining, uint32_t sessions)
{
    mining->min_confidence_ppm =
        mobc_default(mining->min_confidence_ppm, MINING_DEFAULT_CONFIDENCE);
    if (!mining->min_count)
        mining->min_count = mobc_least_share(
            mobc_default(mining->min_support_ppm, MINING_DEFAULT_SUPPORT), sessions);
}

const char *mobc_mining_import(mobcache_mining *ours, const mobcache_mining *theirs,
                               uint32_t sessions)
{
    if (!mobc_import_optional(ours, sizeof *ours, theirs))
        return "struct_size";
    if (ours->min_support_ppm > MOBCACHE_PPM)
        return "min_support_ppm";
    if (ours->min_confidence_ppm > MOBCACHE_PPM)
        return "min_confidence_ppm";
    mobc_mining_resolve(ours, sessions);
    return NULL;
}
