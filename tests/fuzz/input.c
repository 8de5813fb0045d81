#include "fuzz/input.h"

#include <string.h>

#include "wire/frame.h"

enum {
    EDIT_SET,
    EDIT_NUMBER, /* a byte becomes a number of any width */
    EDIT_DELETE,
    EDIT_TAIL, /* the input replaces the rest */
    EDIT_KINDS
};

static size_t splice(uint8_t *bytes, size_t size, size_t capacity, size_t at, size_t removed,
                     const uint8_t *added, size_t count)
{
    if (removed > size - at || size - removed + count > capacity)
        return size;
    memmove(bytes + at + count, bytes + at + removed, size - at - removed);
    memcpy(bytes + at, added, count);
    return size - removed + count;
}

size_t forge(fuzz_input *in, uint8_t *bytes, size_t size, size_t capacity)
{
    for (uint32_t edits = take(in) % 4 + 1u; edits; edits--) {
        uint8_t kind = take(in), added[UINT8_MAX];
        size_t at = ((size_t)(kind / EDIT_KINDS) << 8 | take(in)) % (size + 1), removed = 1;
        mobc_writer out = {added, added + sizeof added, false};
        switch (kind % EDIT_KINDS) {
        case EDIT_SET:
            *out.at++ = take(in);
            break;
        case EDIT_NUMBER:
            mobc_put(&out, take_number(in));
            break;
        case EDIT_TAIL:
            removed = size - at;
            for (uint8_t count = take(in); count; count--)
                *out.at++ = take(in);
            break;
        default:
            break;
        }
        size = splice(bytes, size, capacity, at, removed, added, (size_t)(out.at - added));
    }
    return size;
}

uint8_t *sealed_copy(const uint8_t *bytes, size_t size)
{
    uint8_t *copy = malloc(size + MOBC_CRC_SIZE);
    require(copy);
    memcpy(copy, bytes, size);
    mobc_frame_seal(&(mobc_writer){.at = copy + size}, copy);
    return copy;
}
