/* Quantiles of any number of values in fixed memory, to within 0.2%. */
#ifndef SIM_HISTOGRAM_H
#define SIM_HISTOGRAM_H

#include <stdint.h>

enum {
    HISTOGRAM_STEPS = 512 /* for each doubling */
};

/* Starts zeroed. */
typedef struct {
    uint64_t count, max;
    uint64_t bins[56 * HISTOGRAM_STEPS];
} histogram;

void histogram_add(histogram *values, uint64_t value);

/* The least value that `share` of them do not exceed, rounded up. */
uint64_t histogram_quantile(const histogram *values, double share);

#endif
