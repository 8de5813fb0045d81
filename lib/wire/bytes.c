#include "wire/bytes.h"

uint64_t mobc_get(mobc_reader *in)
{
    uint64_t value = 0;
    for (unsigned shift = 0; in->at < in->end; shift += 7) {
        uint8_t byte = *in->at++;
        if (shift == 63 && byte > 1)
            break;
        value |= (uint64_t)(byte & 0x7f) << shift;
        if (byte < 0x80)
            return value;
    }
    in->bad = true;
    return 0;
}

uint32_t mobc_get32(mobc_reader *in)
{
    uint64_t value = mobc_get(in);
    if (value <= UINT32_MAX)
        return (uint32_t)value;
    in->bad = true;
    return 0;
}

const uint8_t *mobc_get_bytes(mobc_reader *in, uint32_t size)
{
    const uint8_t *start = in->at;
    if (size > mobc_unread(in))
        in->bad = true;
    else
        in->at += size;
    return start;
}

uint32_t mobc_number_size(uint64_t value)
{
    uint32_t size = 1;
    while (value >>= 7)
        size++;
    return size;
}

bool mobc_put_padded(mobc_writer *out, uint32_t width, uint64_t value)
{
    if (width > mobc_room(out)) {
        out->full = true;
        return false;
    }
    for (; width--; value >>= 7)
        *out->at++ = (uint8_t)(width ? value | 0x80 : value);
    return true;
}

bool mobc_put(mobc_writer *out, uint64_t value)
{
    return mobc_put_padded(out, mobc_number_size(value), value);
}

bool mobc_put_bytes(mobc_writer *out, const void *bytes, size_t size)
{
    if (size > mobc_room(out)) {
        out->full = true;
        return false;
    }
    memcpy(out->at, bytes, size);
    out->at += size;
    return true;
}

bool mobc_has_more(const mobc_reader *in)
{
    return !in->bad && in->at < in->end;
}
