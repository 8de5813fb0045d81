/* As much of Check as the suites use, for targets that it is not built for. As there, each test
 * runs in a process of its own, and ends at its first failed assertion. */
#ifndef TESTS_PORTABILITY_CHECK_H
#define TESTS_PORTABILITY_CHECK_H

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

/* One struct serves as the case, its suite and their runner: a test runs as it is added. */
typedef struct {
    const char *name;
    void (*setup)(void), (*teardown)(void);
    unsigned timeout;
    int run, failed;
} TCase, Suite, SRunner;

static inline TCase *tcase_create(const char *name)
{
    static TCase only;
    only.name = only.name ? only.name : name;
    return &only;
}

static inline void tcase_add_checked_fixture(TCase *tests, void (*setup)(void),
                                             void (*teardown)(void))
{
    tests->setup = setup;
    tests->teardown = teardown;
}

static inline void run_loop_test(TCase *tests, void (*test)(int), const char *name, int from,
                                 int to)
{
    for (int i = from; i < to; i++, tests->run++) {
        int status = -1;
        pid_t child = fork();
        if (child == 0) {
            alarm(tests->timeout);
            if (tests->setup)
                tests->setup();
            test(i);
            if (tests->teardown)
                tests->teardown();
            exit(EXIT_SUCCESS);
        }
        if (child < 0 || waitpid(child, &status, 0) < 0 || status != 0) {
            fprintf(stderr, "FAILED: %s, round %d\n", name, i);
            tests->failed++;
        }
    }
}

#define suite_create(name) tcase_create(name)
#define suite_add_tcase(suite, tests) ((void)0)
#define tcase_set_timeout(tests, seconds) ((tests)->timeout = (seconds))
#define tcase_add_loop_test(tests, test, from, to) run_loop_test(tests, test, #test, from, to)
#define tcase_add_test(tests, test) run_loop_test(tests, test, #test, 0, 1)
#define srunner_create(suite) (suite)
#define srunner_run_all(runner, mode)                                                              \
    printf("%s: %d tests, %d failed\n", (runner)->name, (runner)->run, (runner)->failed)
#define srunner_ntests_failed(runner) ((runner)->failed + !(runner)->run)
#define srunner_free(runner) ((void)0)

#define START_TEST(name) static void name(int _i __attribute__((unused)))
#define END_TEST

#define ck_abort_msg(...)                                                                          \
    (fprintf(stderr, "%s:%d: ", __FILE__, __LINE__), fprintf(stderr, __VA_ARGS__),                 \
     fputc('\n', stderr), exit(EXIT_FAILURE))
#define ck_assert_msg(holds, ...) ((holds) ? (void)0 : ck_abort_msg(__VA_ARGS__))
#define ck_assert(holds) ck_assert_msg(holds, "%s", #holds)

#define CK_COMPARE(type, format, a, is, b)                                                         \
    do {                                                                                           \
        type ck_a = (type)(a), ck_b = (type)(b);                                                   \
        ck_assert_msg(ck_a is ck_b, "%s: " format " against " format, #a " " #is " " #b, ck_a,     \
                      ck_b);                                                                       \
    } while (0)
#define ck_assert_int_eq(a, b) CK_COMPARE(intmax_t, "%jd", a, ==, b)
#define ck_assert_int_ne(a, b) CK_COMPARE(intmax_t, "%jd", a, !=, b)
#define ck_assert_int_lt(a, b) CK_COMPARE(intmax_t, "%jd", a, <, b)
#define ck_assert_int_le(a, b) CK_COMPARE(intmax_t, "%jd", a, <=, b)
#define ck_assert_int_gt(a, b) CK_COMPARE(intmax_t, "%jd", a, >, b)
#define ck_assert_int_ge(a, b) CK_COMPARE(intmax_t, "%jd", a, >=, b)
#define ck_assert_uint_eq(a, b) CK_COMPARE(uintmax_t, "%ju", a, ==, b)
#define ck_assert_uint_ne(a, b) CK_COMPARE(uintmax_t, "%ju", a, !=, b)
#define ck_assert_uint_lt(a, b) CK_COMPARE(uintmax_t, "%ju", a, <, b)
#define ck_assert_uint_le(a, b) CK_COMPARE(uintmax_t, "%ju", a, <=, b)
#define ck_assert_uint_gt(a, b) CK_COMPARE(uintmax_t, "%ju", a, >, b)
#define ck_assert_uint_ge(a, b) CK_COMPARE(uintmax_t, "%ju", a, >=, b)
#define ck_assert_double_lt(a, b) CK_COMPARE(double, "%g", a, <, b)
#define ck_assert_double_le(a, b) CK_COMPARE(double, "%g", a, <=, b)
#define ck_assert_double_gt(a, b) CK_COMPARE(double, "%g", a, >, b)
#define ck_assert_double_ge(a, b) CK_COMPARE(double, "%g", a, >=, b)
#define ck_assert_ptr_eq(a, b) ck_assert((const void *)(a) == (const void *)(b))
#define ck_assert_ptr_null(a) ck_assert((a) == NULL)
#define ck_assert_ptr_nonnull(a) ck_assert((a) != NULL)
#define ck_assert_mem_eq(a, b, size) ck_assert(memcmp(a, b, size) == 0)
#define ck_assert_mem_ne(a, b, size) ck_assert(memcmp(a, b, size) != 0)
#define ck_assert_str_ne(a, b) ck_assert(strcmp(a, b) != 0)
#define ck_assert_str_eq(a, b) ck_assert_pstr_eq(a, b)
#define ck_assert_pstr_eq(a, b)                                                                    \
    do {                                                                                           \
        const char *ck_a = (a), *ck_b = (b);                                                       \
        ck_assert_msg(ck_a &&ck_b ? strcmp(ck_a, ck_b) == 0 : ck_a == ck_b,                        \
                      "%s is \"%s\", not \"%s\"", #a, ck_a ? ck_a : "", ck_b ? ck_b : "");         \
    } while (0)

#endif
