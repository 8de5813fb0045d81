/* Carves a handle and its tables out of the caller's block.
 *
 * A handle has one layout function, which both measures and places, so the two cannot disagree:
 * on a zeroed mobc_block every take returns NULL and only counts. */
#ifndef MOBC_BLOCK_H
#define MOBC_BLOCK_H

#include "base/util.h"

typedef struct {
    uint8_t *base;
    size_t used;
} mobc_block;

/* Returns `size` zeroed bytes, aligned for any field, or NULL while measuring. */
void *mobc_take(mobc_block *block, uint64_t size);

/* Ends a `_size` function: reports the `rejected` field if there is one, else the bytes that the
 * caller must give for what was measured, whatever their alignment. */
mobcache_status mobc_sized(const char *rejected, const mobc_block *block, size_t *size,
                           const char **field);

/* Turns a block that has measured into one that places, if `memory` is large enough. */
mobcache_status mobc_block_open(mobc_block *block, void *memory, size_t size);

#endif
