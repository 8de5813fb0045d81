/* What caller.c was compiled against: its share of the first release's headers. Never change it. */
#ifndef TESTS_ABI_V1_H
#define TESTS_ABI_V1_H

#include <stddef.h>
#include <stdint.h>

typedef int32_t mobcache_status;
typedef struct mobcache_client mobcache_client;
typedef struct mobcache_server mobcache_server;

enum {
    MOBCACHE_OK = 0,
    MOBCACHE_NOT_FOUND = -3,
    MOBCACHE_ANSWER_MISS = 1,
    MOBCACHE_QUERY_PRIORITY = 1
};

typedef struct {
    uint32_t struct_size;
    mobcache_status status;
    uint64_t tag, id, stamp;
    uint32_t epoch, flags, remaining, size, nominal_size, hot_size;
    const uint8_t *value, *hot;
} mobcache_answer;

typedef struct {
    uint32_t struct_size, size, nominal_size, reserved;
    uint64_t changed_at;
} mobcache_item;

typedef uint64_t (*mobcache_clock_fn)(void *);
typedef mobcache_status (*mobcache_send_fn)(void *, const uint8_t *, size_t, size_t);
typedef mobcache_status (*mobcache_save_fn)(void *, uint64_t, const uint8_t *, size_t);
typedef mobcache_status (*mobcache_load_fn)(void *, uint64_t, uint8_t *, size_t);

typedef struct {
    uint32_t struct_size, cache_items;
    mobcache_clock_fn clock;
    mobcache_send_fn send;
    void (*answer)(void *, const mobcache_answer *);
    void *user;
    uint32_t database, eviction;
    uint64_t cache_bytes, cache_nominal_bytes, seed;
    uint32_t max_item_size, max_pending, max_prefetches, mtu, flags, listen, guard_us, drift_ppm;
} mobcache_client_config;

typedef struct {
    uint32_t struct_size, epoch;
    mobcache_clock_fn clock;
    mobcache_send_fn send;
    mobcache_status (*read)(void *, uint64_t, uint8_t *, size_t, mobcache_item *);
    void *user;
    uint32_t database, sender;
    uint64_t stamp, bits_per_second;
    uint32_t interval_us, reports, window, max_history, max_requests, max_replies, max_item_size,
        mtu;
} mobcache_server_config;

typedef struct {
    uint32_t struct_size, flags;
    uint64_t timeout_us;
} mobcache_query_options;

typedef struct {
    uint32_t struct_size, reserved;
    uint64_t poll_at_us, listen_at_us;
} mobcache_wake;

mobcache_status mobcache_server_new(const mobcache_server_config *, mobcache_server **);
void mobcache_server_free(mobcache_server *);
mobcache_status mobcache_server_update(mobcache_server *, const uint64_t *, size_t, uint64_t);
mobcache_status mobcache_server_receive(mobcache_server *, const uint8_t *, size_t);
mobcache_status mobcache_server_poll(mobcache_server *, uint64_t *);
mobcache_status mobcache_client_new(const mobcache_client_config *, mobcache_client **);
void mobcache_client_free(mobcache_client *);
mobcache_status mobcache_client_query(mobcache_client *, uint64_t, const uint64_t *, size_t,
                                      const mobcache_query_options *);
mobcache_status mobcache_client_receive(mobcache_client *, const uint8_t *, size_t,
                                        const uint64_t *);
mobcache_status mobcache_client_poll(mobcache_client *, mobcache_wake *);
mobcache_status mobcache_client_save(mobcache_client *, mobcache_save_fn, void *, uint64_t *);
mobcache_status mobcache_client_restore(mobcache_client *, mobcache_load_fn, void *);
mobcache_status mobcache_catchup_size(const mobcache_client *, const void *, size_t *,
                                      const char **);
mobcache_status mobcache_catchup_attach(mobcache_client *, void *, size_t, const void *);

#endif
