#include "server/schedule.h"

/* A transport may refuse a frame because the read before it took too long, as a gateway does that
 * must keep in touch with its database. A read of this length is taken to be the cause. */
#define SCHEDULE_SLOW_READ_US 200000u

/* The flags of a planned item. */
enum {
    PLANNED_LONG = 1,         /* Priority items may interrupt it. */
    PLANNED_INTERRUPTION = 2, /* It is first in the plan, and goes ahead of the item under way. */
    PLANNED_POSTPONED = 4,    /* It has been moved to the back of the plan once. */
    PLANNED_PARTIAL = 8       /* Its request was partial. */
};

/* A planned item, outside the plan's arrays. */
typedef struct {
    uint64_t id;
    uint32_t ticks;
    uint8_t flags;
} mobc_planned_item;

/* A schedule frame that is being written. */
typedef struct {
    mobc_writer out;
    uint64_t length_us;                     /* The items that it lists so far take this long. */
    uint64_t resume_us[MOBC_MAX_TRANSFERS]; /* Each transfer on the stack has this offset. */
    bool ends_with_long_item;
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

static mobc_planned_item plan_item(const mobc_scheduler *scheduler, mobc_item_request request,
                                   mobc_traffic traffic)
{
    bool is_long = mobc_downlink_takes_long(scheduler->link, traffic);
    return (mobc_planned_item){
        .id = request.id,
        .ticks = ticks_of_traffic(scheduler, traffic),
        .flags = (is_long ? PLANNED_LONG : 0) | (request.is_partial ? PLANNED_PARTIAL : 0),
    };
}

/* Moves `count` planned items from one position to another. */
static void move_planned(mobc_scheduler *scheduler, uint32_t to, uint32_t from, uint32_t count)
{
    memmove(scheduler->ids + to, scheduler->ids + from, count * sizeof *scheduler->ids);
    memmove(scheduler->ticks + to, scheduler->ticks + from, count * sizeof *scheduler->ticks);
    memmove(scheduler->flags + to, scheduler->flags + from, count * sizeof *scheduler->flags);
}

static void insert_planned(mobc_scheduler *scheduler, uint32_t position, mobc_planned_item item)
{
    move_planned(scheduler, position + 1, position, scheduler->planned - position);
    scheduler->planned++;
    scheduler->ids[position] = item.id;
    scheduler->ticks[position] = item.ticks;
    scheduler->flags[position] = item.flags;
    if (position == 0)
        scheduler->refused_since = 0;
}

/* The items after it keep their announced times. */
static mobc_planned_item remove_first_planned(mobc_scheduler *scheduler)
{
    mobc_planned_item item = {scheduler->ids[0], scheduler->ticks[0], scheduler->flags[0]};
    move_planned(scheduler, 0, 1, --scheduler->planned);
    scheduler->cleared -= scheduler->cleared > 0;
    scheduler->next_start_at += (uint64_t)item.ticks << MOBC_TICK_SHIFT;
    scheduler->refused_since = 0;
    return item;
}

static bool first_planned_is(const mobc_scheduler *scheduler, uint8_t flag)
{
    return scheduler->planned && scheduler->flags[0] & flag;
}

/* Takes the next request whose item can be read. It leaves its queue at once, because a client that
 * asks later has not heard this schedule and needs a broadcast of its own. */
static bool take_next_request(mobc_scheduler *scheduler, bool priority_only,
                              mobc_planned_item *item)
{
    mobc_item_request request;
    while (mobc_item_requests_take(scheduler->requests, priority_only, &request)) {
        mobc_traffic traffic;
        if (mobc_transfers_measure(scheduler->transfers, request, &traffic)) {
            *item = plan_item(scheduler, request, traffic);
            return true;
        }
    }
    return false;
}

/* Says whether the plan has an item at this position, after trying to put a request there if it is
 * empty or holds a postponed item. */
static bool fill_plan_position(mobc_scheduler *scheduler, uint32_t position)
{
    bool is_open = position == scheduler->planned || scheduler->flags[position] & PLANNED_POSTPONED;
    mobc_planned_item item;
    if (is_open && scheduler->planned < MOBC_PLAN_SIZE &&
        take_next_request(scheduler, false, &item))
        insert_planned(scheduler, position, item);
    return position < scheduler->planned;
}

/* Moves the first item to the back of the plan, to wait for the next schedule. If that has been
 * tried before, it sheds the item. */
static void postpone_first_planned(mobc_scheduler *scheduler)
{
    mobc_planned_item item = remove_first_planned(scheduler);
    if (item.flags & PLANNED_POSTPONED) {
        scheduler->shed++;
        return;
    }
    item.flags = (item.flags & (PLANNED_LONG | PLANNED_PARTIAL)) | PLANNED_POSTPONED;
    insert_planned(scheduler, scheduler->planned, item);
}

void mobc_scheduler_begin_period(mobc_scheduler *scheduler, bool is_for_items)
{
    /* The transport has just taken a report. If it has long refused an item, the item is at fault.
     */
    const mobc_downlink *link = scheduler->link;
    if (scheduler->refused_since &&
        link->clock.now - scheduler->refused_since >= link->period_us / 2)
        postpone_first_planned(scheduler);
    scheduler->cleared = 0;
    scheduler->follow_up_at = 0;
    scheduler->is_starved = !is_for_items && mobc_scheduler_has_items(scheduler, false);
}

/* Lists an item, and says whether the frame had room for it. */
static bool announce_item(const mobc_downlink *link, mobc_announcement *announcement, uint64_t id,
                          uint32_t ticks)
{
    /* What runs past the period's end is announced again in the next. */
    uint64_t starts_at = link->clock.now + announcement->length_us;
    uint64_t left_us = link->report_at - mobc_min(starts_at, link->report_at);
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

/* Lists the items that are under way, in the order in which they will end. */
static void announce_transfers(const mobc_scheduler *scheduler, mobc_announcement *announcement)
{
    for (uint32_t level = scheduler->transfers->count; level-- > 0;) {
        const mobc_transfer *transfer = &scheduler->transfers->stack[level];
        mobc_traffic traffic = mobc_transfer_remaining(transfer);
        announcement->resume_us[level] = announcement->length_us;
        announce_item(scheduler->link, announcement, transfer->piece.id,
                      ticks_of_traffic(scheduler, traffic));
        announcement->ends_with_long_item = mobc_downlink_takes_long(scheduler->link, traffic);
    }
}

/* Lists planned items, and plans more, up to a long item or until the period, the plan or the frame
 * is full. Returns how many it listed. */
static uint32_t announce_plan(mobc_scheduler *scheduler, mobc_announcement *announcement)
{
    uint32_t count = 0;
    for (; period_has_room(scheduler->link, announcement); count++) {
        if (announcement->ends_with_long_item) {
            announcement->has_follow_up = true;
            break;
        }
        if (count == MOBC_PLAN_SIZE) {
            announcement->has_follow_up = mobc_item_requests_any_due(scheduler->requests, false);
            break;
        }
        if (!fill_plan_position(scheduler, count))
            break;
        if (!announce_item(scheduler->link, announcement, scheduler->ids[count],
                           scheduler->ticks[count])) {
            announcement->has_follow_up = true;
            break;
        }
        announcement->ends_with_long_item = scheduler->flags[count] & PLANNED_LONG;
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

    announce_transfers(scheduler, &announcement);
    uint64_t plan_offset_us = announcement.length_us;
    uint32_t count = announce_plan(scheduler, &announcement);
    *follow_up_field = announcement.has_follow_up;
    if (!mobc_downlink_send_message(link, &announcement.out, next))
        return false;

    for (uint32_t level = 0; level < MOBC_MAX_TRANSFERS; level++)
        scheduler->resume_at[level] = link->free_at + announcement.resume_us[level];
    scheduler->cleared = count;
    scheduler->next_start_at = link->free_at + plan_offset_us;
    scheduler->follow_up_at =
        announcement.has_follow_up ? link->free_at + announcement.length_us : 0;
    return true;
}

bool mobc_scheduler_clear_priority_item(mobc_scheduler *scheduler)
{
    /* Items that this period had no room for keep their turn, but postponed ones have lost it. */
    bool may_go_first = !scheduler->planned || first_planned_is(scheduler, PLANNED_POSTPONED);
    mobc_planned_item item;
    if (!may_go_first || scheduler->planned == MOBC_PLAN_SIZE ||
        !take_next_request(scheduler, true, &item))
        return false;
    insert_planned(scheduler, 0, item);
    scheduler->cleared = 1;
    scheduler->next_start_at = 0;
    return true;
}

bool mobc_scheduler_is_sending(const mobc_scheduler *scheduler)
{
    return scheduler->transfers->count || scheduler->cleared;
}

/* Says whether a priority item goes ahead of the next fragment, and if so makes it first in the
 * plan. It tries one request for each fragment, which bounds the reads. */
static bool plan_interruption(mobc_scheduler *scheduler)
{
    if (first_planned_is(scheduler, PLANNED_INTERRUPTION))
        return true;
    /* Items are cleared behind a long one only if it has grown since it was announced. */
    mobc_item_request request;
    if (scheduler->cleared || scheduler->planned == MOBC_PLAN_SIZE ||
        !mobc_transfers_can_be_interrupted(scheduler->transfers) ||
        !mobc_item_requests_take(scheduler->requests, true, &request))
        return false;
    mobc_traffic traffic;
    mobcache_status status = mobc_transfers_admit(scheduler->transfers, request, &traffic);
    if (status == MOBCACHE_NO_ROOM)
        mobc_item_requests_put_back(scheduler->requests, request);
    if (status != MOBCACHE_OK)
        return false;
    mobc_planned_item item = plan_item(scheduler, request, traffic);
    item.flags |= PLANNED_INTERRUPTION;
    insert_planned(scheduler, 0, item);
    return true;
}

static mobcache_status begin_first_planned(mobc_scheduler *scheduler, uint64_t *next)
{
    const mobc_downlink *link = scheduler->link;
    uint64_t began_at = mobc_downlink_peek_clock(link);
    mobc_item_request request = {scheduler->ids[0], first_planned_is(scheduler, PLANNED_PARTIAL)};
    mobcache_status status = mobc_transfers_begin(scheduler->transfers, request, next);
    if (status == MOBCACHE_OK || status == MOBCACHE_IO) {
        remove_first_planned(scheduler);
    } else if (status == MOBCACHE_BUSY) {
        if (mobc_downlink_peek_clock(link) >= began_at + SCHEDULE_SLOW_READ_US)
            postpone_first_planned(scheduler);
        else if (!scheduler->refused_since)
            scheduler->refused_since = link->clock.now;
    }
    return status;
}

uint64_t mobc_scheduler_send(mobc_scheduler *scheduler)
{
    uint32_t under_way = scheduler->transfers->count;
    uint64_t due_at = under_way ? scheduler->resume_at[under_way - 1] : scheduler->next_start_at;
    if (due_at > scheduler->link->clock.now)
        return due_at;
    uint64_t next;
    mobcache_status status = under_way && !plan_interruption(scheduler)
                                 ? mobc_transfers_continue(scheduler->transfers, &next)
                                 : begin_first_planned(scheduler, &next);
    if (status == MOBCACHE_OK)
        scheduler->is_starved = false;
    return next;
}

bool mobc_scheduler_verify(const mobc_scheduler *scheduler)
{
    return scheduler->cleared <= scheduler->planned && scheduler->planned <= MOBC_PLAN_SIZE;
}
