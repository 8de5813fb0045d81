#include <stdio.h>

#include <mobcache/base.h>

#include "support/suite.h"

#if MOBCACHE_VERSION_NUMBER < 10100
#error "The preprocessor must be able to compare the version."
#endif

START_TEST(the_numbers_agree_with_the_string)
{
    char text[64];

    snprintf(text, sizeof text, "%d.%d.%d", MOBCACHE_VERSION_MAJOR, MOBCACHE_VERSION_MINOR,
             MOBCACHE_VERSION_PATCH);
    ck_assert_str_eq(text, mobcache_version());
    snprintf(text, sizeof text, "%ld.%ld.%ld", MOBCACHE_VERSION_NUMBER / 10000,
             MOBCACHE_VERSION_NUMBER / 100 % 100, MOBCACHE_VERSION_NUMBER % 100);
    ck_assert_str_eq(text, mobcache_version());
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, the_numbers_agree_with_the_string);
}
