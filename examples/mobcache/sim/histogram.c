#include "sim/histogram.h"

#include "sim/units.h"

#include <math.h>

void histogram_add(histogram *values, uint64_t value)
{
    unsigned shift = 0;
    while (value >> shift >= 2 * HISTOGRAM_STEPS)
        shift++;
    values->bins[shift * HISTOGRAM_STEPS + (value >> shift)]++;
    values->count++;
    values->max = greatest(values->max, value);
}

uint64_t histogram_quantile(const histogram *values, double share)
{
    uint64_t rank = (uint64_t)ceil((double)values->count * share);
    uint64_t bin = 0;
    for (uint64_t seen = values->bins[0]; seen < rank; seen += values->bins[bin])
        bin++;
    uint64_t shift = greatest(bin / HISTOGRAM_STEPS, 1) - 1;
    return least(((bin - shift * HISTOGRAM_STEPS + 1) << shift) - 1, values->max);
}
