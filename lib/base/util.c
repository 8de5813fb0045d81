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
