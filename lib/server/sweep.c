#include "server/sweep.h"

#include "base/sort.h"
#include "wire/fragment.h"
#include "wire/values.h"

/* A larger value gains little from the compact form. */
#define SWEEP_MAX_VALUE_SIZE 64u
/* A backlog takes at most this much of its frame. It widens its ranges if it needs more. */
#define SWEEP_BACKLOG_SIZE 16u
/* Priority requests wait behind the scheduler's plan, so large items are moved there only until it
 * holds this many. The items behind them stay in their queues. */
#define SWEEP_MAX_PLANNED 8u
/* Long reports may never leave room for values. After this many periods that sent no value, the
 * values are handed to the scheduler, which makes a period longer if it has to. */
#define SWEEP_MAX_IDLE_PERIODS 2u

enum {
    SWEEP_ID,
    SWEEP_SIZE_FIELD, /* As in a values message, when the item was last read. */
    SWEEP_ROW_WORDS
};

mobc_sweep *mobc_sweep_lay_out(mobc_block *block, const mobcache_server_config *config,
                               mobc_downlink *link, mobc_scheduler *scheduler)
{
    /* A batch of changes that fits the history then fits the set too. */
    uint32_t capacity = mobc_max32(config->max_requests, config->max_history);
    mobc_sweep *sweep = mobc_take(block, sizeof *sweep);
    uint64_t *rows = mobc_take(block, (uint64_t)capacity * SWEEP_ROW_WORDS * sizeof *rows);
    if (sweep)
        *sweep =
            (mobc_sweep){.link = link, .scheduler = scheduler, .rows = rows, .capacity = capacity};
    return sweep;
}

/* ---- The set ---- */

static uint64_t *sweep_row(const mobc_sweep *sweep, uint32_t row)
{
    return sweep->rows + (size_t)row * SWEEP_ROW_WORDS;
}

static uint64_t sweep_id(const mobc_sweep *sweep, uint32_t row)
{
    return sweep_row(sweep, row)[SWEEP_ID];
}

static uint64_t sweep_stamp(const mobc_sweep *sweep)
{
    return sweep->scheduler->transfers->history->stamp;
}

/* The room for a message's body in a frame of its own. */
static uint32_t whole_frame_room(const mobc_sweep *sweep)
{
    return sweep->link->air.mtu - mobc_downlink_overhead(sweep->link, sweep_stamp(sweep));
}

/* The bytes that a value takes as the first of a message. */
static uint32_t lone_value_size(uint64_t id, uint32_t size_field)
{
    mobc_values_cursor cursor = {0};
    return mobc_values_measure(&cursor, id, size_field);
}

/* Reads an item, into `value` unless that is NULL, and says whether it is a small one. */
static bool read_small_item(const mobc_sweep *sweep, uint64_t id, uint8_t *value,
                            uint32_t *size_field)
{
    const mobc_update_history *history = sweep->scheduler->transfers->history;
    uint32_t most = mobc_min32(SWEEP_MAX_VALUE_SIZE, history->max_item_size);
    mobcache_item item;
    mobcache_status status = mobc_updates_read_item(history, id, value, most, &item);
    *size_field = status == MOBCACHE_OK ? item.size + 1 : 0;
    bool is_small = status == MOBCACHE_OK && item.size <= most && item.nominal_size == item.size;
    return (is_small || status == MOBCACHE_NOT_FOUND) &&
           lone_value_size(id, *size_field) <= whole_frame_room(sweep);
}

static void take_due_items(mobc_sweep *sweep)
{
    mobc_scheduler *scheduler = sweep->scheduler;
    mobc_item_request request;
    while (sweep->count < sweep->capacity && scheduler->planned < SWEEP_MAX_PLANNED &&
           mobc_item_requests_take_awaited(scheduler->requests, &request)) {
        uint32_t size_field;
        if (request.is_partial || !read_small_item(sweep, request.id, NULL, &size_field)) {
            mobc_scheduler_add(scheduler, request);
            continue;
        }
        uint64_t *row = sweep_row(sweep, sweep->count++);
        row[SWEEP_ID] = request.id;
        row[SWEEP_SIZE_FIELD] = size_field;
        mobc_scheduler_note_item(scheduler,
                                 (mobc_traffic){1, lone_value_size(request.id, size_field)});
    }
}

/* Sorts the rows, and keeps one for each id. */
static void sort_sweep(mobc_sweep *sweep)
{
    mobc_sort_rows(sweep->rows, sweep->count, SWEEP_ROW_WORDS);
    uint32_t kept = 0;
    for (uint32_t row = 0; row < sweep->count; row++)
        if (!kept || sweep_id(sweep, row) != sweep_id(sweep, kept - 1))
            memmove(sweep_row(sweep, kept++), sweep_row(sweep, row),
                    SWEEP_ROW_WORDS * sizeof *sweep->rows);
    sweep->merged += sweep->count - kept;
    sweep->count = kept;
}

/* Lets the scheduler send the next row's item instead. */
static void hand_over_next(mobc_sweep *sweep)
{
    mobc_scheduler_add(sweep->scheduler, (mobc_item_request){.id = sweep_id(sweep, sweep->next++)});
}

void mobc_sweep_collect(mobc_sweep *sweep)
{
    bool was_idle = sweep->next == sweep->first && sweep->next < sweep->end;
    sweep->idle_periods = was_idle ? sweep->idle_periods + 1 : 0;
    while (sweep->idle_periods >= SWEEP_MAX_IDLE_PERIODS && sweep->next < sweep->end &&
           sweep->scheduler->planned < SWEEP_MAX_PLANNED)
        hand_over_next(sweep);

    /* A sweep's last id is fixed when it begins, so that new items cannot keep it from ending. */
    bool goes_on = sweep->next < sweep->end;
    uint64_t from = goes_on ? sweep_id(sweep, sweep->next) : 0;
    uint64_t last = goes_on ? sweep_id(sweep, sweep->end - 1) : UINT64_MAX;
    memmove(sweep_row(sweep, sweep->first), sweep_row(sweep, sweep->next),
            (size_t)(sweep->count - sweep->next) * SWEEP_ROW_WORDS * sizeof *sweep->rows);
    uint32_t left = mobc_sweep_waiting(sweep);
    sweep->count = left;
    take_due_items(sweep);
    if (sweep->count != left)
        sort_sweep(sweep);

    uint32_t row = 0;
    while (row < sweep->count && sweep_id(sweep, row) < from)
        row++;
    sweep->first = sweep->next = sweep->next_repeated = sweep->period_end = row;
    while (row < sweep->count && sweep_id(sweep, row) <= last)
        row++;
    sweep->end = row;
}

/* ---- Sending ---- */

/* Returns the row after those from `row` to `end` that fit a body of `*room` bytes, by the sizes
 * that they last had. It takes their bytes from `*room`. */
static uint32_t measure_values(const mobc_sweep *sweep, uint32_t row, uint32_t end, uint32_t *room)
{
    for (mobc_values_cursor cursor = {0}; row < end; row++) {
        uint32_t size_field = (uint32_t)sweep_row(sweep, row)[SWEEP_SIZE_FIELD];
        uint32_t size = mobc_values_measure(&cursor, sweep_id(sweep, row), size_field);
        if (size > *room)
            break;
        *room -= size;
    }
    return row;
}

/* Tries to send one message of at most `room` bytes, with the values from `*row` to `end` that fit,
 * and moves `*row` past them. A frame vouches for the moment that it is sent, so each attempt reads
 * afresh. Errors: MOBCACHE_TOO_LARGE if the first item is no longer small, or cannot be read;
 * MOBCACHE_NO_ROOM if nothing was sent for another reason. */
static mobcache_status send_values(mobc_sweep *sweep, uint32_t *row, uint32_t end, uint32_t room,
                                   uint64_t *next)
{
    mobc_writer out;
    mobc_downlink_begin(sweep->link, &out, MOBC_FRAME_VALUES, sweep_stamp(sweep));
    out.end = out.at + mobc_min(room, mobc_room(&out));
    mobc_values_cursor cursor = {0};
    uint32_t after = *row;
    for (; after < end; after++) {
        uint8_t value[SWEEP_MAX_VALUE_SIZE];
        uint32_t size_field;
        bool is_small = read_small_item(sweep, sweep_id(sweep, after), value, &size_field);
        if (!is_small && after == *row)
            return MOBCACHE_TOO_LARGE;
        if (!is_small ||
            !mobc_values_write(&out, &cursor, sweep_id(sweep, after), size_field, value))
            break;
    }
    *next = sweep->link->now + 1;
    if (after == *row || !mobc_downlink_send_message(sweep->link, &out, next))
        return MOBCACHE_NO_ROOM;
    *row = after;
    return MOBCACHE_OK;
}

/* Sends the next values before the row `end`, leaving `spare` bytes of the open frame. Returns when
 * to go on. */
static uint64_t advance_sweep(mobc_sweep *sweep, uint32_t end, uint32_t spare)
{
    uint32_t room = mobc_downlink_room(sweep->link, sweep_stamp(sweep)), before = sweep->next;
    uint64_t next = sweep->link->now;
    mobcache_status status =
        send_values(sweep, &sweep->next, end, room - mobc_min32(spare, room), &next);
    sweep->sent += sweep->next - before;
    if (status == MOBCACHE_TOO_LARGE)
        hand_over_next(sweep);
    return next;
}

uint64_t mobc_sweep_send(mobc_sweep *sweep)
{
    return advance_sweep(sweep, sweep->period_end, 0);
}

uint32_t mobc_sweep_reserve(const mobc_sweep *sweep)
{
    return sweep->next < sweep->end ? SWEEP_BACKLOG_SIZE : 0;
}

/* Chooses the rows for the frames that follow the report, and tells clients in its first frame. */
static void announce_backlog(mobc_sweep *sweep, uint32_t most_frames)
{
    mobc_downlink *link = sweep->link;
    mobc_air_forecast forecast = mobc_downlink_forecast(link, sweep_stamp(sweep));
    mobc_air_forecast_resume(&forecast, link->packer->packing.times.busy_until);
    uint64_t begins_at = forecast.starts_at, last_starts_at = link->now;
    uint32_t row = sweep->next;
    for (; most_frames && row < sweep->end && mobc_air_forecast_is_in_period(&forecast);
         most_frames--) {
        uint32_t room = whole_frame_room(sweep);
        /* A row may no longer fit a frame, since headers grow. It still counts as one frame. */
        row = mobc_max32(measure_values(sweep, row, sweep->end, &room), row + 1);
        last_starts_at = mobc_air_forecast_time(&forecast);
        mobc_air_forecast_fill_frame(&forecast);
    }

    mobc_backlog backlog = {.from = sweep_id(sweep, sweep->next),
                            .to = sweep_id(sweep, mobc_max32(row, sweep->next + 1) - 1),
                            .last = sweep_id(sweep, sweep->end - 1),
                            .ends_ticks = mobc_ticks_rounded_up(last_starts_at - link->now)};
    mobc_writer out;
    uint64_t next;
    mobc_downlink_begin(link, &out, MOBC_FRAME_BACKLOG, sweep_stamp(sweep));
    out.end = out.at + mobc_min(mobc_downlink_room(link, sweep_stamp(sweep)), mobc_room(&out));
    if (backlog.ends_ticks > MOBC_MAX_TICKS || !mobc_backlog_write(&out, &backlog) ||
        !mobc_downlink_send_message(link, &out, &next) || row == sweep->next)
        return;
    sweep->period_end = row;
    mobc_downlink_delay_schedule(link, forecast.starts_at - begins_at,
                                 mobc_air_forecast_time(&forecast));
}

void mobc_sweep_begin_period(mobc_sweep *sweep, bool may_send, uint32_t most_frames)
{
    uint32_t room = mobc_downlink_room(sweep->link, sweep_stamp(sweep));
    bool all_fit = measure_values(sweep, sweep->next, sweep->end, &room) == sweep->end;
    uint32_t spare = all_fit ? 0 : SWEEP_BACKLOG_SIZE;
    while (may_send && sweep->next < sweep->end)
        may_send = advance_sweep(sweep, sweep->end, spare) <= sweep->link->now;
    if (sweep->next < sweep->end)
        announce_backlog(sweep, most_frames);
}

/* ---- Repeats ---- */

uint32_t mobc_sweep_repeat_size(const mobc_sweep *sweep)
{
    uint32_t room = whole_frame_room(sweep);
    measure_values(sweep, sweep->next_repeated, sweep->next, &room);
    uint32_t size = whole_frame_room(sweep) - room;
    return size ? mobc_part_head_size(sweep->link->air.mtu) + size : 0;
}

void mobc_sweep_repeat(mobc_sweep *sweep)
{
    uint32_t before = sweep->next_repeated;
    mobcache_status status = MOBCACHE_OK;
    while (status != MOBCACHE_NO_ROOM && sweep->next_repeated < sweep->next) {
        uint64_t next;
        uint32_t room = mobc_downlink_room(sweep->link, sweep_stamp(sweep));
        status = send_values(sweep, &sweep->next_repeated, sweep->next, room, &next);
        sweep->next_repeated += status == MOBCACHE_TOO_LARGE;
    }
    /* A value that fits beside no repeat must not hold up the values after it. */
    sweep->next_repeated += sweep->next_repeated == before;
    if (sweep->next_repeated >= sweep->next)
        sweep->next_repeated = sweep->first;
}

bool mobc_sweep_verify(const mobc_sweep *sweep)
{
    for (uint32_t row = 1; row < sweep->count; row++)
        if (sweep_id(sweep, row - 1) >= sweep_id(sweep, row))
            return false;
    return sweep->first <= sweep->next_repeated && sweep->next_repeated <= sweep->next &&
           sweep->next <= sweep->end && sweep->period_end <= sweep->end &&
           sweep->end <= sweep->count && sweep->count <= sweep->capacity;
}
