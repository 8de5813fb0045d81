/* A rival is a server whose history the client may not follow: one with a lower epoch or stamp, or
 * one whose epoch cannot be compared with the client's because either was chosen at random.
 *
 * Its frames may be old ones that were delayed, or it may be the only server left. This part tells
 * the two apart. A rival is live if its sequence keeps rising about as fast as its reports should
 * come, which a recording that is played again cannot do. Once a live rival is all that the client
 * has heard for long enough, the client drops its cache and follows it. */
#ifndef MOBC_CLIENT_RIVAL_H
#define MOBC_CLIENT_RIVAL_H

#include "base/clock.h"
#include "client/sync.h"

typedef struct {
    uint8_t strangers;                      /* reports of other rivals since the last of this one */
    uint8_t periods;                        /* in its interval */
    uint16_t reports;                       /* heard since the first; it may wrap */
    uint32_t wait_s;                        /* the setting */
    uint32_t source;                        /* see mobc_source_of; zero while there is no rival */
    uint32_t first_sequence, last_sequence; /* their low bits */
    mobc_ticks period;                      /* zero until one of its IRs is heard */
    mobc_ticks listen_from, listen_until;   /* for a rival's next report */
    uint64_t since;                         /* on the client's clock */
} mobc_rival;

static inline void mobc_rival_init(mobc_rival *self, uint32_t wait_s)
{
    self->wait_s = wait_s;
}

static inline void mobc_rival_rebase(mobc_rival *self)
{
    mobc_rebase(&self->listen_from);
    mobc_rebase(&self->listen_until);
}

/* The client has heard its own history, or has started over. */
static inline void mobc_rival_forget(mobc_rival *self)
{
    self->source = self->listen_until = 0;
}

/* Takes the rival from a snapshot, so that a device that is seldom on for long can still wait. */
static inline void mobc_rival_restore(mobc_rival *self, uint32_t source, uint32_t first_sequence,
                                      uint32_t last_sequence, uint64_t since, uint16_t reports)
{
    self->reports = reports;
    self->source = source;
    self->first_sequence = first_sequence;
    self->last_sequence = last_sequence;
    self->since = since;
}

/* Says whether a rival's report was heard, and its next is not overdue. */
static inline bool mobc_rival_is_heard(const mobc_rival *self, const mobc_sync *sync)
{
    return self->listen_until > sync->now;
}

/* Takes in the first fragment of a rival's report, and says whether the client should follow that
 * server. `is_lower` is false if its history merely cannot be compared, when the wait is much
 * shorter. */
bool mobc_rival_hear(mobc_rival *self, const mobc_sync *sync, const mobc_header *header,
                     const mobc_fragment *fragment, const mobc_clock *clock, bool is_lower);

#endif
