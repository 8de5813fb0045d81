/* The database's true history: a log of entries, each of which changes some items. A position is an
 * index into that log. Nothing here calls the library. */
#ifndef FAULTS_TRUTH_H
#define FAULTS_TRUTH_H

#include "faults/dice.h"

enum {
    MAX_ITEMS = 600,
    MAX_VALUE = 3000,
    HOT_ITEMS = 8,
    HOT_SIZE = 3,
    MAX_ENTRIES = 1 << 14,
    MAX_CHANGES = 1 << 17
};

#define NO_POSITION UINT32_MAX

/* One value of one item. Its index in `truth.versions` determines its bytes. */
typedef struct {
    uint32_t item;
    uint32_t position; /* of the entry that made it */
    uint32_t previous; /* the version that it replaced */
    uint32_t size, nominal_size;
    bool exists;
} true_version;

typedef struct {
    uint64_t stamp;
    uint32_t epoch;
    uint32_t first_version, version_count;
    uint32_t epoch_start; /* the position of its epoch's first entry */
} true_entry;

typedef struct {
    uint64_t first_id, id_step, inverse_step;
    uint32_t item_count;
    uint32_t head; /* the newest position */
    uint32_t version_count;
    uint32_t frames_sent;
    uint32_t newest[MAX_ITEMS];
    true_entry log[MAX_ENTRIES];
    true_version versions[MAX_CHANGES]; /* the first is that of every item which never existed */
} true_history;

extern true_history truth;

/* Starts a history with one entry and no item in existence. `id_step` must be odd. */
void truth_reset(uint32_t item_count, uint64_t first_id, uint64_t id_step, uint32_t epoch,
                 uint64_t stamp);
/* Whether there is room for an entry that changes every item. */
bool truth_has_room(void);
void truth_append(uint32_t epoch, uint64_t stamp);
/* Adds a change to the newest entry. */
void truth_change(uint32_t item, bool exists, uint32_t size, uint32_t nominal_size);

/* Items from `item_count` up have ids too, and never exist. */
uint64_t truth_id(uint32_t item);
const true_version *truth_at(uint64_t id, uint32_t position);
/* NO_POSITION if the history never stood there. */
uint32_t truth_position(uint32_t epoch, uint64_t stamp);
/* The stamp from which the version has held, in the epoch of `position`. */
uint64_t truth_changed_at(const true_version *version, uint32_t position);
/* Writes the first `size` bytes of one of the version's streams. */
void truth_bytes(const true_version *version, uint32_t stream, uint8_t *bytes, size_t size);

/* An item's hot component takes a new value for each frame that any cell sends. It is that frame's
 * serial number, masked by the id. Returns its size: zero for none, HOT_SIZE, or too large. */
uint32_t truth_hot_size(uint64_t id);

#endif
