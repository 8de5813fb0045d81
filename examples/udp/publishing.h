/* What a cell sends unasked: each change, and a cycle of chosen items. */
#ifndef UDP_PUBLISHING_H
#define UDP_PUBLISHING_H

#include "item_table.h"

/* The cycle's items stay in the item table, and may take this much of it. */
#define MAX_CYCLE_ITEMS (MAX_READS / 4)

typedef struct {
    bool is_on;
    uint32_t cycle_percent; /* of the air time */
    size_t cycle_count;
    uint64_t cycle[MAX_CYCLE_ITEMS];
} publishing_settings;

/* Adds the keys in a file, one a line, to the cycle. Exits on a mistake. */
void publishing_load_cycle(publishing_settings *settings, const char *path);

/* Has a new server publish, if that is on. Returns memory to `free` after the server. */
void *publishing_attach(const publishing_settings *settings, mobcache_server *server);

/* The server cannot wait for the store, so these two put what it will publish in the item table.
 * Call the first before each question, and the second before each answer is applied. */
void publishing_need_cycle(const publishing_settings *settings, item_table *items);
void publishing_need_updates(const publishing_settings *settings, item_table *items,
                             const store_answer *answer);

#endif
