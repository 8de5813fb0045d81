/* Where a server's items and its update log live. Each update is one item and the next stamp. */
#ifndef UDP_STORE_H
#define UDP_STORE_H

#include "host.h"

#define MAX_TAIL 4096u

typedef struct {
    uint32_t epoch;
    uint64_t stamp;
} position;

/* The newest updates, without a hole: ids[i] changed at head.stamp - i. */
typedef struct {
    position head;
    uint32_t count;
    uint64_t ids[MAX_TAIL];
} log_tail;

typedef struct store store;

/* Each call returns MOBCACHE_IO, and sets `error`, when the store is out of reach. */
struct store {
    /* Gets as many as it still has of the updates after `known`: none in another epoch.
     * MOBCACHE_BUSY until the second that names the epoch is over: only then is the next epoch sure
     * to be higher. */
    mobcache_status (*follow)(store *self, position known, log_tail *tail);
    /* As a mobcache_read_fn. MOBCACHE_BUSY if the item has changed since `known`. */
    mobcache_status (*read)(store *self, position known, uint64_t id, uint8_t *buffer,
                            size_t capacity, mobcache_item *item);
    /* A NULL value deletes the item. */
    mobcache_status (*write)(store *self, uint64_t id, const char *value, position *written);
    void (*close)(store *self);
    char error[128];
};

store *open_memory_store(void);
store *open_redis_store(const struct sockaddr_in *address);

#endif
