/* A run of ascending ids, with Rice-coded gaps. The gaps' low bits and their unary high parts are
 * kept apart, so a run is checked without being decoded. */
#ifndef MOBC_RUN_H
#define MOBC_RUN_H

#include "wire/bytes.h"

#define MOBC_RUN_MAX_LOW_WIDTH 56u

typedef struct {
    uint64_t id; /* The next id to be read. */
    uint32_t left;
    uint32_t low_width;
    uint32_t low_bit; /* The next low bit to be read, counted from `low`. */
    /* The unread bits of the last high byte, with a 1 above them as a marker. */
    uint32_t high_bits;
    const uint8_t *low, *high, *end;
} mobc_run;

/* Checks a run and steps over it. */
void mobc_run_open(mobc_run *run, mobc_reader *in);

/* A good number of ids to read at once. */
#define MOBC_RUN_BATCH 16u

/* Stores the next ids, at most `most` and `stride` words apart, and returns how many. */
uint32_t mobc_run_read(mobc_run *run, uint64_t *ids, uint32_t most, size_t stride);

/* Writes as many of the ids as fit, and returns how many. They are distinct, ascending, and
 * `stride` words apart. */
uint32_t mobc_run_write(mobc_writer *out, const uint64_t *ids, uint32_t count, size_t stride);

#endif
