/* A frame with any malformed part must have no effect. So each frame is read twice by the same
 * functions: first with `self` as NULL, which only checks it, and then to apply it. A message that
 * is not fresh is read with NULL too. Each function notes a fault in its reader's `bad`. */
#include "nano/uplink.h"
#include "nano/values.h"
#include "wire/fragment.h"
#include "wire/packed.h"
#include "wire/run.h"
#include "wire/values.h"

static nano_ticks nano_get_ticks(mobc_reader *in)
{
    uint32_t ticks = mobc_get32(in);
    in->bad |= ticks > MOBC_MAX_TICKS;
    return (nano_ticks)(ticks & MOBC_MAX_TICKS);
}

/* ---- Reports ---- */

/* Returns a bit of the bytes that `in` has yet to read. Past their end, every bit is 1. */
static unsigned nano_bit_at(mobc_reader *in, uint32_t position)
{
    if (position / 8 < mobc_unread(in))
        return in->at[position / 8] >> position % 8 & 1;
    in->bad = true;
    return 1;
}

static void nano_read_run(nano_client *self, mobc_reader *in)
{
    uint32_t gaps = mobc_get32(in);
    uint64_t id = mobc_get(in);
    uint32_t width = gaps ? mobc_get32(in) : 0;
    in->bad |= width > MOBC_RUN_MAX_LOW_WIDTH || gaps / 8 > mobc_unread(in);

    /* These are the positions of the next gap's low bits, and of its high part. */
    uint32_t low = 0, high = (gaps * width + 7) / 8 * 8;
    while (!in->bad) {
        if (self)
            mobc_nano_take_listed(self, id);
        if (!gaps--)
            break;
        uint32_t high_part = 0;
        while (!nano_bit_at(in, high++))
            high_part++;
        id += ((uint64_t)high_part << width) + 1;
        for (uint32_t i = 0; i < width; i++)
            id += (uint64_t)nano_bit_at(in, low++) << i;
    }
    /* The bits after the last 1 must be zero. */
    for (; high % 8; high++)
        in->bad |= nano_bit_at(in, high);
    mobc_get_bytes(in, high / 8);
}

static void nano_read_layers(nano_client *self, mobc_frame *report, bool is_last)
{
    mobc_reader *in = &report->body;
    uint64_t last_depth = 0;
    while (mobc_has_more(in)) {
        uint64_t depth = mobc_get(in);
        in->bad |= depth < last_depth || depth > report->header.stamp;
        last_depth = depth;
        if (self)
            mobc_nano_take_bound(self, report->header.stamp - depth, report->header.stamp);
        if (!mobc_unread(in))
            return;
        nano_read_run(self, in);
    }
    in->bad |= is_last;
}

static void nano_read_timing(mobc_frame *report, nano_timing *timing)
{
    mobc_reader *in = &report->body;
    uint32_t flags = mobc_get32(in);
    in->bad |= flags >> 2 >= UINT8_MAX;
    timing->next = nano_get_ticks(in);
    timing->schedule = flags & 1 ? nano_get_ticks(in) : NANO_STOPPED;
    if (report->header.type == MOBC_FRAME_IR) {
        uint64_t period_us = mobc_period_of_field(mobc_get(in));
        uint32_t reports = mobc_get32(in), window = mobc_get32(in);
        timing->slack = nano_get_ticks(in);
        in->bad |= reports - 1 >= UINT8_MAX || window - 1 >= UINT8_MAX ||
                   period_us >> MOBC_TICK_SHIFT >= MOBC_MAX_TICKS / reports;
        timing->period = (nano_ticks)(period_us >> MOBC_TICK_SHIFT & MOBC_MAX_TICKS);
        timing->reports = (uint8_t)reports;
    }
}

/* Takes the start of a report, and says whether the report may be applied. */
static bool nano_start_report(nano_client *self, const mobc_parts *parts, nano_freshness freshness,
                              const nano_timing *timing)
{
    const mobc_header *report = &parts->part.header;
    if (freshness != NANO_FRESH) {
        bool is_lost = self->missed >= NANO_LOST_AFTER;
        if (freshness == NANO_REPEATED || !mobc_nano_hear_rival(self, report, is_lost))
            return false;
        if (is_lost || self->follows_rival)
            mobc_nano_follow_report(self, timing, true);
        if (!timing->period ||
            !mobc_nano_fall_back(self, report, freshness, timing->period * timing->reports))
            return false;
        mobc_nano_hear(self, report);
    }
    mobc_nano_follow_report(self, timing, false);
    if (parts->is_outdated)
        return false;
    if (!self->report_sequence)
        mobc_nano_note_new_history(self);
    mobc_nano_note_report(self, timing->reports);
    mobc_nano_begin_report(self, report);
    return true;
}

/* Says whether it applied the fragment. */
static bool nano_read_report(nano_client *self, mobc_parts *parts, nano_freshness freshness)
{
    mobc_frame *report = &parts->part;
    nano_timing timing = {.grid_points = (uint16_t)parts->grid_points, .is_fleet = parts->is_fleet};
    uint32_t place = mobc_get32(&report->body), index = place / 2;
    if (index == 0)
        nano_read_timing(report, &timing);
    if (self && !(index == 0 ? nano_start_report(self, parts, freshness, &timing)
                             : mobc_nano_is_next_fragment(self, &report->header, index)))
        self = NULL;

    nano_read_layers(self, report, place % 2);
    if (!self)
        return false;
    mobc_nano_end_fragment(self, &report->header, place % 2);
    /* Where frames are packed, a call for statuses comes in the IR's own frame. */
    if (index == 0 && !parts->is_repeat)
        mobc_nano_begin_period(self, &timing, timing.reports && !parts->rest.end);
    return true;
}

/* ---- Values ---- */

static void nano_offer_value(nano_client *self, uint64_t id, int32_t size, const uint8_t *bytes)
{
    nano_item *item = self ? mobc_nano_find(self, id) : NULL;
    if (item) {
        mobc_nano_take_value(self, item, size, bytes);
        mobc_nano_note_value(self, item);
    }
}

static void nano_read_item(nano_client *self, mobc_frame *message)
{
    mobc_reader *in = &message->body;
    uint64_t id = mobc_get(in);
    uint32_t size = mobc_get32(in);
    uint32_t nominal_size = size + mobc_get32(in);
    in->bad |= mobc_get(in) > message->header.stamp; /* the age */
    mobc_get_bytes(in, 1);                           /* the update gap */
    uint32_t piece = mobc_get32(in), index = mobc_get32(in);
    in->bad |= nominal_size < size || nominal_size > MOBCACHE_MAX_ITEM || !piece;
    if (index) {
        in->at = in->end; /* The first fragment says all that this client can use. */
        return;
    }
    const uint8_t *bytes = mobc_get_bytes(in, mobc_min32(size, piece));
    nano_offer_value(self, id, size <= piece ? (int32_t)size : MOBCACHE_TOO_LARGE, bytes);
}

static void nano_read_absent(nano_client *self, mobc_reader *in)
{
    uint64_t id = mobc_get(in);
    uint32_t reason = mobc_get32(in);
    in->bad |= reason > 1;
    nano_offer_value(self, id, reason ? MOBCACHE_TOO_LARGE : MOBCACHE_NOT_FOUND, NULL);
}

static void nano_read_values(nano_client *self, mobc_reader *in)
{
    uint64_t id = mobc_get(in);
    uint32_t size_field = mobc_get32(in);
    for (;;) {
        const uint8_t *bytes = mobc_get_bytes(in, size_field ? size_field - 1 : 0);
        nano_offer_value(self, id, size_field ? (int32_t)(size_field - 1) : MOBCACHE_NOT_FOUND,
                         bytes);
        if (!mobc_has_more(in))
            return;
        uint64_t step = mobc_get(in), next_id = id + 1 + step / 2;
        in->bad |= next_id <= id;
        id = next_id;
        if (step % 2)
            size_field = mobc_get32(in);
    }
}

/* ---- What is still to come ---- */

static void nano_read_schedule(nano_client *self, mobc_reader *in)
{
    uint32_t has_more = mobc_get32(in);
    in->bad |= has_more > 1;
    nano_ticks from = NANO_STOPPED, until = NANO_STOPPED, time = 0;
    while (mobc_has_more(in)) {
        uint64_t id = mobc_get(in);
        nano_ticks start = time;
        time += (nano_ticks)mobc_min32(mobc_get32(in), MOBC_MAX_TICKS - (uint32_t)time);
        const nano_item *item = self ? mobc_nano_find(self, id) : NULL;
        if (item && item->standing != NANO_CURRENT) {
            from = nano_min(from, start);
            until = time;
        }
    }
    if (has_more) {
        from = nano_min(from, time);
        until = time;
    }
    if (self)
        mobc_nano_expect_frames(self, from, until);
}

static void nano_read_backlog(nano_client *self, mobc_reader *in)
{
    uint32_t shift = mobc_get32(in);
    uint64_t from = mobc_get(in), to = from + mobc_get(in), last = to + mobc_get(in);
    nano_ticks ends = nano_get_ticks(in);
    in->bad |=
        shift > MOBC_BACKLOG_MAX_SHIFT || to < from || last < to || last > UINT64_MAX >> shift;
    for (unsigned i = 0; self && i < self->item_count; i++) {
        nano_item *item = mobc_nano_item(self, i);
        uint64_t unit = item->id >> shift;
        if (item->standing != NANO_CURRENT && unit >= from && unit <= last)
            mobc_nano_await_sweep(self, item, unit <= to ? ends : 0);
    }
}

static void nano_read_call(nano_client *self, mobc_reader *in)
{
    in->bad |= !mobc_call_is_sound(*in);
    if (self && mobc_call_lists(*in, self->device))
        mobc_nano_note_call(self);
    in->at = in->end;
}

/* ---- Frames ---- */

/* Reads a frame that is not packed, or one part. Says whether it applied some of a report. */
static bool nano_read_message(nano_client *self, mobc_parts *parts)
{
    mobc_frame *message = &parts->part;
    nano_freshness freshness = self ? mobc_nano_hear(self, &message->header) : NANO_FRESH;
    if (message->header.type == MOBC_FRAME_IR || message->header.type == MOBC_FRAME_UIR)
        return nano_read_report(self, parts, freshness);

    /* An outdated frame vouches for nothing, so the client takes it as lost. */
    if (freshness != NANO_FRESH || parts->is_outdated)
        self = NULL;
    mobc_reader *in = &message->body;
    if (message->header.type == MOBC_FRAME_ITEM)
        nano_read_item(self, message);
    else if (message->header.type == MOBC_FRAME_ABSENT)
        nano_read_absent(self, in);
    else if (message->header.type == MOBC_FRAME_VALUES)
        nano_read_values(self, in);
    else if (message->header.type == MOBC_FRAME_SCHEDULE)
        nano_read_schedule(self, in);
    else if (message->header.type == MOBC_FRAME_BACKLOG)
        nano_read_backlog(self, in);
    else if (message->header.type == MOBC_FRAME_CALL)
        nano_read_call(self, in);
    else
        in->at = in->end;
    return false;
}

/* Checks the frame's header and CRC, and leaves its first message in `parts->part`. */
static mobcache_status nano_open_frame(const nano_client *self, mobc_parts *parts,
                                       const uint8_t *bytes, size_t size)
{
    const mobc_header *header = &parts->part.header;
    *parts = (mobc_parts){0};
    mobcache_status status = mobc_frame_open(&parts->part, bytes, size);
    if (status != MOBCACHE_OK)
        return status;
    if (header->database != self->database || header->type >= MOBC_FRAME_REQUEST)
        return MOBCACHE_FOREIGN;
    if (mobc_frame_has_parts(header->type)) {
        mobc_parts_open(parts, &parts->part);
        mobc_parts_next(parts);
    }
    return parts->rest.bad || !header->epoch ? MOBCACHE_MALFORMED : MOBCACHE_OK;
}

/* Reads every message of an opened frame. Says whether they are all well formed. */
static bool nano_read_messages(nano_client *self, mobc_parts *parts)
{
    bool has_report = false;
    do {
        has_report |= nano_read_message(self, parts);
        if (parts->part.body.bad || mobc_unread(&parts->part.body))
            return false;
    } while (mobc_parts_next(parts));
    if (has_report)
        mobc_nano_note_confirmation(self);
    return !parts->rest.bad;
}

mobcache_status mobcache_nano_receive(mobcache_nano *nano, uint64_t now_us, const uint8_t *frame,
                                      size_t size)
{
    nano_client *self = mobc_nano_of(nano);
    if (!self || !frame)
        return MOBCACHE_INVALID;
    mobc_nano_set_clock(self, now_us);
    mobc_parts parts;
    /* The first pass only checks the frame. */
    for (nano_client *target = NULL;; target = self) {
        mobcache_status status = nano_open_frame(self, &parts, frame, size);
        if (status != MOBCACHE_OK)
            return status;
        if (target)
            mobc_nano_begin_frame(self);
        if (!nano_read_messages(target, &parts))
            return MOBCACHE_MALFORMED;
        if (target)
            break;
    }
    mobc_nano_end_frame(self);
    return parts.part.header.epoch == self->epoch ? MOBCACHE_OK : MOBCACHE_FOREIGN;
}
