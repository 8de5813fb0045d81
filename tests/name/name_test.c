/* The ids of names, which no release may change. */
#include "support/suite.h"

#include <mobcache/name.h>

START_TEST(the_test_vectors_of_the_manual)
{
    ck_assert_uint_eq(mobcache_name_id(NULL, 0), 172505283356887);
    ck_assert_uint_eq(mobcache_name_id("a", 1), 242221223855087);
    ck_assert_uint_eq(mobcache_name_id("foobar", 6), 71957734875772);
    ck_assert_uint_eq(mobcache_name_id("sku/4006381333931/price", 23), 38990306488354);
    ck_assert_uint_eq(mobcache_name_id("\x00\xff", 2), 221034937197393);
    ck_assert_uint_eq(mobcache_name_id("key/4bcf7428d044", 16), 102771983152279);
    ck_assert_uint_eq(mobcache_name_id("key/74bb6a167f20", 16), 102771983152279);
}
END_TEST

START_TEST(an_id_is_the_published_hash_folded)
{
    uint64_t fnv1a_of_foobar = 0x85944171f73967e8;
    ck_assert_uint_eq(mobcache_name_id("foobar", 6),
                      (fnv1a_of_foobar & 0xffffffffffff) ^ (fnv1a_of_foobar >> 48));
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, the_test_vectors_of_the_manual);
    tcase_add_test(tests, an_id_is_the_published_hash_folded);
}
