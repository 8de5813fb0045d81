#include "client/schedule.h"

static uint16_t hash_of_id(uint64_t id)
{
    uint32_t half = (uint32_t)(id + (id >> 32));
    return (uint16_t)(half + (half >> 16));
}

bool mobc_schedule_is_sound(mobc_reader body)
{
    if (mobc_get32(&body) > 1)
        return false;
    while (mobc_has_more(&body)) {
        mobc_get(&body);
        mobc_get32(&body);
    }
    return !body.bad;
}

void mobc_schedule_announce(mobc_schedule *self, mobc_ticks at, const mobc_timing *timing)
{
    self->due_at = timing->has_schedule ? at + timing->schedule_ticks : 0;
    self->backlog &= timing->has_schedule;
}

static mobc_window *open_window(mobc_schedule *self, mobc_ticks start)
{
    /* With no window to spare, the last one stretches. */
    if (self->window_count < MOBC_WINDOWS)
        self->windows[self->window_count++].start = start;
    return &self->windows[self->window_count - 1];
}

void mobc_schedule_hear(mobc_schedule *self, const mobc_sync *sync, const mobc_frame *frame,
                        mobc_ticks at, mobc_choose_fn choose, void *context)
{
    /* Where two cells are in range, one's schedule must not close a window of the other's. */
    uint16_t sender = (uint16_t)frame->header.sender;
    if (sender != self->sender && self->window_count &&
        at <= self->heard_at + self->windows[0].end + sync->slack)
        return;
    self->sender = sender;

    mobc_reader body = frame->body;
    bool more = mobc_get32(&body);
    mobc_ticks offset = 0, listed = 0;
    uint32_t sequence = (uint32_t)frame->header.sequence;
    /* An item that ends this close to the next report has been cut short by it. */
    mobc_ticks full_at = sync->report_at - sync->slack / 8;
    bool carried_over = self->backlog;
    self->heard_at = at;
    self->window_count = 0;
    while (mobc_has_more(&body)) {
        uint64_t id = mobc_get(&body);
        mobc_ticks start = offset;
        sequence++;
        listed = mobc_min32(listed + mobc_min32(mobc_get32(&body), sync->period), MOBC_MAX_TICKS);
        offset = mobc_sync_local_span(sync, listed);
        mobc_ticks ends_at = at + offset;
        /* An item that straddles a report is announced in two parts. */
        self->backlog = ends_at >= full_at;
        bool is_part = self->backlog || (carried_over && !start);
        if (choose(context, ends_at, id, is_part ? 0 : (offset - start) << MOBC_TICK_SHIFT)) {
            mobc_window *window = open_window(self, start);
            window->id_hash = hash_of_id(id);
            window->sequence = (uint16_t)sequence;
            window->end = offset;
        }
    }
    self->due_at = more ? at + offset : 0;
}

void mobc_schedule_allow_for_delay(mobc_schedule *self, const mobc_sync *sync,
                                   const mobc_header *header, mobc_ticks at)
{
    /* An item that comes before a period's first schedule means that the schedule was lost. */
    bool is_item = header->type == MOBC_FRAME_ITEM || header->type == MOBC_FRAME_ABSENT;
    if (self->due_at && self->due_at < at && (!is_item || self->heard_at >= sync->synced_at))
        self->due_at = at;
    if (!is_item || at <= self->heard_at)
        return;

    mobc_ticks elapsed = at - self->heard_at;
    mobc_window *window = self->windows;
    for (uint32_t left = self->window_count; left; left--, window++) {
        bool still_to_come = (uint16_t)(window->sequence - header->sequence) <= UINT16_MAX / 2;
        if (still_to_come && window->end < elapsed)
            window->end = elapsed;
    }
}

void mobc_schedule_close_window(mobc_schedule *self, uint64_t id)
{
    const mobc_window *window = self->windows;
    for (uint32_t later = self->window_count; later--; window++) {
        if (window->id_hash == hash_of_id(id)) {
            self->window_count = (uint8_t)later;
            memmove(self->windows, window + 1, (size_t)later * sizeof *window);
            return;
        }
    }
}

void mobc_schedule_plan(const mobc_schedule *self, const mobc_sync *sync, mobc_plan *plan)
{
    if (plan->hears_offers)
        mobc_sync_listen_at(sync, plan, self->due_at);
    const mobc_window *window = self->windows;
    for (uint32_t left = self->window_count; left; left--, window++)
        mobc_sync_listen(sync, plan, self->heard_at + window->start, self->heard_at + window->end);
}
