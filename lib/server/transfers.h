/* Sends items, fragment by fragment. An item's value is copied when its first fragment goes out, so
 * that all its fragments are of one version. */
#ifndef MOBC_SERVER_TRANSFERS_H
#define MOBC_SERVER_TRANSFERS_H

#include "server/history.h"
#include "server/link.h"
#include "wire/item.h"

/* One broadcast of one item. */
typedef struct {
    mobc_header header;
    mobc_piece piece;        /* This describes the next fragment. */
    uint32_t frame_overhead; /* A fragment takes at most this much besides the value's bytes. */
} mobc_transfer;

typedef struct {
    mobc_downlink *link;
    const mobc_update_history *history;
    uint8_t *value;
    mobc_transfer current;
    uint32_t count; /* This is one while an item has fragments left, and otherwise zero. */
    uint64_t completed, failed_reads;
} mobc_transfers;

void mobc_transfers_lay_out(mobc_transfers *transfers, mobc_block *block, mobc_downlink *link,
                            const mobc_update_history *history);

/* Finds the most traffic that the item would take if it were sent now. False if its read failed. */
bool mobc_transfers_measure(mobc_transfers *transfers, uint64_t id, mobc_traffic *traffic);
/* The most traffic that the transfer's remaining fragments take. */
mobc_traffic mobc_transfer_remaining(const mobc_transfer *transfer);

/* Reads an item and tries to send its first fragment. Sets `*next` to when to go on. Errors:
 * MOBCACHE_IO if the read failed; those of mobc_downlink_send. */
mobcache_status mobc_transfers_begin(mobc_transfers *transfers, uint64_t id, uint64_t *next);
/* Tries to send the next fragment of the item that was begun, likewise. */
mobcache_status mobc_transfers_continue(mobc_transfers *transfers, uint64_t *next);

#endif
