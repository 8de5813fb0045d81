#include "client/rival.h"

/* The least waits, in the longer of the client's and the rival's intervals. */
#define RIVAL_LOWER_INTERVALS 10u
#define RIVAL_UNORDERED_INTERVALS 2u
/* Another rival takes this one's place after so many reports with none from this one. */
#define RIVAL_MAX_STRANGERS 3u

mobc_rival_standing mobc_rival_hear(mobc_rival *self, const mobc_sync *sync, uint64_t now,
                                    const mobc_header *header, const mobc_fragment *fragment,
                                    bool is_lower)
{
    uint32_t source = mobc_source_of(header), sequence = (uint32_t)header->sequence;
    if (self->since && source != self->source) {
        /* While a rival's next report is still to come, others do not count. */
        if (sync->now < sync->other_at)
            return MOBC_RIVAL_IGNORED;
        if (++self->strangers < RIVAL_MAX_STRANGERS)
            return MOBC_RIVAL_WATCHED;
    }
    bool is_new = !self->since || source != self->source;
    if (!is_new && sequence - self->last_sequence - 1 > UINT32_MAX / 2)
        return MOBC_RIVAL_IGNORED;
    self->strangers = 0;
    self->source = source;
    self->last_sequence = sequence;

    /* Only an IR gives the period. A live server sends at least a message in each. */
    mobc_ticks period = (mobc_ticks)(fragment->cadence.period_us >> MOBC_TICK_SHIFT);
    uint64_t waited = (now - self->since) >> MOBC_TICK_SHIFT;
    if (is_new || (period && (uint64_t)(sequence - self->first_sequence) * period < waited / 2)) {
        self->since = now;
        self->first_sequence = sequence;
        return MOBC_RIVAL_WATCHED;
    }
    mobc_ticks interval = mobc_max32(period * fragment->cadence.reports, mobc_sync_interval(sync));
    uint32_t intervals = is_lower ? RIVAL_LOWER_INTERVALS : RIVAL_UNORDERED_INTERVALS;
    bool wins = period && waited >= (uint64_t)interval * intervals &&
                (!is_lower || waited >= (uint64_t)self->wait_s * MOBC_TICKS_PER_S);
    return wins ? MOBC_RIVAL_WINS : MOBC_RIVAL_WATCHED;
}
