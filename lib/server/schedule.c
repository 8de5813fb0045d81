#include "server/schedule.h"

/* A schedule frame that is being written. */
typedef struct {
    mobc_writer out;
    uint64_t length_us; /* The items that it lists so far take this long. */
    bool has_follow_up; /* Another schedule will follow those items. */
} mobc_announcement;

void mobc_scheduler_init(mobc_scheduler *scheduler, mobc_downlink *link,
                         mobc_item_requests *requests, mobc_transfers *transfers)
{
    *scheduler = (mobc_scheduler){.link = link, .requests = requests, .transfers = transfers};
}

bool mobc_scheduler_has_items(const mobc_scheduler *scheduler, bool after_ir)
{
    return scheduler->transfers->count || scheduler->planned ||
           mobc_item_requests_any_due(scheduler->requests, after_ir);
}

static uint32_t ticks_rounded_up(uint64_t us)
{
    return (uint32_t)mobc_min((us + (1u << MOBC_TICK_SHIFT) - 1) >> MOBC_TICK_SHIFT, UINT32_MAX);
}

static uint32_t ticks_of_traffic(const mobc_scheduler *scheduler, mobc_traffic traffic)
{
    return ticks_rounded_up(mobc_downlink_most_air_us(scheduler->link, traffic));
}

/* Moves the next request into the plan. It leaves its queue at once, because a client that asks
 * later has not heard this schedule and needs a broadcast of its own. */
static bool extend_plan(mobc_scheduler *scheduler, bool priority_only)
{
    uint64_t id;
    while (mobc_item_requests_take(scheduler->requests, priority_only, &id)) {
        mobc_traffic traffic;
        if (mobc_transfers_measure(scheduler->transfers, id, &traffic)) {
            scheduler->ids[scheduler->planned] = id;
            scheduler->ticks[scheduler->planned++] = ticks_of_traffic(scheduler, traffic);
            return true;
        }
    }
    return false;
}

static void remove_first_planned(mobc_scheduler *scheduler)
{
    scheduler->next_start_at += (uint64_t)scheduler->ticks[0] << MOBC_TICK_SHIFT;
    scheduler->cleared--;
    scheduler->planned--;
    memmove(scheduler->ids, scheduler->ids + 1, scheduler->planned * sizeof *scheduler->ids);
    memmove(scheduler->ticks, scheduler->ticks + 1, scheduler->planned * sizeof *scheduler->ticks);
}

void mobc_scheduler_begin_period(mobc_scheduler *scheduler, bool is_for_items)
{
    scheduler->cleared = 0;
    scheduler->follow_up_at = 0;
    scheduler->is_starved = !is_for_items && mobc_scheduler_has_items(scheduler, false);
}

/* Lists an item, and says whether the frame had room for it. */
static bool announce_item(const mobc_downlink *link, mobc_announcement *announcement, uint64_t id,
                          uint32_t ticks)
{
    /* What runs past the period's end is announced again in the next. */
    uint64_t left_us = link->report_at - link->clock.now - announcement->length_us;
    ticks = mobc_min32(ticks, ticks_rounded_up(left_us));
    if (mobc_number_size(id) + mobc_number_size(ticks) > mobc_room(&announcement->out))
        return false;
    mobc_put(&announcement->out, id);
    mobc_put(&announcement->out, ticks);
    announcement->length_us += (uint64_t)ticks << MOBC_TICK_SHIFT;
    return true;
}

static bool period_has_room(const mobc_downlink *link, const mobc_announcement *announcement)
{
    uint64_t size = (uint64_t)(announcement->out.at - link->frame);
    return link->clock.now + mobc_downlink_schedule_lead_us(link, size) + announcement->length_us <
           link->report_at;
}

/* Lists planned items, and plans more, until the period, the plan or the frame is full. Returns how
 * many it listed. */
static uint32_t announce_plan(mobc_scheduler *scheduler, mobc_announcement *announcement)
{
    uint32_t count = 0;
    for (; period_has_room(scheduler->link, announcement); count++) {
        if (count == MOBC_PLAN_SIZE) {
            announcement->has_follow_up = mobc_item_requests_any_due(scheduler->requests, false);
            break;
        }
        if (count == scheduler->planned && !extend_plan(scheduler, false))
            break;
        if (!announce_item(scheduler->link, announcement, scheduler->ids[count],
                           scheduler->ticks[count])) {
            announcement->has_follow_up = true;
            break;
        }
    }
    return count;
}

bool mobc_scheduler_announce(mobc_scheduler *scheduler, uint64_t *next)
{
    mobc_downlink *link = scheduler->link;
    const mobc_transfers *transfers = scheduler->transfers;
    mobc_announcement announcement = {0};
    mobc_downlink_begin(link, &announcement.out, MOBC_FRAME_SCHEDULE, transfers->history->stamp);
    uint8_t *follow_up_field = announcement.out.at;
    mobc_put(&announcement.out, 0);

    if (transfers->count)
        announce_item(link, &announcement, transfers->current.piece.id,
                      ticks_of_traffic(scheduler, mobc_transfer_remaining(&transfers->current)));
    uint64_t plan_offset_us = announcement.length_us;
    uint32_t count = announce_plan(scheduler, &announcement);
    *follow_up_field = announcement.has_follow_up;
    if (!mobc_downlink_send_message(link, &announcement.out, next))
        return false;

    scheduler->cleared = count;
    scheduler->next_start_at = link->free_at + plan_offset_us;
    scheduler->follow_up_at =
        announcement.has_follow_up ? link->free_at + announcement.length_us : 0;
    return true;
}

bool mobc_scheduler_clear_priority_item(mobc_scheduler *scheduler)
{
    if (scheduler->planned || !extend_plan(scheduler, true))
        return false;
    scheduler->cleared = 1;
    scheduler->next_start_at = 0;
    return true;
}

bool mobc_scheduler_is_sending(const mobc_scheduler *scheduler)
{
    return scheduler->transfers->count || scheduler->cleared;
}

uint64_t mobc_scheduler_send(mobc_scheduler *scheduler)
{
    uint64_t next;
    mobcache_status status;
    if (scheduler->transfers->count) {
        status = mobc_transfers_continue(scheduler->transfers, &next);
    } else if (scheduler->next_start_at > scheduler->link->clock.now) {
        return scheduler->next_start_at;
    } else {
        status = mobc_transfers_begin(scheduler->transfers, scheduler->ids[0], &next);
        if (status == MOBCACHE_OK || status == MOBCACHE_IO)
            remove_first_planned(scheduler);
    }
    if (status == MOBCACHE_OK)
        scheduler->is_starved = false;
    return next;
}

bool mobc_scheduler_verify(const mobc_scheduler *scheduler)
{
    return scheduler->cleared <= scheduler->planned && scheduler->planned <= MOBC_PLAN_SIZE;
}
