#include "server/reports.h"

/* All the items of a layer carry its highest stamp. So a client whose own stamp falls inside a
 * layer also invalidates copies that it fetched after their update. To make that rare, a layer ends
 * at each stamp that clients are likely to have, and after this many items. A fleet has no such
 * limit, since its values wait for the report, and a long layer takes far fewer bits for each id.
 */
#define MAX_LAYER_ITEMS 128u
/* Catch-up may fill about half a period, counting this many bytes for each id that it adds. */
#define CATCHUP_BYTES_PER_ID 8u
#define BEACON_MIN_FRAMES_LEFT 4u

void mobc_reporter_lay_out(mobc_reporter *reporter, mobc_block *block,
                           const mobcache_server_config *config, mobc_downlink *link,
                           const mobc_update_history *history)
{
    *reporter = (mobc_reporter){
        .link = link,
        .history = history,
        .report = mobc_report_lay_out(block, config->max_history, false),
        .beacon_at = MOBCACHE_NEVER,
        .window = config->window,
        .per_interval = config->reports,
        .uir_count = config->reports - 1, /* The first report is an IR. */
    };
    uint32_t stamp_count = config->window + config->reports - 1;
    reporter->stamps = mobc_take(block, stamp_count * sizeof *reporter->stamps);
    for (uint32_t i = 0; reporter->stamps && i < stamp_count; i++)
        reporter->stamps[i] = config->stamp;
}

void mobc_reporter_note_change(mobc_reporter *reporter)
{
    reporter->is_built = false;
}

void mobc_reporter_note_catchup(mobc_reporter *reporter, uint64_t since, uint32_t budget)
{
    mobc_catchups_add(&reporter->catchups, since, budget);
    mobc_reporter_note_change(reporter);
}

bool mobc_reporter_ir_is_next(const mobc_reporter *reporter)
{
    return reporter->uir_count == reporter->per_interval - 1;
}

static uint64_t highest_stamp_below(const uint64_t *stamps, uint32_t count, uint64_t limit)
{
    uint64_t highest = 0;
    for (uint32_t i = 0; i < count; i++)
        if (stamps[i] < limit)
            highest = mobc_max(highest, stamps[i]);
    return highest;
}

/* The highest stamp below `top` that some client is likely to be valid through. */
static uint64_t layer_bottom(const mobc_reporter *reporter, uint64_t top)
{
    const uint64_t *stamps = reporter->stamps;
    uint64_t bottom =
        mobc_max(highest_stamp_below(stamps + reporter->window, reporter->uir_count, top),
                 highest_stamp_below(reporter->catchups.since, reporter->catchups.count, top));
    /* Repeats leave few of a fleet's clients far behind. So there each older layer spans twice as
     * many intervals, which shortens the frame that a report's rest shares with its repeat. */
    bool is_fleet = mobc_air_is_fleet(&reporter->link->air);
    uint32_t ir = 0;
    while (ir < reporter->window && stamps[ir] >= top)
        ir += is_fleet ? ir + 1 : 1;
    return ir < reporter->window ? mobc_max(bottom, stamps[ir]) : bottom;
}

static void list_updates(mobc_reporter *reporter, uint64_t floor)
{
    const mobcache_cache *updates = reporter->history->updates;
    uint64_t top = 0, bottom = UINT64_MAX;
    uint32_t in_layer = 0;
    uint32_t most = mobc_air_is_fleet(&reporter->link->air) ? UINT32_MAX : MAX_LAYER_ITEMS;
    for (uint32_t entry = mobc_cache_previous(updates, MOBC_NO_ENTRY); entry != MOBC_NO_ENTRY;
         entry = mobc_cache_previous(updates, entry), in_layer++) {
        uint64_t stamp = mobc_entry_stamp(updates, entry);
        if (stamp <= floor)
            break;
        if (stamp <= bottom || in_layer == most) {
            top = stamp;
            bottom = layer_bottom(reporter, top);
            in_layer = 0;
        }
        mobc_report_append(reporter->report, mobc_entry_id(updates, entry), top);
    }
    mobc_report_sort(reporter->report);
}

/* Sets all of the format that does not depend on when the report goes out. */
static void choose_report_format(mobc_reporter *reporter, bool is_ir, uint64_t floor,
                                 uint32_t window)
{
    const mobc_downlink *link = reporter->link;
    mobc_report_format *format = &reporter->format;
    uint32_t uirs = reporter->uir_count;
    format->cadence = (mobc_cadence){
        .period_us = link->air.period_us,
        .reports = reporter->per_interval,
        .window = window,
        .slack_ticks = (uint32_t)(mobc_air_slack_us(&link->air) >> MOBC_TICK_SHIFT) + 1,
    };
    format->ticks_width = mobc_number_size(link->air.period_us >> MOBC_TICK_SHIFT);
    format->may_use_seconds = mobc_air_is_fleet(&link->air);
    format->timing.has_large_items = reporter->history->max_value_size > MOBC_SMALL_ITEM_SIZE;
    format->timing.refused = mobc_catchups_any_below(&reporter->catchups, floor);
    format->timing.uirs_left = reporter->per_interval - 1 - (is_ir ? 0 : uirs + 1);
    /* Most clients are valid through the last IR or the last UIR. */
    format->cuts[0] = reporter->stamps[0];
    format->cuts[1] = uirs ? reporter->stamps[reporter->window + uirs - 1] : 0;
    format->cut_count = uirs ? 2 : 1;
}

/* The most that a report's first fragment may take, since it must go in a packed frame. */
static uint32_t first_fragment_limit(const mobc_downlink *link)
{
    return link->air.mtu - (link->packer ? mobc_packer_overhead(&link->air) : 0);
}

static uint32_t write_report_within(const mobc_reporter *reporter, mobc_report_cursor *cursor,
                                    uint32_t limit)
{
    return (uint32_t)mobc_report_write(reporter->report, &reporter->format, cursor,
                                       reporter->link->frame, (size_t)limit);
}

static uint32_t write_report_fragment(const mobc_reporter *reporter, mobc_report_cursor *cursor)
{
    if (cursor->index)
        return write_report_within(reporter, cursor, reporter->link->air.mtu);
    uint32_t limit = first_fragment_limit(reporter->link);
    if (reporter->first_frame_spare) {
        /* However much is to be left free, the fragment needs room for its timing and a bound. */
        mobc_report_cursor past_rows = {.row = reporter->report->count};
        uint32_t least = write_report_within(reporter, &past_rows, limit);
        limit = mobc_max32(limit - reporter->first_frame_spare, least);
    }
    return write_report_within(reporter, cursor, limit);
}

/* Builds a report that reaches back `window` intervals, if it is an IR. */
static void build_report_for_window(mobc_reporter *reporter, uint32_t window)
{
    const mobc_update_history *history = reporter->history;
    bool is_ir = mobc_reporter_ir_is_next(reporter);
    uint64_t usual = reporter->stamps[is_ir ? window - 1 : 0];
    uint64_t floor = mobc_catchups_floor(
        &reporter->catchups, history, mobc_max(usual, history->floor),
        mobc_air_half_period_bytes(&reporter->link->air) / CATCHUP_BYTES_PER_ID);
    mobc_header header = mobc_downlink_header(
        reporter->link, is_ir ? MOBC_FRAME_IR : MOBC_FRAME_UIR, history->stamp);
    mobc_report_start(reporter->report, &header, floor);
    list_updates(reporter, floor);
    choose_report_format(reporter, is_ir, floor, window);
}

/* Whether the report takes more than its first frame and half of the period's. */
static bool report_crowds_grid(const mobc_reporter *reporter)
{
    const mobc_downlink *link = reporter->link;
    if (!link->air.grid_points || !mobc_reporter_ir_is_next(reporter))
        return false;
    uint64_t size = 0;
    for (mobc_report_cursor cursor = {0}; !cursor.done;)
        size += write_report_fragment(reporter, &cursor);
    return size > link->air.mtu + mobc_air_half_period_bytes(&link->air);
}

/* A report that outlasts its period delays the next, which then has more to list. On a grid that
 * happens at modest rates of updates, so there the window shrinks instead. */
static void build_report(mobc_reporter *reporter)
{
    uint32_t window = reporter->window;
    build_report_for_window(reporter, window);
    while (window > 1 && report_crowds_grid(reporter)) {
        window = window * 2 / 3;
        build_report_for_window(reporter, window);
    }
    reporter->is_built = true;
}

static mobc_report_times report_times(const mobc_reporter *reporter, uint64_t next_at,
                                      uint64_t schedule_at)
{
    /* Clients of 1.0 refuse a longer delay than their own periods can have. */
    uint32_t limit = reporter->link->air.period_us <= UINT32_MAX ? UINT32_MAX >> MOBC_TICK_SHIFT
                                                                 : MOBC_MAX_TICKS;
    uint32_t width = reporter->format.ticks_width;
    uint64_t widest = ((uint64_t)1 << 7 * width) - 1;
    return (mobc_report_times){.next_at = next_at,
                               .schedule_at = schedule_at,
                               .ticks_width = width,
                               .max_ticks = (uint32_t)mobc_min(widest, limit)};
}

/* Forecasts the report's frames and then the extras. It fills in the first fragment's timing, and
 * returns the times that the fragment announces. */
static mobc_report_times time_report(mobc_reporter *reporter, const mobc_period_outline *outline)
{
    const mobc_downlink *link = reporter->link;
    const mobc_air *air = &link->air;
    mobc_timing *timing = &reporter->format.timing;
    timing->has_schedule = outline->has_schedule;

    /* Without a grid, a client that wakes in the middle of a frame hears nothing and dozes again.
     * So the forecast packs nothing there, which gives the latest time, and the schedule waits. */
    mobc_air_forecast forecast = mobc_downlink_forecast(link, reporter->history->stamp);
    forecast.packs = air->grid_points != 0;
    mobc_report_cursor cursor = {0};
    uint32_t first_size = write_report_fragment(reporter, &cursor);
    bool schedule_is_at_once = cursor.done && !outline->extras.frames && !air->grid_points;
    mobc_air_forecast_add(&forecast, air->packs ? air->mtu : first_size);
    uint64_t first_ends_by = mobc_air_forecast_busy_until(&forecast) + air->link.hold_us;
    while (!cursor.done && air->full_frame_us)
        mobc_air_forecast_add(&forecast, write_report_fragment(reporter, &cursor));
    uint64_t busy_until = mobc_air_forecast_busy_until(&forecast);
    uint64_t reserve_us = outline->must_fit_more ? mobc_air_item_reserve_us(air) : 0;
    mobc_air_forecast_add_traffic(&forecast, outline->extras);
    mobc_air_forecast_add(&forecast, forecast.overhead + 1); /* The shortest schedule. */

    mobc_report_times times =
        report_times(reporter, mobc_downlink_report_time_after(link, busy_until + reserve_us),
                     schedule_is_at_once ? link->now : mobc_air_forecast_time(&forecast));
    times.busy_until = busy_until;
    /* If the fragment is packed, the packer works these out again once its frame is complete. */
    timing->next_ticks = mobc_report_ticks(&times, first_ends_by, times.next_at);
    timing->schedule_ticks = mobc_report_ticks(&times, first_ends_by, times.schedule_at);
    return times;
}

/* Whether one period holds the report, and also a frame of a starved or long item. */
static bool period_has_room(mobc_reporter *reporter, mobc_period_outline outline)
{
    outline.must_fit_more |= outline.has_long_item;
    return time_report(reporter, &outline).next_at <=
           reporter->link->now + reporter->link->air.period_us;
}

/* If a period was made longer than its report can say, clients wake early and find nothing, and
 * soon lose the server. The two wider fields must fit beside the present stamp. */
static bool should_widen_ticks(const mobc_reporter *reporter, const mobc_report_times *times)
{
    const mobc_downlink *link = reporter->link;
    return times->ticks_width == mobc_number_size(link->air.period_us >> MOBC_TICK_SHIFT) &&
           mobc_number_size((times->next_at - link->now) >> MOBC_TICK_SHIFT) > times->ticks_width &&
           mobc_number_size(reporter->history->stamp) + 2 <= link->max_stamp_size;
}

void mobc_reporter_note_ir(mobc_reporter *reporter)
{
    uint64_t *stamps = reporter->stamps;
    memmove(stamps + 1, stamps, (size_t)(reporter->window - 1) * sizeof *stamps);
    stamps[0] = reporter->history->stamp;
    reporter->is_built = false;
}

/* No beacon is owed any more, so the next is a fleet's repeat. */
static void plan_next_repeat(mobc_reporter *reporter)
{
    const mobc_downlink *link = reporter->link;
    reporter->beacon_at = mobc_air_is_fleet(&link->air)
                              ? mobc_air_next_repeat(&link->air, link->report_at, link->now)
                              : MOBCACHE_NEVER;
}

static void note_report_begun(mobc_reporter *reporter)
{
    uint64_t *uir_stamps = reporter->stamps + reporter->window;
    reporter->since = reporter->stamps[0];
    if (mobc_reporter_ir_is_next(reporter)) {
        mobc_reporter_note_ir(reporter);
        reporter->uir_count = 0;
        reporter->ir_count++;
    } else {
        if (reporter->uir_count)
            reporter->since = uir_stamps[reporter->uir_count - 1];
        uir_stamps[reporter->uir_count++] = reporter->history->stamp;
    }
    reporter->sent++;
    reporter->is_built = false;
    plan_next_repeat(reporter);
    mobc_catchups_clear(&reporter->catchups);
}

bool mobc_reporter_has_listed_news(const mobc_reporter *reporter)
{
    const mobcache_report *report = reporter->report;
    return !mobc_reporter_is_sending(reporter) || reporter->cursor.row == report->count ||
           report->header.stamp - mobc_report_row(report, reporter->cursor.row)[MOBC_ROW_BACK] <=
               reporter->since;
}

/* `times` is NULL, except for the first fragment. */
static bool send_report_fragment(mobc_reporter *reporter, const mobc_report_times *times,
                                 uint64_t *next)
{
    mobc_report_cursor cursor = reporter->cursor;
    mobc_outgoing frame = {.begins_message = times != NULL, .is_report = true, .times = times};
    frame.size = frame.air_size = (size_t)write_report_fragment(reporter, &cursor);
    if (mobc_downlink_send(reporter->link, &frame, next) != MOBCACHE_OK)
        return false;
    reporter->cursor = cursor.done ? (mobc_report_cursor){0} : cursor;
    return true;
}

bool mobc_reporter_continue(mobc_reporter *reporter, uint64_t *next)
{
    return send_report_fragment(reporter, NULL, next);
}

bool mobc_reporter_begin(mobc_reporter *reporter, const mobc_period_outline *outline,
                         uint64_t *next)
{
    reporter->first_frame_spare = (uint8_t)outline->first_frame_spare;
    if (!reporter->is_built)
        build_report(reporter);
    /* On a grid, a fragment that ends early costs a point, which the period may not have. */
    if (reporter->link->air.grid_points && !period_has_room(reporter, *outline))
        reporter->format.cut_count = 0;
    mobc_report_times times = time_report(reporter, outline);
    if (should_widen_ticks(reporter, &times)) {
        reporter->format.ticks_width++;
        times = time_report(reporter, outline);
    }
    if (!send_report_fragment(reporter, &times, next))
        return false;
    note_report_begun(reporter);
    return true;
}

/* ---- Beacons and repeats ---- */

void mobc_reporter_request_beacon(mobc_reporter *reporter)
{
    reporter->beacon_at = mobc_min(reporter->beacon_at, reporter->beacon_free_at);
}

/* Writes the report in the copy as a UIR that starts no period. Returns its size, or UINT32_MAX if
 * it does not fit one frame. */
static uint32_t write_beacon(const mobc_reporter *reporter, uint32_t next_ticks)
{
    const mobc_report_format format = {
        .timing.next_ticks = next_ticks,
        .timing.uirs_left = reporter->per_interval - 1 - reporter->uir_count,
        .timing.has_large_items = reporter->format.timing.has_large_items,
        .ticks_width = reporter->format.ticks_width,
    };
    mobc_report_cursor cursor = {0};
    size_t size = mobc_report_write(reporter->report, &format, &cursor, reporter->link->frame,
                                    (size_t)reporter->link->air.mtu);
    return cursor.done ? (uint32_t)size : UINT32_MAX;
}

/* Builds a UIR that reaches back to `floor`, and says whether it takes at most `limit` bytes. */
static bool build_beacon(mobc_reporter *reporter, uint64_t floor, uint32_t limit)
{
    const mobc_update_history *history = reporter->history;
    /* Each id takes a bit at least, so a longer list need not be sorted to be refused. */
    if (floor < history->floor ||
        !mobc_updates_are_few(history, floor, history->stamp, 8 * (uint64_t)limit))
        return false;
    mobc_header header = mobc_downlink_header(reporter->link, MOBC_FRAME_UIR, history->stamp);
    mobc_report_start(reporter->report, &header, floor);
    list_updates(reporter, floor);
    return write_beacon(reporter, 0) <= limit;
}

/* Builds a repeat that reaches back to `since` or further, and says whether any fits. */
static bool build_repeat(mobc_reporter *reporter, uint32_t spare)
{
    const mobc_downlink *link = reporter->link;
    uint64_t stamp = reporter->history->stamp;
    bool shares_frame = mobc_downlink_is_packing(link);
    uint32_t limit = shares_frame
                         ? mobc_downlink_overhead(link, stamp) + mobc_downlink_room(link, stamp)
                         : first_fragment_limit(link);
    limit -= mobc_packer_repeat_overhead(&link->air);
    /* A shared frame is long already, so its repeat reaches no further than it must. */
    if (shares_frame)
        return build_beacon(reporter, reporter->since, limit);
    uint32_t with_values = limit - mobc_min32(spare, limit);
    for (uint32_t ir = reporter->window - 1; reporter->stamps[ir] < reporter->since;
         ir = ir * 2 / 3) {
        if (build_beacon(reporter, reporter->stamps[ir], with_values))
            return true;
        if (!ir)
            break;
    }
    return build_beacon(reporter, reporter->since, limit);
}

bool mobc_reporter_send_beacon(mobc_reporter *reporter, uint32_t spare, uint64_t *next)
{
    mobc_downlink *link = reporter->link;
    const mobc_air *air = &link->air;
    *next = link->now;
    /* A client that has heard no IR takes a frame to last at most a quarter of the time to the next
     * report, so a beacon that came later than this would make it listen too briefly. */
    if (link->now + BEACON_MIN_FRAMES_LEFT * mobc_air_slack_us(air) > link->report_at) {
        reporter->beacon_at = MOBCACHE_NEVER;
        return false;
    }
    if (!mobc_air_is_fleet(air) || !build_repeat(reporter, spare)) {
        if (mobc_downlink_is_packing(link)) {
            *next = link->now + 1;
            return false;
        }
        build_beacon(reporter, reporter->history->stamp, air->mtu);
    }

    mobc_report_times times = report_times(reporter, link->report_at, 0);
    times.is_repeat = mobc_air_is_fleet(air);
    mobc_outgoing frame = {.begins_message = true, .is_report = true, .times = &times};
    frame.size = frame.air_size = (size_t)write_beacon(reporter, 0);
    uint64_t ends_by = link->now + mobc_air_frame_us(air, frame.size) + air->link.hold_us;
    write_beacon(reporter, mobc_report_ticks(&times, ends_by, times.next_at));
    if (mobc_downlink_send(link, &frame, next) != MOBCACHE_OK)
        return false;
    reporter->beacon_free_at = link->now + mobc_air_beacon_spacing_us(air);
    plan_next_repeat(reporter);
    return true;
}
