#include "base/sort.h"

void mobc_sort(uint64_t *values, uint32_t count)
{
    /* Heapsort: one sift loop first builds the heap, then takes it apart. */
    for (uint32_t unheaped = count / 2; count > 1;) {
        uint64_t sinking;
        if (unheaped) {
            sinking = values[--unheaped];
        } else {
            sinking = values[--count];
            values[count] = values[0];
        }
        uint32_t hole = unheaped;
        while (hole < count / 2) {
            uint32_t child = 2 * hole + 1;
            if (child + 1 < count && values[child + 1] > values[child])
                child++;
            if (values[child] <= sinking)
                break;
            values[hole] = values[child];
            hole = child;
        }
        values[hole] = sinking;
    }
}
