#include "server/packer.h"

#define REPORT_HAS_SCHEDULE 1u

uint32_t mobc_report_ticks(const mobc_report_times *times, uint64_t from, uint64_t until)
{
    return (uint32_t)mobc_min((until - mobc_min(from, until)) >> MOBC_TICK_SHIFT, times->max_ticks);
}

mobc_packer *mobc_packer_lay_out(mobc_block *block, uint32_t mtu, uint32_t grid_points)
{
    mobc_packer *packer = mobc_take(block, sizeof *packer);
    uint8_t *buffer = mobc_take(block, mtu);
    if (packer)
        *packer = (mobc_packer){.buffer = buffer, .mtu = mtu, .grid_points = grid_points};
    return packer;
}

static uint32_t grid_field_size(uint32_t grid_points)
{
    return mobc_number_size(grid_points << 1);
}

uint32_t mobc_packer_overhead(uint32_t mtu, uint32_t grid_points)
{
    return grid_field_size(grid_points) + 1 + mobc_number_size(mtu);
}

static bool part_needs_header(const mobc_packing *packing, const mobc_header *header)
{
    const mobc_header *last = &packing->last;
    return packing->count &&
           (header->sequence != last->sequence + 1 || header->stamp != last->stamp);
}

uint32_t mobc_packer_room(const mobc_packer *packer, const mobc_header *header)
{
    uint32_t used = packer->packing.air_size + 1 + mobc_number_size(packer->mtu);
    if (part_needs_header(&packer->packing, header))
        used += mobc_number_size(header->sequence) + mobc_number_size(header->stamp);
    return packer->mtu - mobc_min32(used, packer->mtu);
}

static void write_part(mobc_writer *out, const mobc_packing *packing, const mobc_frame *part)
{
    const mobc_header *header = &part->header;
    bool has_header = part_needs_header(packing, header);
    mobc_put(out, header->type | (has_header ? MOBC_PART_HAS_HEADER : 0));
    if (has_header) {
        mobc_put(out, header->sequence);
        mobc_put(out, header->stamp);
    }
    mobc_put(out, mobc_unread(&part->body));
    mobc_put_bytes(out, part->body.at, mobc_unread(&part->body));
}

bool mobc_packer_add(mobc_packer *packer, const uint8_t *frame, size_t size, size_t air_size,
                     const mobc_report_times *times)
{
    mobc_packing packing = packer->packing;
    mobc_frame part;
    if (mobc_frame_open(&part, frame, size) != MOBCACHE_OK || (times && packing.count))
        return false;
    uint8_t *start = packer->buffer + packing.size;
    mobc_writer out = {start, packer->buffer + packer->mtu, false};
    write_part(&out, &packing, &part);
    if (packing.count++ == 0) {
        packing.first = part.header;
        packing.air_size =
            (uint32_t)(size - mobc_unread(&part.body)) + grid_field_size(packer->grid_points);
    }
    if (times) {
        packing.has_report = true;
        packing.times = *times;
    }
    uint32_t part_size = (uint32_t)(out.at - start), excess = (uint32_t)(air_size - size);
    packing.size += part_size;
    packing.excess += excess;
    packing.air_size += part_size + excess;
    packing.last = part.header;
    packing.is_perishable |= part.header.type == MOBC_FRAME_HOT;
    if (out.full || packing.air_size > packer->mtu)
        return false;
    packer->packing = packing;
    return true;
}

void mobc_packer_go_back(mobc_packer *packer, const mobc_packing *packing)
{
    packer->packing = *packing;
}

void mobc_packer_clear(mobc_packer *packer)
{
    packer->packing = (mobc_packing){0};
}

/* Where the fields of the first part start in the buffer. The last two are a report's. */
typedef struct {
    uint32_t length, body;
    uint32_t flags, ticks;
} mobc_part_offsets;

static mobc_part_offsets find_first_part(const mobc_packer *packer)
{
    mobc_part_offsets offsets = {.length = 1};
    mobc_reader in = {packer->buffer + 1, packer->buffer + packer->packing.size, false};
    mobc_get(&in);
    offsets.body = (uint32_t)(in.at - packer->buffer);
    mobc_get(&in);
    offsets.flags = (uint32_t)(in.at - packer->buffer);
    mobc_get(&in);
    offsets.ticks = (uint32_t)(in.at - packer->buffer);
    return offsets;
}

void mobc_packer_cancel_schedule(mobc_packer *packer)
{
    mobc_packing *packing = &packer->packing;
    mobc_part_offsets offsets = find_first_part(packer);
    uint8_t *buffer = packer->buffer;
    uint32_t width = packing->times.ticks_width, field = offsets.ticks + width;
    mobc_reader old_length = {buffer + offsets.length, buffer + offsets.body, false};
    mobc_writer new_length = {buffer + offsets.length, buffer + offsets.body, false};
    mobc_put_padded(&new_length, offsets.body - offsets.length, mobc_get(&old_length) - width);
    buffer[offsets.flags] &= (uint8_t)~REPORT_HAS_SCHEDULE;
    packing->size -= width;
    packing->air_size -= width;
    memmove(buffer + field, buffer + field + width, (size_t)(packing->size - field));
}

void mobc_packer_note_refusal(mobc_packer *packer)
{
    packer->packing.is_outdated |= packer->packing.is_perishable;
}

void mobc_packer_note_change(mobc_packer *packer)
{
    packer->packing.is_outdated = packer->packing.count != 0;
}

/* A lone message goes in a frame of its own type, unless the frame has more to say. */
static bool needs_packed_frame(const mobc_packer *packer)
{
    const mobc_packing *packing = &packer->packing;
    return packing->count > 1 || packing->is_outdated ||
           (packing->has_report && packer->grid_points);
}

uint32_t mobc_packer_air_size(const mobc_packer *packer)
{
    if (needs_packed_frame(packer))
        return packer->packing.air_size;
    return packer->packing.air_size - grid_field_size(packer->grid_points) -
           find_first_part(packer).body;
}

static void fill_in_report_times(mobc_packer *packer, uint64_t ends_at)
{
    const mobc_report_times *times = &packer->packing.times;
    mobc_part_offsets offsets = find_first_part(packer);
    mobc_writer out = {packer->buffer + offsets.ticks, packer->buffer + packer->mtu, false};
    mobc_put_padded(&out, times->ticks_width, mobc_report_ticks(times, ends_at, times->next_at));
    if (packer->buffer[offsets.flags] & REPORT_HAS_SCHEDULE)
        mobc_put_padded(&out, times->ticks_width,
                        mobc_report_ticks(times, ends_at, times->schedule_at));
}

size_t mobc_packer_write(mobc_packer *packer, uint8_t *frame, uint64_t ends_at)
{
    const mobc_packing *packing = &packer->packing;
    if (packing->has_report)
        fill_in_report_times(packer, ends_at);
    bool is_packed = needs_packed_frame(packer);
    mobc_header header = packing->first;
    if (is_packed)
        header.type = MOBC_FRAME_PACKED;

    mobc_writer out;
    mobc_frame_begin(&out, frame, (size_t)packer->mtu, &header);
    if (is_packed)
        mobc_put(&out,
                 packer->grid_points << 1 | (packing->is_outdated ? MOBC_PACKED_OUTDATED : 0));
    uint32_t skipped = is_packed ? 0 : find_first_part(packer).body;
    mobc_put_bytes(&out, packer->buffer + skipped, (size_t)(packing->size - skipped));
    return mobc_frame_seal(&out, frame);
}
