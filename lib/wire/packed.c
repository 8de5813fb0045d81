#include "wire/packed.h"

void mobc_parts_open(mobc_parts *parts, const mobc_frame *frame)
{
    parts->part = *frame;
    parts->part.header.sequence--;
    parts->rest = frame->body;
    uint32_t first = mobc_get32(&parts->rest);
    parts->is_outdated = first & MOBC_PACKED_OUTDATED;
    parts->grid_points = first >> 1;
    if (parts->grid_points > MOBC_MAX_GRID_POINTS || !mobc_unread(&parts->rest))
        parts->rest.bad = true;
}

bool mobc_parts_next(mobc_parts *parts)
{
    mobc_reader *in = &parts->rest;
    mobc_header *header = &parts->part.header;
    if (!mobc_has_more(in))
        return false;
    uint32_t lead = *in->at++;
    header->type = lead & ~MOBC_PART_HAS_HEADER;
    header->sequence++;
    if (lead & MOBC_PART_HAS_HEADER) {
        header->sequence = mobc_get(in);
        header->stamp = mobc_get(in);
    }
    parts->part.body.at = mobc_get_bytes(in, mobc_get32(in));
    parts->part.body.end = in->at;
    if (header->type >= MOBC_FRAME_REQUEST || header->type == MOBC_FRAME_PACKED ||
        header->sequence - 1 >= MOBC_MAX_SEQUENCE || header->stamp == UINT64_MAX)
        in->bad = true;
    return !in->bad;
}
