#ifndef TRACE_GROW_H
#define TRACE_GROW_H

#include <stdint.h>
#include <stdlib.h>

/* Returns `array`, moved if need be to hold `needed` elements, which is at least 1. Returns NULL
 * and leaves it alone when memory runs out. */
static inline void *grow_array(void *array, size_t *capacity, size_t needed, size_t element)
{
    if (needed <= *capacity)
        return array;
    if (needed > SIZE_MAX / 4 / element)
        return NULL;
    size_t larger = needed + needed / 2 + 64;
    array = realloc(array, larger * element);
    if (array)
        *capacity = larger;
    return array;
}

#endif
