/* Bounded reading and writing. An error flag stays set, so a caller checks it once, at the end. */
#ifndef MOBC_BYTES_H
#define MOBC_BYTES_H

#include "base/util.h"

typedef struct {
    const uint8_t *at, *end;
    bool bad;
} mobc_reader;

typedef struct {
    uint8_t *at, *end;
    bool full;
} mobc_writer;

static inline size_t mobc_unread(const mobc_reader *in)
{
    return (size_t)(in->end - in->at);
}

bool mobc_has_more(const mobc_reader *in);

static inline size_t mobc_room(const mobc_writer *out)
{
    return (size_t)(out->end - out->at);
}

/* Numbers are unsigned LEB128. A bad one reads as zero. */
uint64_t mobc_get(mobc_reader *in);
uint32_t mobc_get32(mobc_reader *in);
/* Steps over `size` bytes, which may be more than a size_t holds, and returns where they start. */
const uint8_t *mobc_get_bytes(mobc_reader *in, uint32_t size);

uint32_t mobc_number_size(uint64_t value);
/* Each writes all or nothing, and says which. */
bool mobc_put(mobc_writer *out, uint64_t value);
/* Pads the number to `width` bytes, which it must fit. */
bool mobc_put_padded(mobc_writer *out, uint32_t width, uint64_t value);
bool mobc_put_bytes(mobc_writer *out, const void *bytes, size_t size);

/* CRC-32 as in zlib: start from zero, and pass the result back in to go on. */
uint32_t mobc_crc32(uint32_t crc, const uint8_t *bytes, size_t size);
/* Any bytes that are followed by their own CRC have this CRC. */
#define MOBC_CRC_RESIDUE UINT32_C(0x2144df1c)

#endif
