/* A store in Redis, which any number of cells can follow. */
#ifndef UDP_STORE_REDIS_H
#define UDP_STORE_REDIS_H

#include "sentinel.h"
#include "store.h"

typedef struct {
    redis_address address; /* unused if there are Sentinels */
    credentials login;
    sentinel_settings sentinels;
} redis_settings;

/* `settings` must outlast the store. Its timeouts allow for round trips of `max_lag_us`. */
store *open_redis_store(const redis_settings *settings, uint64_t max_lag_us);

#endif
