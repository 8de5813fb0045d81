/* The promise, as a judge of one client. It knows the true history, what the client was asked and
 * which frames it was handed. It shares no code with the library.
 *
 * A frame is fresh unless it is a repeat, or the client had heard a later message of its sender, or
 * any later stamp or epoch. An answer must be the truth at its stamp, and that stamp must be no
 * earlier than where the sender of some fresh frame stood when it sent it, that frame having
 * arrived after the query was made. */
#ifndef FAULTS_ORACLE_H
#define FAULTS_ORACLE_H

#include <mobcache/client.h>

#include "faults/truth.h"

enum {
    MAX_OPEN = 48,
    MAX_SENDERS = 64,
    SENDERS_REMEMBERED = 4 /* by a client */
};

/* A downlink frame's header, and where its sender stood in the history as it went out. */
typedef struct {
    uint32_t type, database, epoch, sender;
    uint64_t sequence, stamp;
    uint32_t position;
    uint32_t serial; /* among all the frames sent */
} frame_facts;

/* One item of an open query. */
typedef struct {
    uint64_t tag; /* the moment that it was made, which orders it among the arrivals of frames */
    uint64_t id;
    uint64_t deadline; /* on the client's clock, counting only its moves forward */
    uint32_t earliest; /* position that a fresh frame allows, or NO_POSITION */
    uint32_t earliest_serial;
    bool joins, cancelled;
} open_item;

typedef struct {
    uint64_t sequence;
    uint32_t sender;
} heard_sender;

typedef struct {
    uint32_t max_item_size; /* the lesser of the client's and the servers' */
    uint32_t epoch;
    uint64_t stamp;
    uint32_t open_count, sender_count;
    open_item open[MAX_OPEN];
    heard_sender senders[MAX_SENDERS]; /* the one with the latest new message first */
} oracle;

frame_facts read_facts(const uint8_t *frame, uint32_t position);

void oracle_ask(oracle *judge, uint64_t tag, uint64_t id, uint64_t deadline, bool joins);
/* Returns whether any item was open and not cancelled already. */
bool oracle_cancel(oracle *judge, uint64_t tag);
/* The caller knows of a change, so nothing heard so far counts for this item. */
void oracle_invalidate(oracle *judge, uint64_t id);
/* Call it before the client can answer from the frame. `moment` is that of its arrival. */
void oracle_hear(oracle *judge, const frame_facts *frame, bool repeat, uint64_t moment);
/* The client has restored a snapshot, and so has heard what it had heard when it was `saved`. */
void oracle_recall(oracle *judge, const oracle *saved);
/* The promise's one limit: a client cannot tell an old frame from a late one once it has forgotten
 * the sender. Says whether this is such a frame. */
bool oracle_excuses(const oracle *judge, const frame_facts *frame);
/* Closes the item. Returns NULL, or what is wrong with the answer. */
const char *oracle_judge(oracle *judge, const mobcache_answer *answer, uint64_t now);

#endif
