#include "base/util.h"

void mobc_count(uint64_t *counter)
{
    ++*counter;
}

void mobc_lower_to(uint64_t *value, uint64_t limit)
{
    if (limit < *value)
        *value = limit;
}

void mobc_raise_to(uint64_t *value, uint64_t limit)
{
    if (limit > *value)
        *value = limit;
}

uint64_t mobc_scale(uint64_t value, uint32_t fraction)
{
    return (value >> 32) * fraction + ((value & UINT32_MAX) * fraction >> 32);
}
