#include "base/util.h"

void mobc_lower(uint64_t *value, uint64_t limit)
{
    if (limit < *value)
        *value = limit;
}

void mobc_raise(uint64_t *value, uint64_t limit)
{
    if (limit > *value)
        *value = limit;
}
