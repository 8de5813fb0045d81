#include "client/schedule.h"

static uint16_t hash_of_id(uint64_t id)
{
    uint32_t half = (uint32_t)(id ^ id >> 32);
    return (uint16_t)(half ^ half >> 16);
}

bool mobc_schedule_is_sound(mobc_reader body)
{
    body.bad |= mobc_get32(&body) > 1;
    while (mobc_has_more(&body)) {
        mobc_get(&body);
        mobc_get32(&body);
    }
    return !body.bad;
}

void mobc_schedule_announce(mobc_schedule *self, const mobc_heard *heard, const mobc_timing *timing)
{
    self->due_at = timing->has_schedule ? heard->at + mobc_ticks_to_us(timing->schedule_ticks) : 0;
    self->backlog &= timing->has_schedule;
}

static mobc_window *open_window(mobc_schedule *self, uint32_t start_us)
{
    /* With no window to spare, the last one stretches. */
    if (self->window_count < MOBC_WINDOWS)
        self->windows[self->window_count++].start_us = start_us;
    return &self->windows[self->window_count - 1];
}

void mobc_schedule_hear(mobc_schedule *self, const mobc_sync *sync, const mobc_heard *heard,
                        mobc_choose_fn choose, void *context)
{
    mobc_reader body = heard->frame.body;
    bool more = mobc_get32(&body);
    uint32_t offset_us = 0;
    uint16_t sequence = (uint16_t)heard->frame.header.sequence;
    /* An item that ends this close to the next report has been cut short by it. */
    uint64_t full_at = sync->report_at - mobc_ticks_to_us(sync->cadence.slack_ticks) / 8;
    bool carried_over = self->backlog;
    self->heard_at = heard->at;
    self->window_count = 0;
    while (mobc_has_more(&body)) {
        uint64_t id = mobc_get(&body);
        uint32_t start_us = offset_us;
        sequence++;
        offset_us += mobc_get32(&body) << MOBC_TICK_SHIFT;
        uint64_t ends_at = heard->at + offset_us;
        /* An item that straddles a report is announced in two parts. */
        self->backlog = ends_at >= full_at;
        bool is_part = self->backlog || (carried_over && !start_us);
        if (choose(context, id, ends_at, is_part ? 0 : offset_us - start_us)) {
            mobc_window *window = open_window(self, start_us);
            window->id_hash = hash_of_id(id);
            window->sequence = sequence;
            window->end_us = offset_us;
        }
    }
    self->due_at = more ? heard->at + offset_us : 0;
}

void mobc_schedule_allow_for_delay(mobc_schedule *self, const mobc_sync *sync,
                                   const mobc_heard *heard)
{
    const mobc_header *header = &heard->frame.header;
    /* An item that comes before a period's first schedule means that the schedule was lost. */
    bool is_item = header->type == MOBC_FRAME_ITEM || header->type == MOBC_FRAME_ABSENT;
    if (self->due_at && (!is_item || self->heard_at >= sync->synced_at))
        mobc_raise_to(&self->due_at, heard->at);
    if (!is_item || heard->at <= self->heard_at)
        return;

    uint32_t elapsed_us = (uint32_t)(heard->at - self->heard_at);
    for (mobc_window *window = self->windows; window < self->windows + self->window_count;
         window++) {
        bool still_to_come = (uint16_t)(window->sequence - header->sequence) <= UINT16_MAX / 2;
        if (still_to_come && window->end_us < elapsed_us)
            window->end_us = elapsed_us;
    }
}

void mobc_schedule_close_window(mobc_schedule *self, uint64_t id)
{
    for (uint32_t i = 0; i < self->window_count; i++) {
        if (self->windows[i].id_hash == hash_of_id(id)) {
            self->window_count = (uint8_t)(self->window_count - i - 1);
            memmove(self->windows, self->windows + i + 1,
                    self->window_count * sizeof *self->windows);
            return;
        }
    }
}

void mobc_schedule_plan(const mobc_schedule *self, const mobc_sync *sync, mobc_plan *plan)
{
    if (plan->hears_offers)
        mobc_sync_listen(sync, plan, self->due_at, self->due_at);
    for (uint32_t i = 0; i < self->window_count; i++)
        mobc_sync_listen(sync, plan, self->heard_at + self->windows[i].start_us,
                         self->heard_at + self->windows[i].end_us);
}

void mobc_schedule_listen_to_extras(const mobc_schedule *self, const mobc_sync *sync,
                                    mobc_plan *plan)
{
    if (self->due_at && self->heard_at < sync->synced_at)
        mobc_sync_listen(sync, plan, sync->synced_at, self->due_at);
}
