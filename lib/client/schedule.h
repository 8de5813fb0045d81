/* The schedule: predicting when items come, so that the receiver is on only for the wanted ones.
 *
 *    air      [ report ][ extras ][ schedule ][ item ][ wanted item ][ item ]      [ report ]
 *                                 ^ due_at   ^ heard_at
 *    receiver |________|          |__________|        |_____________|
 *                                                     |<- window -->|
 *
 * Extras are verdicts and the frames of the server's policies. Where a function takes `at`, that is
 * when the frame ended. */
#ifndef MOBC_CLIENT_SCHEDULE_H
#define MOBC_CLIENT_SCHEDULE_H

#include "client/sync.h"

#define MOBC_WINDOWS 12

/* When an item is on the air. It holds only 16 bits of the id and of the sequence, since mistaking
 * one item for another costs no more than a retry. */
typedef struct {
    uint16_t id_hash;
    uint16_t sequence;     /* of its message, at most */
    mobc_ticks start, end; /* from `heard_at` */
} mobc_window;

typedef struct {
    bool backlog; /* the last schedule filled its period, so more items follow the next report */
    uint8_t window_count;
    uint16_t sender; /* of the last schedule; its low bits */
    mobc_ticks due_at;
    mobc_ticks heard_at;
    mobc_window windows[MOBC_WINDOWS];
} mobc_schedule;

/* Decides whether to listen to an item that ends at `ends_at`. `air_us` is its length, or zero if
 * the schedule gives only a part of it. */
typedef bool (*mobc_choose_fn)(void *context, mobc_ticks ends_at, uint64_t id, uint32_t air_us);

bool mobc_schedule_is_sound(mobc_reader body);

static inline void mobc_schedule_rebase(mobc_schedule *self)
{
    mobc_rebase(&self->due_at);
    mobc_rebase(&self->heard_at);
}

/* Takes from a report's first fragment whether a schedule follows, and when. */
void mobc_schedule_announce(mobc_schedule *self, mobc_ticks at, const mobc_timing *timing);

/* Takes in a schedule, and opens a window for each item that is chosen. */
void mobc_schedule_hear(mobc_schedule *self, const mobc_sync *sync, const mobc_frame *frame,
                        mobc_ticks at, mobc_choose_fn choose, void *context);

/* A server falls behind when it is polled late or its link is busy. While the frames that are heard
 * should have come before the awaited ones, this has the client wait on. */
void mobc_schedule_allow_for_delay(mobc_schedule *self, const mobc_sync *sync,
                                   const mobc_header *header, mobc_ticks at);

/* Closes the item's window, and those before it. */
void mobc_schedule_close_window(mobc_schedule *self, uint64_t id);

/* Adds the windows to a plan, and the next schedule if the plan hears offers. */
void mobc_schedule_plan(const mobc_schedule *self, const mobc_sync *sync, mobc_plan *plan);

/* Adds to a plan: listen to the extras that follow the last report. */
static inline void mobc_schedule_listen_to_extras(const mobc_schedule *self, const mobc_sync *sync,
                                                  mobc_plan *plan)
{
    if (self->due_at && self->heard_at < sync->synced_at)
        mobc_sync_listen(sync, plan, sync->synced_at, self->due_at);
}

#endif
