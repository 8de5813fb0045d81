/* Writes the frames of one broadcast of an item with repair:
 *
 *   [ fragment 0 ][ digest ][ checksum ][ block 0: fragments, coded ][ block 1: the same ] ...
 *
 * Fragment 0 always goes first, since it vouches for queries and gives the size. A round of repair
 * has no checksum frame, a digest only if one was asked for, and for each block only what clients
 * lack. */
#ifndef MOBC_REPAIR_ENCODER_H
#define MOBC_REPAIR_ENCODER_H

#include <mobcache/repair.h>

#include "parts/repair/demands.h"

/* What a broadcast holds. */
typedef struct {
    mobc_piece piece;
    const mobc_demand *demand; /* This is NULL if the item is sent whole. */
    uint32_t upfront_ppm;
} mobc_repair_round;

/* Returns the frames of the round, and sets `*points` to the most coded ones of any block. */
uint32_t mobc_round_frames(const mobc_repair_round *round, uint32_t *points);

typedef enum {
    MOBC_ENCODER_IDLE,
    MOBC_ENCODER_FIRST,
    MOBC_ENCODER_DIGEST,
    MOBC_ENCODER_CHECKSUM,
    MOBC_ENCODER_BLOCKS
} mobc_encoder_stage;

typedef struct {
    mobcache_read_range_fn read_range;
    void *user;
    uint8_t *buffer; /* This holds the value or, if that is read by range, one block. */

    mobc_repair_round round;
    mobc_demand demand; /* This is a copy, since requests for the next round may come meanwhile. */
    uint64_t stamp;
    uint32_t first_point;
    bool by_range, has_checksum, has_changed;
    uint32_t checksum;
    uint8_t digest[MOBC_DIGEST_SIZE]; /* set with the checksum, if the round has a digest */
    uint32_t loaded_block;

    mobc_encoder_stage stage;
    uint32_t block, step; /* A block's steps are its fragments, if it is sent, then coded ones. */
    uint8_t points[MOBC_BLOCK_FRAGMENTS];
    mobc_basis basis;
} mobc_encoder;

void mobc_encoder_init(mobc_encoder *self, const mobcache_repair_server_config *config,
                       uint8_t *buffer);

/* Starts a round over a copy of `value`, or over ranges if that is NULL. The coded fragments of
 * each block start at the point MOBC_BLOCK_FRAGMENTS + `first_point`. */
void mobc_encoder_begin(mobc_encoder *self, const mobc_repair_round *round, uint64_t stamp,
                        uint32_t first_point, const uint8_t *value);
/* Says that the item has changed, which ends a round that reads by range. */
void mobc_encoder_note_change(mobc_encoder *self);

/* If a whole broadcast of this value is on the air, returns the first block that it has yet to
 * finish. Otherwise it returns UINT32_MAX. */
uint32_t mobc_encoder_first_unsent(const mobc_encoder *self, const mobc_piece *piece);

uint32_t mobc_encoder_frame_type(const mobc_encoder *self);
/* Writes the next frame's body. Returns false if the value cannot be read, or has changed. */
bool mobc_encoder_write(mobc_encoder *self, mobc_writer *out);
void mobc_encoder_advance(mobc_encoder *self);

#endif
