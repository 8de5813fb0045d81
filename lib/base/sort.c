#include "base/sort.h"

static bool row_is_before(const uint64_t *a, const uint64_t *b, size_t width)
{
    size_t word = 0;
    while (word + 1 < width && a[word] == b[word])
        word++;
    return a[word] < b[word];
}

static void swap_rows(uint64_t *a, uint64_t *b, size_t width)
{
    for (size_t word = 0; word < width; word++) {
        uint64_t held = a[word];
        a[word] = b[word];
        b[word] = held;
    }
}

void mobc_sort_rows(uint64_t *rows, uint32_t count, size_t width)
{
    /* Heapsort: one sift loop first builds the heap, then takes it apart. */
    for (size_t left = (size_t)count, unheaped = left / 2; left > 1;) {
        if (unheaped)
            unheaped--;
        else
            swap_rows(rows, rows + --left * width, width);
        for (size_t parent = unheaped, child; parent < left / 2; parent = child) {
            child = 2 * parent + 1;
            if (child + 1 < left &&
                row_is_before(rows + child * width, rows + (child + 1) * width, width))
                child++;
            if (!row_is_before(rows + parent * width, rows + child * width, width))
                break;
            swap_rows(rows + parent * width, rows + child * width, width);
        }
    }
}
