/* The uplink's timing: when the client may send, and when it asks again. */
#ifndef MOBC_CLIENT_UPLINK_H
#define MOBC_CLIENT_UPLINK_H

#include "base/random.h"
#include "client/sync.h"

typedef struct {
    uint64_t free_at;    /* nothing is sent before this */
    uint32_t backoff_us; /* the next wait for a busy transport; zero after a success */
} mobc_uplink;

void mobc_uplink_note_sent(mobc_uplink *self);
void mobc_uplink_note_busy(mobc_uplink *self, const mobc_sync *sync, mobc_random *random);

/* Adds to a plan: poll to send a request at `time`, or as soon after as the uplink is free. */
void mobc_uplink_plan(const mobc_uplink *self, mobc_plan *plan, uint64_t time);

/* Returns when to ask again for an item that has just been asked for, for the `asked`th time. */
uint64_t mobc_retry_time(const mobc_sync *sync, mobc_random *random, uint32_t asked, bool priority);

#endif
