/* Runs `_new` and `_free` over a malloc of each alignment. */
#include <stdlib.h>
#include <string.h>

#include "support/suite.h"

static _Alignas(16) uint8_t pool[1 << 20];
static size_t misalignment;
static uint8_t *allocated;
static size_t allocated_size;

enum {
    UNTOUCHED = 0xa5
};

static void *misaligned_malloc(size_t size)
{
    ck_assert(!allocated && misalignment + size < sizeof pool);
    memset(pool, UNTOUCHED, sizeof pool);
    allocated_size = size;
    return allocated = pool + misalignment;
}

static void checked_free(void *memory)
{
    ck_assert_ptr_eq(memory, allocated);
    ck_assert(allocated[allocated_size] == UNTOUCHED);
    ck_assert(allocated == pool || allocated[-1] == UNTOUCHED);
    allocated = NULL;
}

#define malloc misaligned_malloc
#define free checked_free
#include "heap/heap.c" /* NOLINT(bugprone-suspicious-include): to give it this malloc. */

static uint64_t no_clock(void *user)
{
    (void)user;
    return 0;
}

static void never_called(void)
{
    abort();
}

/* NOLINTBEGIN(bugprone-macro-parentheses): the argument is a name, not an expression. */
#define MAKE_AND_FREE(name, ...)                                                                   \
    do {                                                                                           \
        mobcache_##name##_config config = {.struct_size = sizeof config, __VA_ARGS__};             \
        mobcache_##name *handle = NULL;                                                            \
        mobcache_##name##_free(NULL);                                                              \
        ck_assert_status(mobcache_##name##_new(&config, NULL), MOBCACHE_INVALID);                  \
        ck_assert_ok(mobcache_##name##_new(&config, &handle));                                     \
        ck_assert_uint_eq((uintptr_t)handle % 8, 0);                                               \
        /* Anything before the handle in its block would be overwritten by `_new`. */              \
        ck_assert_int_le((uint8_t *)handle - allocated, 8);                                        \
        mobcache_##name##_free(handle);                                                            \
        ck_assert_ptr_null(allocated);                                                             \
    } while (0)
/* NOLINTEND(bugprone-macro-parentheses) */

START_TEST(free_gets_the_pointer_that_malloc_gave)
{
    misalignment = (size_t)_i;
    MAKE_AND_FREE(cache, .max_items = 3, .max_bytes = 17);
    MAKE_AND_FREE(groups, .group_count = 3);
    MAKE_AND_FREE(miner, .max_items = 3);
    MAKE_AND_FREE(report, .max_items = 3);
    MAKE_AND_FREE(client, .cache_items = 3, .clock = no_clock,
                  .send = (mobcache_send_fn)never_called,
                  .answer = (mobcache_answer_fn)never_called);
    MAKE_AND_FREE(server, .epoch = 1, .clock = no_clock, .send = (mobcache_send_fn)never_called,
                  .read = (mobcache_read_fn)never_called);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, free_gets_the_pointer_that_malloc_gave, 0, 9);
}
