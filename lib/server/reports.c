#include "server/reports.h"

/* All the items of a layer carry its highest stamp. So a client whose own stamp falls inside a
 * layer also invalidates copies that it fetched after their update. To make that rare, a layer ends
 * at each stamp that clients are likely to have, and after this many items. */
#define MAX_LAYER_ITEMS 128u
/* Catch-up may fill about half a period, counting this many bytes for each id that it adds. */
#define CATCHUP_BYTES_PER_ID 8u

void mobc_reporter_lay_out(mobc_reporter *reporter, mobc_block *block,
                           const mobcache_server_config *config, mobc_downlink *link,
                           const mobc_update_history *history)
{
    *reporter = (mobc_reporter){
        .link = link,
        .history = history,
        .report = mobc_report_lay_out(block, config->max_history),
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
    return mobc_max(
        highest_stamp_below(reporter->stamps, reporter->window + reporter->uir_count, top),
        highest_stamp_below(reporter->catchups.since, reporter->catchups.count, top));
}

static void list_updates(mobc_reporter *reporter, uint64_t floor)
{
    const mobcache_cache *updates = reporter->history->updates;
    uint64_t top = 0, bottom = UINT64_MAX;
    uint32_t in_layer = 0;
    for (uint32_t entry = mobc_cache_previous(updates, MOBC_NO_ENTRY); entry != MOBC_NO_ENTRY;
         entry = mobc_cache_previous(updates, entry), in_layer++) {
        uint64_t stamp = mobc_entry_stamp(updates, entry);
        if (stamp <= floor)
            break;
        if (stamp <= bottom || in_layer == MAX_LAYER_ITEMS) {
            top = stamp;
            bottom = layer_bottom(reporter, top);
            in_layer = 0;
        }
        mobc_report_append(reporter->report, mobc_entry_id(updates, entry), top);
    }
    mobc_report_sort(reporter->report);
}

/* Sets all of the format that does not depend on when the report goes out. */
static void choose_report_format(mobc_reporter *reporter, bool is_ir, uint64_t floor)
{
    const mobc_downlink *link = reporter->link;
    mobc_report_format *format = &reporter->format;
    uint32_t uirs = reporter->uir_count;
    format->cadence = (mobc_cadence){
        .period_us = link->period_us,
        .reports = reporter->per_interval,
        .window = reporter->window,
        .slack_ticks = (uint32_t)(mobc_downlink_slack_us(link) >> MOBC_TICK_SHIFT) + 1,
    };
    format->ticks_width = mobc_number_size(link->period_us >> MOBC_TICK_SHIFT);
    format->timing.refused = mobc_catchups_any_below(&reporter->catchups, floor);
    format->timing.uirs_left = reporter->per_interval - 1 - (is_ir ? 0 : uirs + 1);
    /* Most clients are valid through the last IR or the last UIR. */
    format->cuts[0] = reporter->stamps[0];
    format->cuts[1] = uirs ? reporter->stamps[reporter->window + uirs - 1] : 0;
    format->cut_count = uirs ? 2 : 1;
}

static void build_report(mobc_reporter *reporter)
{
    const mobc_update_history *history = reporter->history;
    bool is_ir = mobc_reporter_ir_is_next(reporter);
    uint64_t usual = reporter->stamps[is_ir ? reporter->window - 1 : 0];
    uint64_t floor = mobc_catchups_floor(
        &reporter->catchups, history, mobc_max(usual, history->floor),
        mobc_downlink_half_period_records(reporter->link, CATCHUP_BYTES_PER_ID));
    mobc_header header = mobc_downlink_header(
        reporter->link, is_ir ? MOBC_FRAME_IR : MOBC_FRAME_UIR, history->stamp);
    mobc_report_start(reporter->report, &header, floor);
    list_updates(reporter, floor);
    choose_report_format(reporter, is_ir, floor);
    reporter->is_built = true;
}

static size_t write_report_fragment(const mobc_reporter *reporter, mobc_report_cursor *cursor)
{
    return mobc_report_write(reporter->report, &reporter->format, cursor, reporter->link->frame,
                             reporter->link->mtu);
}

/* Moves the cursor past a fragment without sending it, and returns its air time. */
static uint64_t time_report_fragment(const mobc_reporter *reporter, mobc_report_cursor *cursor)
{
    size_t size = write_report_fragment(reporter, cursor);
    return mobc_downlink_air_us(reporter->link, mobc_one_frame(size));
}

/* A delay is rounded down and capped, because a client may wake early but never late. */
static uint32_t report_delay_ticks(const mobc_reporter *reporter, uint64_t delay_us)
{
    uint64_t widest = ((uint64_t)1 << 7 * reporter->format.ticks_width) - 1;
    return (uint32_t)mobc_min(delay_us >> MOBC_TICK_SHIFT, widest & MOBC_MAX_TICKS);
}

/* Fills in the first fragment's timing, and returns when the next report is due. */
static uint64_t time_report(mobc_reporter *reporter, const mobc_period_outline *outline)
{
    const mobc_downlink *link = reporter->link;
    mobc_timing *timing = &reporter->format.timing;
    timing->has_schedule = outline->has_schedule;

    mobc_report_cursor cursor = {0};
    uint64_t first_ends_at = link->clock.now + time_report_fragment(reporter, &cursor);
    uint64_t ends_at = first_ends_at;
    while (!cursor.done && link->bits_per_second)
        ends_at += time_report_fragment(reporter, &cursor);

    uint64_t reserve_us = outline->must_fit_item ? mobc_downlink_item_reserve_us(link) : 0;
    uint64_t next_report_at = mobc_downlink_report_time_after(link, ends_at + reserve_us);
    uint64_t schedule_at = ends_at + mobc_downlink_air_us(link, outline->extras);
    timing->next_ticks = report_delay_ticks(reporter, next_report_at - first_ends_at);
    timing->schedule_ticks = report_delay_ticks(reporter, schedule_at - first_ends_at);
    return next_report_at;
}

static void note_report_begun(mobc_reporter *reporter)
{
    uint64_t *stamps = reporter->stamps;
    if (mobc_reporter_ir_is_next(reporter)) {
        memmove(stamps + 1, stamps, (reporter->window - 1) * sizeof *stamps);
        stamps[0] = reporter->history->stamp;
        reporter->uir_count = 0;
        reporter->ir_count++;
    } else {
        stamps[reporter->window + reporter->uir_count++] = reporter->history->stamp;
    }
    reporter->sent++;
    reporter->is_built = false;
    mobc_catchups_clear(&reporter->catchups);
}

bool mobc_reporter_continue(mobc_reporter *reporter, uint64_t *next)
{
    mobc_report_cursor cursor = reporter->cursor;
    mobc_outgoing frame = {.begins_message = cursor.index == 0, .is_report = true};
    frame.size = frame.air_size = write_report_fragment(reporter, &cursor);
    if (mobc_downlink_send(reporter->link, &frame, next) != MOBCACHE_OK)
        return false;
    reporter->cursor = cursor.done ? (mobc_report_cursor){0} : cursor;
    return true;
}

bool mobc_reporter_begin(mobc_reporter *reporter, const mobc_period_outline *outline,
                         uint64_t *next)
{
    if (!reporter->is_built)
        build_report(reporter);
    uint64_t next_report_at = time_report(reporter, outline);
    if (!mobc_reporter_continue(reporter, next))
        return false;
    note_report_begun(reporter);
    mobc_downlink_set_report_time(reporter->link, next_report_at);
    return true;
}
