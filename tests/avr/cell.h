/* A server and two clients on a lossy link. Every frame, wake time and answer goes to the
 * transcript. Ids, stamps, clocks and sizes are wider than 16 bits wherever they may be.
 *
 * Unless a session says otherwise, only the host runs the server, and the AVR gets a recording of
 * its frames. simavr 1.6 cannot run the server's code for an ordinary request: see simulator.c. */
#ifndef TESTS_AVR_CELL_H
#define TESTS_AVR_CELL_H

#include "avr/board.h"

#define SECOND UINT64_C(1000000)
#define CELL_CLIENTS 2
#define CELL_MTU 200u
/* Items are numbered from zero. Every eighth needs fragments, and the last does not exist. */
#define CELL_ITEMS 24u
/* The number of one more item, which is larger than an AVR's address space. */
#define CELL_HUGE_ITEM CELL_ITEMS
#define CELL_HUGE_SIZE UINT32_C(66000)

typedef struct {
    mobcache_client *client;
    mobcache_wake wake;
    bool is_asleep;
    uint32_t values, refusals; /* answers with a value, and those that say it is too large */
} cell_node;

typedef struct {
    uint64_t now;
    uint64_t id_step; /* from one item's id to the next */
    uint32_t loss_percent;
    bool is_recorded;     /* only the host runs the server */
    uint32_t query_flags; /* for every query of cell_work */
    mobcache_server_config server_config;
    mobcache_client_config client_config;
    mobcache_server *server; /* NULL where the recording stands in for it */
    cell_node nodes[CELL_CLIENTS];
    uint32_t frames_of_type[32];
} cell_state;

extern cell_state cell;

/* Frees the last session's blocks, and sets the usual configs, which the caller may then change. */
void cell_reset(const char *session);
/* Makes the server and the clients. */
void cell_start(void);
/* Gives the node a new client, as after a reboot. */
void cell_boot(cell_node *node);
/* Returns a block that lasts until the next reset. */
void *cell_allocate(size_t size);

#define ATTACH(part, handle, config)                                                               \
    do {                                                                                           \
        size_t block_size;                                                                         \
        REQUIRE_OK(mobcache_##part##_size(handle, config, &block_size, NULL));                     \
        REQUIRE_OK(                                                                                \
            mobcache_##part##_attach(handle, cell_allocate(block_size), block_size, config));      \
    } while (0)

#define ATTACH_TO_SERVER(part, config)                                                             \
    do {                                                                                           \
        if (cell.server)                                                                           \
            ATTACH(part, cell.server, config);                                                     \
    } while (0)

uint64_t cell_id(uint32_t item);
/* Writes part of the item's current value. */
void cell_fill(uint32_t item, uint32_t offset, uint8_t *buffer, size_t size);
void cell_update(uint32_t item);
void cell_query(cell_node *node, uint32_t item, uint32_t flags);
/* An answer callback, whose `user` is the node. */
void cell_log_answer(void *user, const mobcache_answer *answer);

/* Lets time pass. */
void cell_run(uint64_t duration_us);
/* Does so with an update and, for each client that is awake, a query at every step. */
void cell_work(uint32_t steps, uint64_t step_us);
/* Writes the client's statistics and its snapshot to the transcript, and checks its invariants. */
mobcache_client_stats cell_examine(const cell_node *node);

/* Takes the last frame of each type, adds a multiple of 2^16 to each of its first numbers in turn,
 * and hands it to its receiver. An AVR must not take such a length for a short one. */
void cell_send_long_numbers(void);

#endif
