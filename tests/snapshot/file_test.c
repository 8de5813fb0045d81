/* The example that keeps a snapshot in a file. */
#include "snapshot/fixture.h"
#include "snapshot/snapshot_file.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

static char folder[32], path[64];
static storage next;

static void set_up(void)
{
    rig_reset();
    snprintf(folder, sizeof folder, "/tmp/mobcache-XXXXXX");
    ck_assert_ptr_nonnull(mkdtemp(folder));
    snprintf(path, sizeof path, "%s/snapshot", folder);
    start_warm(CATCHUP, 1);
}

static void tear_down(void)
{
    unlink(path);
    ck_assert_int_eq(rmdir(folder), 0);
    rig_reset();
}

/* Saves in a process that dies, or else finds the disk full, after so many bytes. */
static void save_until(size_t bytes, bool dies)
{
    pid_t child = fork();
    if (child == 0) {
        signal(SIGXFSZ, dies ? _exit : SIG_IGN);
        setrlimit(RLIMIT_FSIZE, &(struct rlimit){bytes, bytes});
        _exit(-snapshot_file_save(alice->handle, path));
    }
    int status;
    ck_assert_int_eq(waitpid(child, &status, 0), child);
    ck_assert_int_eq(WEXITSTATUS(status), dies ? SIGXFSZ : -MOBCACHE_IO);
}

START_TEST(a_save_that_stops_at_any_point_keeps_the_previous_one)
{
    ck_assert_ok(snapshot_file_save(alice->handle, path));
    rig_get(alice, 500);
    save_to(&next);
    for (size_t bytes = 0; bytes < next.size; bytes += 37) {
        save_until(bytes, _i);
        ck_assert_ok(snapshot_file_restore(alice->handle, path));
        ck_assert(!holds(500) && rig_stats(alice).entries == HELD);
        ck_assert_ok(restore_from(&next));
    }
    ck_assert_ok(snapshot_file_save(alice->handle, path));
    reboot(CATCHUP);
    ck_assert_ok(snapshot_file_restore(alice->handle, path));
    ck_assert(client_matches(&next));
}
END_TEST

START_TEST(a_missing_or_short_file_is_told_from_a_failure)
{
    ck_assert_int_eq(snapshot_file_restore(alice->handle, path), MOBCACHE_NOT_FOUND);
    ck_assert_ok(snapshot_file_save(alice->handle, path));
    ck_assert_int_eq(truncate(path, 100), 0);
    ck_assert_int_eq(snapshot_file_restore(alice->handle, path), MOBCACHE_MALFORMED);
    ck_assert_int_eq(snapshot_file_restore(alice->handle, folder), MOBCACHE_IO);

    char astray[96];
    snprintf(astray, sizeof astray, "%s/missing/snapshot", folder);
    ck_assert(snapshot_file_save(alice->handle, astray) == MOBCACHE_IO && errno == ENOENT);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_loop_test(tests, a_save_that_stops_at_any_point_keeps_the_previous_one, 0, 2);
    tcase_add_test(tests, a_missing_or_short_file_is_told_from_a_failure);
}
