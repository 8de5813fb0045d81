#include "groups/grouping.h"

uint32_t mobc_group_of(mobcache_group_fn group, void *user, uint32_t count, uint64_t id)
{
    if (group)
        return group(user, id) % count;

    /* This is `id % count` by long division, one bit of the low half at a time, since the
     * compiler's 64-bit division adds 700 bytes of code on a Cortex-M. */
    uint32_t high = (uint32_t)(id >> 32);
    if (high == 0)
        return (uint32_t)id % count;
    uint64_t rest = high % count;
    for (uint32_t bit = UINT32_C(1) << 31; bit != 0; bit >>= 1) {
        rest = 2 * rest + ((id & bit) != 0);
        if (rest >= count)
            rest -= count;
    }
    return (uint32_t)rest;
}
