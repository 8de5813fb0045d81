/* Every bound is an array's length, in C99 and in C++, and whatever the width of an int. */
#include <mobcache/bounds.h>

extern uint8_t cache[MOBCACHE_CACHE_SIZE_BOUND(10, 4000)];
extern uint8_t client[MOBCACHE_CLIENT_SIZE_BOUND(2 + 2, 0, 0, 0, 0, 0)];
extern uint8_t catchup[MOBCACHE_CATCHUP_SIZE_BOUND(0)];
extern uint8_t watches[MOBCACHE_WATCHES_SIZE_BOUND(3)];
extern uint8_t repair[MOBCACHE_REPAIR_SIZE_BOUND(0, 0)];
extern uint8_t store[MOBCACHE_STORE_SIZE_BOUND(30000, 0, 256u)];
extern uint8_t
    others[MOBCACHE_LINK_SIZE_BOUND + MOBCACHE_AGE_SIZE_BOUND + MOBCACHE_POLICY_SIZE_BOUND];

/* A length below zero does not compile. These fail if a product wraps at 16 or 32 bits. */
extern char items_times_size[MOBCACHE_CLIENT_SIZE_BOUND(300, 0, 300, 0, 0, 0) > 90000 ? 1 : -1];
extern char over_32_bits[MOBCACHE_CACHE_SIZE_BOUND(1, 4100000000u) > UINT32_MAX ? 1 : -1];
