/* Building each report from the history, and airing it. */
#include "server/policy.h"

/* A client whose stamp falls inside a layer also invalidates the copies that it fetched after their
 * update. Layers are parted at the stamps that clients are likely to have, and kept thin anyway. */
#define MAX_LAYER_ITEMS 128u
/* Catch-up may fill about half a slot, at up to this many bytes an id. */
#define DEEP_BYTES_PER_ITEM 8u

void mobc_server_note_catchup(mobcache_server *server, mobc_catchup_request request)
{
    server->built = false;
    mobc_catchup_request *shallowest = server->catchups;
    for (uint32_t i = 0; i < server->catchup_count; i++) {
        mobc_catchup_request *known = &server->catchups[i];
        if (known->since == request.since) {
            known->budget = (uint32_t)mobc_max(known->budget, request.budget);
            return;
        }
        if (known->since > shallowest->since)
            shallowest = known;
    }
    if (server->catchup_count < MOBC_CATCHUPS)
        server->catchups[server->catchup_count++] = request;
    else if (request.since < shallowest->since)
        *shallowest = request;
}

static bool ir_is_next(const mobcache_server *server)
{
    return server->uir_count == server->config.reports - 1;
}

/* Whether at most `budget` items were last updated after `since` and by `until`. */
static bool few_updates_between(const mobcache_server *server, uint64_t since, uint64_t until,
                                uint64_t budget)
{
    const mobcache_cache *updates = server->history.updates;
    for (uint32_t entry = mobc_cache_previous(updates, MOBC_NO_ENTRY);
         entry != MOBC_NO_ENTRY && mobc_entry_stamp(updates, entry) > since;
         entry = mobc_cache_previous(updates, entry))
        if (mobc_entry_stamp(updates, entry) <= until && budget-- == 0)
            return false;
    return true;
}

/* Lowers the floor for the catch-up requests that are worth it, and flags any that are not. */
static uint64_t deepen_floor(mobcache_server *server, uint64_t usual)
{
    uint64_t rate = server->config.bits_per_second;
    uint64_t most =
        rate ? rate / 8 / 2 / DEEP_BYTES_PER_ITEM * server->period_us / 1000000 : UINT64_MAX;
    uint64_t floor = usual, deepest_asked = usual;
    for (uint32_t i = 0; i < server->catchup_count; i++) {
        const mobc_catchup_request *request = &server->catchups[i];
        deepest_asked = mobc_min(deepest_asked, request->since);
        if (request->since < floor && request->since >= server->stats.floor &&
            few_updates_between(server, request->since, usual, mobc_min(request->budget, most)))
            floor = request->since;
    }
    server->airing.timing.refused = deepest_asked < floor;
    return floor;
}

/* The highest stamp below `top` that some client is likely to be valid through. */
static uint64_t layer_bottom(const mobcache_server *server, uint64_t top)
{
    uint64_t bottom = 0;
    /* The UIRs' stamps follow the IRs' in memory. */
    for (uint32_t i = 0; i < server->config.window + server->uir_count; i++)
        if (server->ir_stamps[i] < top)
            bottom = mobc_max(bottom, server->ir_stamps[i]);
    for (uint32_t i = 0; i < server->catchup_count; i++)
        if (server->catchups[i].since < top)
            bottom = mobc_max(bottom, server->catchups[i].since);
    return bottom;
}

/* A copy, since the history moves on while the fragments go out. */
static void list_updates(mobcache_server *server, uint64_t floor)
{
    const mobcache_cache *updates = server->history.updates;
    uint64_t top = 0, bottom = UINT64_MAX;
    uint32_t in_layer = 0;
    for (uint32_t entry = mobc_cache_previous(updates, MOBC_NO_ENTRY); entry != MOBC_NO_ENTRY;
         entry = mobc_cache_previous(updates, entry), in_layer++) {
        uint64_t stamp = mobc_entry_stamp(updates, entry);
        if (stamp <= floor)
            break;
        if (stamp <= bottom || in_layer == MAX_LAYER_ITEMS) {
            top = stamp;
            bottom = layer_bottom(server, top);
            in_layer = 0;
        }
        mobc_report_append(server->report, mobc_entry_id(updates, entry), top);
    }
    mobc_report_sort(server->report);
}

static void build_report(mobcache_server *server)
{
    bool is_ir = ir_is_next(server);
    mobc_header header = mobc_server_header(server, is_ir ? MOBC_FRAME_IR : MOBC_FRAME_UIR);
    uint64_t usual = server->ir_stamps[is_ir ? server->config.window - 1 : 0];
    uint64_t floor = deepen_floor(server, mobc_max(usual, server->stats.floor));
    mobc_report_start(server->report, &header, floor);
    list_updates(server, floor);

    const mobcache_server_config *config = &server->config;
    uint64_t slack_us =
        config->bits_per_second ? mobc_air_us(server, config->mtu) : server->period_us / 8;
    mobc_airing *airing = &server->airing;
    airing->cadence = (mobc_cadence){server->period_us, config->reports, config->window,
                                     (uint32_t)(slack_us >> MOBC_TICK_SHIFT) + 1};
    airing->ticks_width = mobc_number_size(server->period_us >> MOBC_TICK_SHIFT);
    airing->timing.uirs_left =
        is_ir ? config->reports - 1 : config->reports - 2 - server->uir_count;
    airing->cuts[0] = server->ir_stamps[0];
    airing->cuts[1] = server->uir_count ? server->uir_stamps[server->uir_count - 1] : 0;
    airing->cut_count = server->uir_count ? 2 : 1;
    server->built = true;
}

static size_t write_fragment(mobcache_server *server, mobc_report_cursor *cursor)
{
    return mobc_report_write(server->report, &server->airing, cursor, server->frame,
                             server->config.mtu);
}

/* Rounded down, and capped: a client may wake early but never late. */
static uint32_t ticks_of(const mobcache_server *server, uint64_t delay_us)
{
    uint64_t widest = ((uint64_t)1 << 7 * server->airing.ticks_width) - 1;
    return (uint32_t)mobc_min(delay_us >> MOBC_TICK_SHIFT, widest & MOBC_MAX_TICKS);
}

/* Fills in the first fragment's timing, and returns when the next report is due. */
static uint64_t time_report(mobcache_server *server)
{
    bool is_ir = ir_is_next(server);
    uint64_t extras = mobc_replies_reserve(server);
    for (mobc_server_policy *policy = server->policies; policy; policy = policy->next)
        if (policy->hooks->extras)
            extras += policy->hooks->extras(policy, server, is_ir);
    mobc_timing *timing = &server->airing.timing;
    bool has_items = mobc_items_are_ready(server, server->ir_count + is_ir);
    server->items_only = has_items && server->items_overdue;
    if (server->items_only)
        extras = server->replies_due = 0;
    timing->has_schedule = extras || has_items;

    mobc_report_cursor cursor = {0};
    uint64_t first_ends = server->clock.now + mobc_air_us(server, write_fragment(server, &cursor));
    uint64_t ends = first_ends;
    while (!cursor.done && server->config.bits_per_second)
        ends += mobc_air_us(server, write_fragment(server, &cursor));

    /* A late or long report takes the slots that it runs into; the rest keep their times. Overdue
     * items count as part of it, or reports of just the wrong length would shut them out. */
    uint64_t owed = server->items_only ? 2 * server->config.mtu + MOBC_PERIOD_MARGIN_BYTES : 0;
    uint64_t slots = (ends + mobc_air_us(server, owed) - server->report_at) / server->period_us + 1;
    uint64_t next_at = server->report_at + slots * server->period_us;
    timing->next_ticks = ticks_of(server, next_at - first_ends);
    timing->schedule_ticks = ticks_of(server, ends + mobc_air_us(server, extras) - first_ends);
    return next_at;
}

static void note_report_begun(mobcache_server *server)
{
    bool is_ir = ir_is_next(server);
    if (is_ir) {
        memmove(server->ir_stamps + 1, server->ir_stamps,
                (server->config.window - 1) * sizeof *server->ir_stamps);
        server->ir_stamps[0] = server->stats.stamp;
        server->uir_count = 0;
        server->ir_count++;
    } else {
        server->uir_stamps[server->uir_count++] = server->stats.stamp;
    }
    server->sequence++;
    server->stats.reports++;
    server->catchup_count = 0;
    server->announced = 0;
    server->reschedule_at = 0;
    server->items_overdue = !server->items_only && mobc_items_are_ready(server, server->ir_count);
    server->built = false;
    MOBC_SERVER_NOTIFY(server, reported, server, is_ir);
}

uint64_t mobc_step_report(mobcache_server *server)
{
    mobc_report_cursor cursor = server->cursor;
    bool is_first = cursor.index == 0;
    uint64_t next_report_at = server->report_at, next;
    if (is_first) {
        /* The first fragment vouches for the moment that it is sent, so it cannot be left over from
         * before an update. */
        if (!server->built)
            build_report(server);
        next_report_at = time_report(server);
    }
    size_t size = write_fragment(server, &cursor);
    if (!mobc_server_send(server, size, size, &next))
        return next;

    if (is_first)
        note_report_begun(server);
    server->report_at = next_report_at;
    server->cursor = cursor;
    if (cursor.done) {
        server->cursor = (mobc_report_cursor){0};
        server->phase = server->airing.timing.has_schedule ? MOBC_PHASE_EXTRAS : MOBC_PHASE_ITEMS;
    }
    return next;
}
