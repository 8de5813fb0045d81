#include "wire/frame.h"

#define FRAME_VERSION 1u
#define FRAME_TYPE_BITS 5
/* A tag, then a length padded to two bytes, so that it can be filled in afterwards. */
#define SECTION_HEAD 3u
#define SECTION_MAX 0x3fffu

mobcache_status mobc_frame_open(mobc_frame *frame, const uint8_t *bytes, size_t size)
{
    if (size <= MOBC_CRC_SIZE || size > MOBCACHE_MAX_MTU)
        return MOBCACHE_MALFORMED;
    if (mobc_crc32(0, bytes, size) != MOBC_CRC_RESIDUE)
        return MOBCACHE_MALFORMED;
    if (bytes[0] >> FRAME_TYPE_BITS != FRAME_VERSION)
        return MOBCACHE_UNSUPPORTED;

    mobc_header *header = &frame->header;
    mobc_reader *in = &frame->body;
    *in = (mobc_reader){bytes + 1, bytes + size - MOBC_CRC_SIZE, false};
    *header = (mobc_header){.type = bytes[0] & ((1u << FRAME_TYPE_BITS) - 1)};
    header->database = mobc_get32(in);
    header->epoch = mobc_get32(in);
    if (header->type < MOBC_FRAME_REQUEST) {
        header->sender = mobc_get32(in);
        header->sequence = mobc_get(in);
        header->stamp = mobc_get(in);
        if (!header->sequence || header->sequence >> MOBC_SEQUENCE_BITS ||
            header->stamp == UINT64_MAX)
            return MOBCACHE_MALFORMED;
    }
    return in->bad ? MOBCACHE_MALFORMED : MOBCACHE_OK;
}

static void begin_frame(mobc_writer *out, uint8_t *bytes, size_t mtu, uint32_t type)
{
    bytes[0] = (uint8_t)(FRAME_VERSION << FRAME_TYPE_BITS | type);
    *out = (mobc_writer){bytes + 1, bytes + mtu - MOBC_CRC_SIZE, false};
}

void mobc_frame_begin(mobc_writer *body, uint8_t *bytes, size_t mtu, const mobc_header *header)
{
    begin_frame(body, bytes, mtu, header->type);
    mobc_put(body, header->database);
    mobc_put(body, header->epoch);
    if (header->type < MOBC_FRAME_REQUEST) {
        mobc_put(body, header->sender);
        mobc_put(body, header->sequence);
        mobc_put(body, header->stamp);
    }
}

void mobc_request_begin(mobc_writer *body, uint8_t *bytes, size_t mtu, uint32_t database,
                        uint32_t epoch)
{
    begin_frame(body, bytes, mtu, MOBC_FRAME_REQUEST);
    mobc_put(body, database);
    mobc_put(body, epoch);
}

size_t mobc_frame_seal(const mobc_writer *body, uint8_t *bytes)
{
    size_t size = (size_t)(body->at - bytes);
    uint32_t crc = mobc_crc32(0, bytes, size);
    for (unsigned i = 0; i < MOBC_CRC_SIZE; i++, crc >>= 8)
        bytes[size++] = (uint8_t)crc;
    return size;
}

uint8_t *mobc_section_begin(mobc_writer *out, uint32_t tag)
{
    uint8_t *section = out->at;
    mobc_put(out, tag);
    mobc_put_padded(out, SECTION_HEAD - 1, 0);
    return section;
}

bool mobc_section_end(mobc_writer *out, uint8_t *section)
{
    size_t size = (size_t)(out->at - section) - SECTION_HEAD;
    if (out->full || size == 0 || size > SECTION_MAX) {
        out->at = section;
        out->full = false;
        return false;
    }
    section[1] |= size & 0x7f;
    section[2] = (uint8_t)(size >> 7);
    return true;
}

uint32_t mobc_section_next(mobc_reader *body, mobc_reader *section)
{
    uint32_t tag = mobc_get32(body);
    section->at = mobc_get_bytes(body, mobc_get32(body));
    section->end = body->at;
    section->bad = body->bad;
    return tag;
}
