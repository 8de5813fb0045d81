/* One cell: it follows a store's update log, broadcasts on a link, and takes clients' requests. */
#ifndef UDP_CELL_H
#define UDP_CELL_H

#include "link.h"
#include "publishing.h"
#include "store.h"

typedef struct {
    uint32_t interval_us;
    uint32_t reports; /* in an interval, or zero for the default */
    uint32_t mtu;
    uint32_t bits_per_second;
    /* A frame vouches for the data, so none is sent longer than this after asking the store. */
    uint32_t max_lag_us;
    uint64_t nonce;       /* from which the server derives its epoch, or zero to take the store's */
    const char *key_path; /* or NULL */
    publishing_settings publishing;
} cell_settings;

typedef struct cell cell;

/* Whether the link is fast enough for frames of that size at that interval. */
bool cell_settings_fit(const cell_settings *settings);

/* Returns the epoch that the nonce leads to. The store must count in the same. */
uint32_t cell_random_epoch(const cell_settings *settings);

/* The cell takes over the store and the link. */
cell *cell_open(const cell_settings *settings, store *source, cell_link *link);
void cell_close(cell *self);

/* Does all that is due, without blocking, and adds whatever should lead to the next step. */
void cell_step(cell *self, wait_set *wait);

/* Starts a write, unless one is under way. A later step prints how it ended. */
void cell_write(cell *self, const item_write *write);
bool cell_is_writing(const cell *self);

void cell_print_stats(const cell *self);

#endif
