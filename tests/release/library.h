/* Two versions of the library in one program. library.c is linked with each version, and all other
 * symbols of the released one are then made local, so that the names do not collide. */
#ifndef TESTS_RELEASE_LIBRARY_H
#define TESTS_RELEASE_LIBRARY_H

#include <mobcache/mobcache.h>

/* clang-format off */
#define LIBRARY_CALLS(X)                                                                           \
    X(cache_size) X(groups_size) X(report_size)                                                    \
    X(miner_size) X(miner_init) X(miner_add_session) X(miner_itemsets_size)                        \
    X(client_size) X(client_init) X(client_query) X(client_receive) X(client_poll) X(client_peek)  \
    X(client_save) X(client_restore) X(client_verify)                                              \
    X(server_size) X(server_init) X(server_update) X(server_receive) X(server_poll)                \
    X(server_verify)                                                                               \
    X(auto_size) X(auto_attach) X(bits_size) X(bits_attach) X(catchup_size) X(catchup_attach)      \
    X(check_size) X(check_attach) X(cmip_size) X(cmip_attach) X(follow_size) X(follow_attach)      \
    X(gcore_size) X(gcore_attach) X(hot_size) X(hot_attach) X(par_size) X(par_attach)              \
    X(shared_size) X(shared_attach) X(vp_size) X(vp_attach)                                        \
    X(bits_server_size) X(bits_server_attach) X(counters_size) X(counters_attach)                  \
    X(gcore_server_size) X(gcore_server_attach) X(hot_server_size) X(hot_server_attach)            \
    X(shared_server_size) X(shared_server_attach)
/* clang-format on */

/* NOLINTNEXTLINE(bugprone-macro-parentheses): the argument is a name, not an expression. */
#define LIBRARY_FIELD(name) __typeof__(mobcache_##name) *name;

typedef struct {
    LIBRARY_CALLS(LIBRARY_FIELD)
} library;

extern const library released, current;

#endif
