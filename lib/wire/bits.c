#include "wire/bits.h"

bool mobc_bits_open(mobc_bits_frame *bits, mobc_reader body)
{
    bits->edition = mobc_get32(&body);
    uint32_t place = mobc_get32(&body);
    bits->is_slice = place & 1;
    bits->first = place >> 1;
    bits->rest = body;
    while (!bits->is_slice && mobc_has_more(&body))
        mobc_get(&body);
    return !body.bad && mobc_unread(&bits->rest) && bits->first < MOBC_BITS_MAX_IDS;
}

bool mobc_bits_range_open(mobc_bits_range *range, mobc_reader section)
{
    range->lowest = mobc_get(&section);
    range->highest = range->lowest + mobc_get(&section);
    return !section.bad && !mobc_unread(&section) && range->lowest <= range->highest;
}
