/* The true data and all its history, and so the oracle that judges answers. It goes by an answer's
 * bytes and the simulated time, never by the library's stamps. */
#ifndef SIM_DATABASE_H
#define SIM_DATABASE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define DATABASE_NO_ITEM UINT32_MAX

enum {
    DATABASE_MIN_SIZE = 8 /* the bytes that name an item and its version */
};

typedef struct {
    uint64_t at_us : 63;
    uint64_t deletes : 1;
} item_change;

typedef struct {
    item_change *changes; /* changes[v] ended version v */
    uint64_t changed_at;  /* for the server; the oracle does not read it */
    uint32_t version;
    uint32_t size;
    bool refused; /* the server has found it too large to send */
} database_item;

typedef struct {
    uint64_t id;
    uint32_t item;
} database_key;

/* Starts zeroed. Items are numbered densely. */
typedef struct {
    database_item *items;
    uint32_t count;
    const uint64_t *ids; /* what the library calls each item; NULL for its number */
    database_key *keys;  /* by id */
    uint64_t updates;
} database;

/* `ids` may be NULL, and is not copied. False if memory runs out. */
bool database_open(database *data, uint32_t count, const uint64_t *ids);
void database_free(database *data);

uint64_t database_id(const database *data, uint32_t item);
uint32_t database_find(const database *data, uint64_t id);
bool database_exists(const database *data, uint32_t item);

/* Gives the item a new version. False if memory runs out. */
bool database_change(database *data, uint32_t item, uint64_t at_us, bool deletes);

/* Writes `size` bytes, at least DATABASE_MIN_SIZE, that only this version of this item has. */
void database_read(const database *data, uint32_t item, uint8_t *value, size_t size);

/* The version that such bytes name. */
uint32_t database_version(const uint8_t *value);

/* The oracle: whether the item had this value, or was deleted, at any time since `since_us`. */
bool database_held(const database *data, uint32_t item, const uint8_t *value, size_t size,
                   uint64_t since_us);
bool database_lacked(const database *data, uint32_t item, uint64_t since_us);

#endif
