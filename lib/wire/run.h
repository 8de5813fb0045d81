/* A run of ascending ids, with Rice-coded gaps. The gaps' low bits and their unary high parts are
 * kept apart, so a run is checked without being decoded. */
#ifndef MOBC_RUN_H
#define MOBC_RUN_H

#include "wire/bytes.h"

typedef struct {
    uint64_t id; /* the next to be read */
    uint32_t left;
    uint32_t low_width;
    uint32_t low_bit;   /* the next, counted from `low` */
    uint32_t high_bits; /* what is left of a byte, under a marker bit */
    const uint8_t *low, *high, *end;
} mobc_run;

/* Checks a run and steps over it. */
void mobc_run_open(mobc_run *run, mobc_reader *in);

/* mobc_run_read gives the next ids, at most `most` and `stride` words apart, and returns how many.
 * MOBC_RUN_BATCH is a good number to read at once. A build for size reads them singly, which lets
 * the compiler remove the caller's loops over a batch. */
#ifdef __OPTIMIZE_SIZE__
#define MOBC_RUN_BATCH 1u

uint64_t mobc_run_next(mobc_run *run);

static inline uint32_t mobc_run_read(mobc_run *run, uint64_t *ids, uint32_t most, size_t stride)
{
    uint32_t count = 0;
    for (; count < most && run->left; count++)
        ids[count * stride] = mobc_run_next(run);
    return count;
}
#else
#define MOBC_RUN_BATCH 16u

uint32_t mobc_run_read(mobc_run *run, uint64_t *ids, uint32_t most, size_t stride);
#endif

/* Writes as many of the ids as fit, and returns how many. They are distinct, ascending, and
 * `stride` words apart. */
uint32_t mobc_run_write(mobc_writer *out, const uint64_t *ids, uint32_t count, size_t stride);

#endif
