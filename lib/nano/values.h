/* Which values are current. This is all of the safety rule of doc/reference/consistency.md.
 *
 * Each value carries a stamp at which it was current. A value is stored only from a fresh message,
 * and its stamp moves on only when a fresh report has reached back to it without listing the item.
 */
#ifndef MOBC_NANO_VALUES_H
#define MOBC_NANO_VALUES_H

#include "nano/state.h"

/* How a message stands to all that the client has heard. */
typedef enum {
    NANO_FRESH,
    NANO_REPEATED, /* The client has heard this message, or a later one of its sender. */
    NANO_LOWER,    /* It is new, but its epoch, stamp or sequence is lower than one heard before. */
    NANO_UNORDERED /* It has another epoch, and one of the two epochs is random. */
} nano_freshness;

/* Judges a message, and remembers it. A fresh message of another epoch starts that history. */
nano_freshness mobc_nano_hear(nano_client *self, const mobc_header *message);

/* Takes the start of a lower or unordered report, and says whether it is a new report of the rival.
 * If there is no rival, or `may_replace` is set, any report makes its sender the rival. */
bool mobc_nano_hear_rival(nano_client *self, const mobc_header *report, bool may_replace);
/* Counts a new IR of the rival. If the rival has now been live for long enough, the client
 * leaves its history and returns true. Hear the IR again then, and it will be fresh. */
bool mobc_nano_fall_back(nano_client *self, const mobc_header *ir, nano_freshness freshness,
                         nano_ticks interval);

/* A fresh report begins. */
void mobc_nano_begin_report(nano_client *self, const mobc_header *report);
/* Says whether this is the next fragment of that report. Only such a fragment may be applied. */
bool mobc_nano_is_next_fragment(const nano_client *self, const mobc_header *report, uint32_t index);
/* These three apply a fragment: each bound and each listed id in their order, and then its end. */
void mobc_nano_take_bound(nano_client *self, uint64_t bound, uint64_t report_stamp);
void mobc_nano_take_listed(nano_client *self, uint64_t id);
void mobc_nano_end_fragment(nano_client *self, const mobc_header *report, bool is_last);
/* Call it after a frame that held such a fragment, since values may follow the report in it. */
void mobc_nano_note_confirmation(nano_client *self);

/* Stores what the message that was heard last says of the item. That message must be fresh. `size`
 * is that of `bytes`, or else MOBCACHE_NOT_FOUND or MOBCACHE_TOO_LARGE. */
void mobc_nano_take_value(nano_client *self, nano_item *item, int32_t size, const uint8_t *bytes);

/* Replaces the watched ids, and says whether that changed any. */
bool mobc_nano_set_ids(nano_client *self, const uint64_t *ids, unsigned count);
/* Describes a value that the caller has yet to read, and marks it read. False if there is none. */
bool mobc_nano_take_unread(nano_client *self, mobcache_answer *answer);
/* Returns the time since a report last confirmed every value, or else since the first call. */
nano_ticks mobc_nano_unconfirmed_for(nano_client *self);

#endif
