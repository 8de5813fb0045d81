/* The two messages by which a fleet server sends small items: the values themselves, and how far
 * its backlog of them has come. doc/reference/wire.md is the specification. */
#ifndef MOBC_VALUES_H
#define MOBC_VALUES_H

#include "wire/item.h"

/* Where a reader or a writer stands in a values message. It starts zeroed. */
typedef struct {
    uint64_t id;         /* The last entry's id. */
    uint32_t size_field; /* The last entry's size plus one, or zero if that item does not exist. */
    bool has_entry;
} mobc_values_cursor;

typedef struct {
    mobc_reader rest;
    uint64_t stamp;
    mobc_values_cursor cursor;
} mobc_values;

void mobc_values_open(mobc_values *values, const mobc_frame *frame);
/* Describes the next entry as mobc_piece_open would describe an item or absent frame. Returns false
 * after the last entry, or if `rest.bad` is set. */
bool mobc_values_next(mobc_values *values, mobc_piece *item);
/* Checks the whole body. */
bool mobc_values_are_sound(const mobc_frame *frame);

/* Moves the cursor past an entry with a higher id, and returns the bytes that the entry takes. It
 * returns UINT32_MAX if the id is too far from the last to share its message. */
uint32_t mobc_values_measure(mobc_values_cursor *cursor, uint64_t id, uint32_t size_field);
/* Writes such an entry whole, or returns false and writes nothing. */
bool mobc_values_write(mobc_writer *out, mobc_values_cursor *cursor, uint64_t id,
                       uint32_t size_field, const uint8_t *value);

#define MOBC_BACKLOG_MAX_SHIFT 63u

typedef struct {
    uint64_t from, to;   /* This period's further frames carry the queued ids in this range. */
    uint64_t last;       /* Queued ids after `to`, and up to this one, wait for later periods. */
    uint32_t ends_ticks; /* From this frame's end to the last of those frames, or zero if none. */
} mobc_backlog;

bool mobc_backlog_open(mobc_backlog *backlog, mobc_reader body);
/* Writes the backlog, with its ranges widened as far as the room requires. Says whether it fits. */
bool mobc_backlog_write(mobc_writer *out, const mobc_backlog *backlog);

#endif
