/* A run of ascending ids, with Rice-coded gaps. The gaps' low bits and their unary high parts are
 * kept apart, so a run is checked without being decoded. */
#ifndef MOBC_RUN_H
#define MOBC_RUN_H

#include "wire/bytes.h"

typedef struct {
    uint64_t id;   /* the current one */
    uint32_t left; /* counting the current one */
    uint32_t low_width;
    const uint8_t *low, *high;
    uint64_t low_bits;
    uint32_t low_count;
    uint32_t high_bits; /* what is left of a byte, under a marker bit */
} mobc_run;

/* Checks a run and steps over it. Read it with
 *     for (; run.left; mobc_run_next(&run)) use(run.id);
 */
void mobc_run_open(mobc_run *run, mobc_reader *in);

static inline void mobc_run_next(mobc_run *run)
{
    if (!--run->left)
        return;
    for (; run->low_count < run->low_width; run->low_count += 8)
        run->low_bits |= (uint64_t)*run->low++ << run->low_count;
    uint64_t step = (uint64_t)1 << run->low_width;
    run->id += (run->low_bits & (step - 1)) + 1;
    run->low_bits >>= run->low_width;
    run->low_count -= run->low_width;

    for (;; run->id += step) {
        if (run->high_bits <= 1)
            run->high_bits = *run->high++ | 0x100u;
        bool ends = run->high_bits & 1;
        run->high_bits >>= 1;
        if (ends)
            return;
    }
}

/* Writes as many of the ids as fit, and returns how many. They are distinct, ascending, and
 * `stride` words apart. */
uint32_t mobc_run_write(mobc_writer *out, const uint64_t *ids, uint32_t count, size_t stride);

#endif
