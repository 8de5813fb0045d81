#ifndef TESTS_SUITE_H
#define TESTS_SUITE_H

#include <check.h>

#include <mobcache/base.h>

/* Each NAME_test.c defines this and adds its tests to `tests`. */
void add_tests(TCase *tests);

#define ck_assert_status(call, expected)                                                           \
    ck_assert_str_eq(mobcache_strerror(call), mobcache_strerror(expected))
#define ck_assert_ok(call) ck_assert_status(call, MOBCACHE_OK)

#endif
