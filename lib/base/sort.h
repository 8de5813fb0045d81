#ifndef MOBC_SORT_H
#define MOBC_SORT_H

#include "base/util.h"

/* Sorts rows of `width` words ascending, first word first. In place, in O(n log n) at worst. */
void mobc_sort_rows(uint64_t *rows, uint32_t count, size_t width);

#endif
