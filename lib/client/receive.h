/* The steps of taking in one message, for the part that unpacks frames of several. */
#ifndef MOBC_CLIENT_RECEIVE_H
#define MOBC_CLIENT_RECEIVE_H

#include "client/state.h"

/* Checks a message's body, and has no effect. */
bool mobc_parse_message(const mobcache_client *client, const mobc_frame *frame,
                        mobc_parsed *parsed);
/* Places `heard->frame` in the history as mobc_validity_admit does. Says whether it may be used. */
bool mobc_admit_message(mobcache_client *client, mobc_heard *heard, const mobc_parsed *parsed,
                        const uint64_t *arrived_us);
/* Acts on a message that was admitted, and gives the answers that it allows. */
void mobc_hear_message(mobcache_client *client, const mobc_heard *heard, mobc_parsed *parsed);

#endif
