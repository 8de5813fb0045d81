/* Callbacks that do nothing, for programs that need a valid config only to measure its block. */
#ifndef TESTS_SUPPORT_CALLBACKS_H
#define TESTS_SUPPORT_CALLBACKS_H

#include <mobcache/client.h>

static inline uint64_t no_clock(void *user)
{
    (void)user;
    return 0;
}

static inline mobcache_status no_send(void *user, const uint8_t *frame, size_t size,
                                      size_t air_size)
{
    (void)user, (void)frame, (void)size, (void)air_size;
    return MOBCACHE_OK;
}

static inline void no_answer(void *user, const mobcache_answer *answer)
{
    (void)user, (void)answer;
}

static inline void no_notice(void *user, uint32_t notice, const mobcache_answer *answer)
{
    (void)user, (void)notice, (void)answer;
}

#endif
