/* When the client transmits, and what: a probe as a search begins, a request for the values that
 * are missing, and a status. doc/reference/wire.md has the frames, and the times at which a status
 * is due. */
#ifndef MOBC_NANO_UPLINK_H
#define MOBC_NANO_UPLINK_H

#include "nano/receiver.h"

void mobc_nano_start_uplink(nano_client *self);

/* A fresh report has begun. */
void mobc_nano_note_report(nano_client *self, bool is_ir);
/* The item's value has come. */
void mobc_nano_note_value(nano_client *self, nano_item *item);
/* A fresh call lists this device. */
void mobc_nano_note_call(nano_client *self);
/* The caller has read a value, or has changed its items, so its display is out of date. */
void mobc_nano_note_change(nano_client *self);
void mobc_nano_note_shown(nano_client *self, const uint8_t *data, size_t size);
/* The client has taken up another history, whose server has had no status from it yet. */
void mobc_nano_note_new_history(nano_client *self);

/* Writes the frame that is due, if any, and returns its size. Adds the next one to the plan. */
size_t mobc_nano_transmit(nano_client *self, nano_plan *plan, bool begins_search, uint8_t *frame,
                          size_t capacity);

#endif
