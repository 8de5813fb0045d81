#ifndef MOBC_SORT_H
#define MOBC_SORT_H

#include "base/util.h"

/* Sorts ascending in place, in O(n log n) at worst and constant stack. */
void mobc_sort(uint64_t *values, uint32_t count);

#endif
