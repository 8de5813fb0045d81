#include "wire/values.h"

#include "wire/fragment.h"

/* A backlog is written with at most this many units, so that each difference takes two bytes. */
#define BACKLOG_MAX_UNITS 0x3fffu

void mobc_values_open(mobc_values *values, const mobc_frame *frame)
{
    *values = (mobc_values){.rest = frame->body, .stamp = frame->header.stamp};
    values->rest.bad |= !mobc_unread(&values->rest);
}

bool mobc_values_next(mobc_values *values, mobc_piece *item)
{
    mobc_reader *in = &values->rest;
    mobc_values_cursor *cursor = &values->cursor;
    if (!mobc_has_more(in))
        return false;
    uint64_t number = mobc_get(in);
    uint64_t id = cursor->has_entry ? cursor->id + 1 + number / 2 : number;
    if (!cursor->has_entry || number % 2)
        cursor->size_field = mobc_get32(in);
    in->bad |= cursor->has_entry && id <= cursor->id;
    cursor->id = id;
    cursor->has_entry = true;

    *item = (mobc_piece){.id = id, .status = MOBCACHE_NOT_FOUND};
    if (cursor->size_field) {
        uint32_t size = cursor->size_field - 1;
        item->status = MOBCACHE_OK;
        item->changed_at = values->stamp;
        item->shape = (mobc_shape){size, size, mobc_default(size, 1)};
        item->count = 1;
        item->byte_count = size;
        item->bytes = mobc_get_bytes(in, size);
    }
    return !in->bad;
}

bool mobc_values_are_sound(const mobc_frame *frame)
{
    mobc_values values;
    mobc_piece item;
    mobc_values_open(&values, frame);
    while (mobc_values_next(&values, &item))
        continue;
    return !values.rest.bad;
}

static bool entry_gives_size(const mobc_values_cursor *cursor, uint32_t size_field)
{
    return !cursor->has_entry || size_field != cursor->size_field;
}

/* The first field of an entry: its id, or its step from the entry before. */
static uint64_t entry_number(const mobc_values_cursor *cursor, uint64_t id, uint32_t size_field)
{
    return cursor->has_entry ? 2 * (id - cursor->id - 1) + entry_gives_size(cursor, size_field)
                             : id;
}

uint32_t mobc_values_measure(mobc_values_cursor *cursor, uint64_t id, uint32_t size_field)
{
    if (cursor->has_entry && id - cursor->id - 1 > UINT64_MAX / 2)
        return UINT32_MAX;
    uint32_t size = mobc_number_size(entry_number(cursor, id, size_field));
    if (entry_gives_size(cursor, size_field))
        size += mobc_number_size(size_field);
    *cursor = (mobc_values_cursor){id, size_field, true};
    return size_field ? size + size_field - 1 : size;
}

bool mobc_values_write(mobc_writer *out, mobc_values_cursor *cursor, uint64_t id,
                       uint32_t size_field, const uint8_t *value)
{
    mobc_values_cursor after = *cursor;
    if (mobc_values_measure(&after, id, size_field) > mobc_room(out))
        return false;
    mobc_put(out, entry_number(cursor, id, size_field));
    if (entry_gives_size(cursor, size_field))
        mobc_put(out, size_field);
    if (size_field)
        mobc_put_bytes(out, value, (size_t)(size_field - 1));
    *cursor = after;
    return true;
}

bool mobc_backlog_open(mobc_backlog *backlog, mobc_reader body)
{
    uint32_t shift = mobc_get32(&body);
    uint64_t from = mobc_get(&body);
    uint64_t to = from + mobc_get(&body);
    uint64_t last = to + mobc_get(&body);
    uint32_t ends_ticks = mobc_get32(&body);
    if (body.bad || mobc_unread(&body) || shift > MOBC_BACKLOG_MAX_SHIFT || to < from ||
        last < to || last > UINT64_MAX >> shift || ends_ticks > MOBC_MAX_TICKS)
        return false;
    uint64_t low_bits = ((uint64_t)1 << shift) - 1;
    *backlog =
        (mobc_backlog){from << shift, to << shift | low_bits, last << shift | low_bits, ends_ticks};
    return true;
}

bool mobc_backlog_write(mobc_writer *out, const mobc_backlog *backlog)
{
    for (uint32_t shift = 0; shift <= MOBC_BACKLOG_MAX_SHIFT; shift++) {
        uint64_t from = backlog->from >> shift, to = backlog->to >> shift;
        uint64_t last = backlog->last >> shift;
        mobc_writer trial = *out;
        if (last - from <= BACKLOG_MAX_UNITS && mobc_put(&trial, shift) && mobc_put(&trial, from) &&
            mobc_put(&trial, to - from) && mobc_put(&trial, last - to) &&
            mobc_put(&trial, backlog->ends_ticks)) {
            *out = trial;
            return true;
        }
    }
    return false;
}
