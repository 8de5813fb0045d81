/* What clients ask and what changes: drawn as in the papers, or replayed from a trace. */
#ifndef SIM_WORKLOAD_H
#define SIM_WORKLOAD_H

#include "sim/random.h"
#include "sim/sim.h"

typedef struct simulation simulation;

enum {
    MAX_QUERY_ITEMS = 30
};

typedef enum {
    ACTION_QUERY,
    ACTION_SLEEP, /* starts once the client's open queries are answered */
    ACTION_END
} action_kind;

typedef struct {
    action_kind kind;
    uint32_t count;
    uint64_t at_us;
    uint64_t until_us, length_us; /* a sleep lasts to that time, and at least that long */
    uint32_t items[MAX_QUERY_ITEMS];
} client_action;

/* Where the engine gets its work. */
typedef struct {
    void *state;
    uint32_t max_open;  /* queries that a client may have open at once */
    uint32_t max_items; /* in one of them */
    /* A client's next action, fetched when it has room for another query. */
    void (*next_action)(simulation *sim, uint32_t client, client_action *action);
    /* Makes the updates that are due, and returns when the next one is. */
    uint64_t (*update)(simulation *sim);
} workload_source;

/* Each fills in the database and sim->source, or calls sim_fail. */
void synthetic_start(simulation *sim);
void replay_start(simulation *sim);

/* What sets one synthetic workload apart. */
typedef struct {
    const char *name;
    void (*defaults)(sim_settings *settings);
    const char *(*resolve)(sim_settings *settings); /* as sim_resolve */
    /* Returns the tables that the two below draw from; NULL after sim_fail. */
    void *(*start)(simulation *sim);
    void (*draw_query)(simulation *sim, const void *tables, uint32_t client, random_stream *random,
                       client_action *query);
    void (*draw_update)(simulation *sim, const void *tables, random_stream *random);
    /* If set, clients load these cache_items items first. */
    const uint32_t *(*preload)(const simulation *sim, const void *tables, uint32_t client);
    bool sleeps_by_interval; /* --disconnect is a chance per interval, not per query */
    bool is_periodic; /* queries are evenly spaced, and each client makes one after the duration */
    uint32_t max_open, max_items;
} paper_workload;

extern const paper_workload cao_workload, yin_workload, wu_workload, labels_workload;

const paper_workload *paper_workload_at(size_t index);

/* Moves a random `count` of the `size` items to the front. */
void shuffle_front(uint32_t *items, uint32_t size, uint32_t count, random_stream *random);

#endif
