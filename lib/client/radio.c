/* When the receiver must be on. A wrong guess here costs time or energy, never correctness. */
#include "client/policy.h"

/* The papers' schedule stands in until an IR gives the true one. */
#define RADIO_GUESSED_PERIOD_US 4000000u
#define RADIO_GUESSED_REPORTS 5u
/* A search costs as much as hundreds of reports, so plain loss must seldom start one. */
#define RADIO_MAX_SILENCES 5u
/* Out of range, the client searches so many times on end, and then rests for longer and longer: at
 * most so many searches' time, or fewer while a query waits. */
#define RADIO_EAGER_SEARCHES 3u
#define RADIO_MAX_REST 30u
#define RADIO_MAX_REST_WITH_QUERY 4u

static uint64_t ticks_to_us(uint32_t ticks)
{
    return (uint64_t)ticks << MOBC_TICK_SHIFT;
}

MOBC_OUTLINE uint32_t mobc_radio_period(const mobcache_client *client)
{
    return mobc_default(client->radio.cadence.period_us, RADIO_GUESSED_PERIOD_US);
}

uint32_t mobc_radio_interval(const mobcache_client *client)
{
    uint32_t reports = mobc_default(client->radio.cadence.reports, RADIO_GUESSED_REPORTS);
    return (uint32_t)mobc_min((uint64_t)mobc_radio_period(client) * reports, UINT32_MAX);
}

uint64_t mobc_radio_next_ir(const mobcache_client *client)
{
    const mobc_radio *radio = &client->radio;
    if (!radio->synced_at)
        return client->clock.now + mobc_radio_interval(client);
    return radio->report_at + (uint64_t)radio->uirs_left * mobc_radio_period(client);
}

/* How far off a predicted time may be. */
static uint64_t timing_margin(const mobcache_client *client, uint64_t time)
{
    uint64_t synced_at = client->radio.synced_at;
    uint64_t elapsed = synced_at && time > synced_at ? time - synced_at : 0;
    /* 1100 / 2^30 is a little over a millionth. */
    return client->config.guard_us + ((elapsed >> 10) * client->config.drift_ppm * 1100 >> 20);
}

/* By when a frame due to start at `time` should have come. */
static MOBC_OUTLINE uint64_t arrival_limit(const mobcache_client *client, uint64_t time)
{
    return time + timing_margin(client, time) + ticks_to_us(client->radio.cadence.slack_ticks + 1);
}

void mobc_radio_sync(mobcache_client *client, const mobc_heard *heard,
                     const mobc_fragment *fragment)
{
    mobc_radio *radio = &client->radio;
    const mobc_timing *timing = &fragment->timing;
    const mobc_header *header = &heard->frame.header;
    uint32_t source = header->sender + header->epoch * 0x9e3779b1u;
    radio->knows_cadence &= source == radio->source;
    radio->source = source;
    /* On any link, a frame takes at most a quarter of a slot. */
    if (!radio->knows_cadence)
        radio->cadence.slack_ticks = timing->next_ticks / 3;
    radio->synced_at = heard->at;
    radio->report_at = heard->at + ticks_to_us(timing->next_ticks);
    radio->uirs_left = timing->uirs_left;
    radio->schedule_at = timing->has_schedule ? heard->at + ticks_to_us(timing->schedule_ticks) : 0;
    radio->backlog &= timing->has_schedule;
    radio->awaited_at = radio->search_at = 0;
    radio->silences = 0;
    if (header->type != MOBC_FRAME_IR)
        return;

    bool retimed = radio->cadence.period_us != fragment->cadence.period_us;
    radio->cadence = fragment->cadence;
    radio->knows_cadence = true;
    for (mobc_want *want = client->wants; retimed && want < client->wants_end; want++)
        mobc_lower_to(&want->ask_at, heard->at + mobc_radio_interval(client) / 4 * 3);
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

static mobc_window *open_window(mobc_radio *radio, uint32_t start_us)
{
    /* With no window to spare, the last one stretches. */
    if (radio->window_count < MOBC_WINDOWS)
        radio->windows[radio->window_count++].start_us = start_us;
    return &radio->windows[radio->window_count - 1];
}

void mobc_hear_schedule(mobcache_client *client, const mobc_heard *heard)
{
    if (!heard->newest)
        return;
    mobc_radio *radio = &client->radio;
    mobc_reader body = heard->frame.body;
    bool more = mobc_get32(&body);
    uint32_t offset_us = 0, sequence = (uint32_t)heard->frame.header.sequence;
    uint64_t full_at = radio->report_at - ticks_to_us(radio->cadence.slack_ticks) / 8;
    bool carried_over = radio->backlog;
    radio->windows_at = heard->at;
    radio->window_count = 0;
    while (mobc_has_more(&body)) {
        uint64_t id = mobc_get(&body);
        uint32_t start_us = offset_us;
        sequence++;
        offset_us += mobc_get32(&body) << MOBC_TICK_SHIFT;
        uint64_t ends_at = heard->at + offset_us;
        /* An item that straddles a report is announced in two parts. */
        radio->backlog = ends_at >= full_at;
        radio->offer_us = radio->backlog || (carried_over && !start_us) ? 0 : offset_us - start_us;
        if (!mobc_client_takes(client, id))
            continue;
        mobc_window *window = open_window(radio, start_us);
        window->id = id;
        window->sequence = sequence;
        window->end_us = offset_us;
        /* A long item may still be on the air when it is due to be asked for again. */
        mobc_want *want = mobc_want_find(client, MOBC_WANT_MISSING, id);
        if (want)
            mobc_raise_to(&want->ask_at, ends_at + mobc_radio_period(client) / 2);
    }
    radio->offer_us = 0;
    radio->schedule_at = more ? heard->at + offset_us : 0;
}

void mobc_radio_allow_for_delay(mobcache_client *client, const mobc_heard *heard)
{
    mobc_radio *radio = &client->radio;
    const mobc_header *header = &heard->frame.header;
    /* An item before a slot's first schedule means that the schedule was lost. */
    bool is_item = header->type == MOBC_FRAME_ITEM || header->type == MOBC_FRAME_ABSENT;
    if (radio->schedule_at && (!is_item || radio->windows_at >= radio->synced_at))
        mobc_raise_to(&radio->schedule_at, heard->at);

    uint32_t elapsed_us = (uint32_t)(heard->at - radio->windows_at);
    for (mobc_window *window = radio->windows; window < radio->windows + radio->window_count;
         window++)
        if (is_item && window->sequence >= (uint32_t)header->sequence &&
            window->end_us < elapsed_us && heard->at > radio->windows_at)
            window->end_us = elapsed_us;
}

void mobc_radio_close_window(mobcache_client *client, uint64_t id)
{
    mobc_radio *radio = &client->radio;
    for (uint32_t i = 0; i < radio->window_count; i++) {
        if (radio->windows[i].id == id) {
            /* Items come in order, so the earlier windows are over too. */
            radio->window_count -= i + 1;
            memmove(radio->windows, radio->windows + i + 1,
                    radio->window_count * sizeof *radio->windows);
            return;
        }
    }
}

void mobc_radio_advance(mobcache_client *client)
{
    mobc_radio *radio = &client->radio;
    uint64_t now = client->clock.now;
    if (radio->awaited_at && now < arrival_limit(client, radio->awaited_at)) {
        /* That one may yet come, but those that were slept through have gone. */
        now = mobc_min(now, radio->awaited_at);
    } else if (radio->awaited_at) {
        radio->awaited_at = 0;
        radio->silences++;
    }
    if (!radio->synced_at || now <= radio->report_at)
        return;

    uint32_t period = radio->cadence.period_us, reports = radio->cadence.reports;
    uint64_t late = now - radio->report_at;
    if (!period || late > UINT32_MAX || radio->silences >= RADIO_MAX_SILENCES ||
        timing_margin(client, now) > period / 2) {
        radio->synced_at = 0;
        return;
    }
    uint32_t passed = ((uint32_t)late - 1) / period + 1;
    radio->report_at += (uint64_t)passed * period;
    radio->uirs_left = (radio->uirs_left + reports - passed % reports) % reports;
}

void mobc_radio_listen(const mobcache_client *client, mobcache_wake *wake, uint64_t from,
                       uint64_t until)
{
    until = arrival_limit(client, until);
    if (until <= client->clock.now)
        return;
    mobc_lower_to(&wake->listen_at_us, from - timing_margin(client, from));
    mobc_lower_to(&wake->poll_at_us, until);
}

void mobc_radio_listen_to_extras(const mobcache_client *client, mobcache_wake *wake)
{
    const mobc_radio *radio = &client->radio;
    if (radio->schedule_at && radio->windows_at < radio->synced_at)
        mobc_radio_listen(client, wake, radio->synced_at, radio->schedule_at);
}

static bool keeps_cache_alive(const mobcache_client *client)
{
    return client->keep_alive && mobc_cache_count(client->cache);
}

/* Whether a UIR could bring a want nearer its end. A request that has just been made is not served
 * before the next IR, though an earlier one for the same item may be. */
static bool wants_need_uirs(const mobcache_client *client)
{
    for (const mobc_want *want = client->wants; want < client->wants_end; want++)
        if ((want->flags & (MOBC_WANT_MISSING | MOBC_WANT_PRIORITY | MOBC_WANT_JOIN)) !=
                MOBC_WANT_MISSING ||
            want->irs_waited || client->radio.silences || client->radio.backlog)
            return true;
    return false;
}

/* The next report to wake for, or zero. */
static uint64_t report_to_await(const mobcache_client *client)
{
    const mobc_radio *radio = &client->radio;
    if (client->config.listen == MOBCACHE_LISTEN_ALWAYS || client->in_doubt ||
        !radio->knows_cadence || wants_need_uirs(client))
        return radio->report_at;
    if (mobc_has_wants(client) || client->config.listen == MOBCACHE_LISTEN_IRS)
        return mobc_radio_next_ir(client);
    if (!keeps_cache_alive(client))
        return 0;
    /* Both fall on an IR, unless the schedule has moved; a later poll then finds the true one. */
    return mobc_max(radio->keepalive_at, mobc_radio_next_ir(client));
}

static void search_for_reports(mobcache_client *client, mobcache_wake *wake)
{
    mobc_radio *radio = &client->radio;
    uint64_t now = client->clock.now;
    uint64_t length = mobc_default(radio->cadence.period_us, mobc_radio_interval(client));
    uint32_t max_rest = mobc_has_wants(client) ? RADIO_MAX_REST_WITH_QUERY : RADIO_MAX_REST;
    if (now > radio->search_at + 2 * length || radio->search_at > now + max_rest * length) {
        /* Just lost, back from a sleep, or a query has come. */
        radio->search_at = now;
        radio->searches = 0;
    } else if (now > radio->search_at + length) {
        uint32_t rest = mobc_min32(++radio->searches / RADIO_EAGER_SEARCHES * 2, max_rest);
        radio->search_at = now + (mobc_client_random(client, rest * 16) * length >> 4);
    }
    mobc_lower_to(&wake->listen_at_us, radio->search_at);
    mobc_lower_to(&wake->poll_at_us, radio->search_at + length + length / 4);
}

static void plan_for_wants(const mobcache_client *client, mobcache_wake *wake, bool *missing)
{
    for (const mobc_want *want = client->wants; want < client->wants_end; want++) {
        mobc_lower_to(&wake->poll_at_us, want->deadline);
        if (!(want->flags & MOBC_WANT_MISSING))
            continue;
        *missing = true;
        mobc_requests_plan(client, wake, want->ask_at);
        if (want->flags & MOBC_WANT_PRIORITY && want->asked)
            wake->listen_at_us = 0;
    }
}

void mobc_radio_plan(mobcache_client *client, mobcache_wake *wake)
{
    mobc_radio *radio = &client->radio;
    bool shopping =
        !(client->config.flags & MOBCACHE_CLIENT_NO_PREFETCH) && !radio->skips_schedules;
    plan_for_wants(client, wake, &shopping);

    if (!radio->synced_at) {
        if (mobc_has_wants(client) || client->in_doubt || keeps_cache_alive(client) ||
            client->config.listen != MOBCACHE_LISTEN_ON_DEMAND)
            search_for_reports(client, wake);
    } else {
        radio->awaited_at = report_to_await(client);
        if (radio->awaited_at)
            mobc_radio_listen(client, wake, radio->awaited_at, radio->awaited_at);
    }
    mobc_radio_listen(client, wake, radio->hold_until, radio->hold_until);
    if (shopping)
        mobc_radio_listen(client, wake, radio->schedule_at, radio->schedule_at);
    for (uint32_t i = 0; i < radio->window_count; i++)
        mobc_radio_listen(client, wake, radio->windows_at + radio->windows[i].start_us,
                          radio->windows_at + radio->windows[i].end_us);
}
