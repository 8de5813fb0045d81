#include "server/announcement.h"

void mobc_announcement_begin(mobc_announcement *announcement, mobc_downlink *link, uint64_t stamp)
{
    *announcement = (mobc_announcement){.link = link};
    mobc_writer *out = &announcement->out;
    mobc_downlink_begin(link, out, MOBC_FRAME_SCHEDULE, stamp);
    announcement->body = out->at;
    mobc_put(out, 0);
    if (!link->packer)
        return;

    if (mobc_downlink_is_packing(link)) {
        mobc_header header = mobc_downlink_header(link, MOBC_FRAME_SCHEDULE, stamp);
        uint32_t room = mobc_default(mobc_packer_room(link->packer, &header), 1);
        out->end = announcement->body + mobc_min(room, mobc_room(out));
    }
    mobc_air_forecast *forecast = &announcement->forecast;
    *forecast = mobc_air_forecast_begin(link, stamp);
    mobc_air_forecast_fill_frame(forecast);
    announcement->ends_by = mobc_downlink_has_grid(link) ? link->now + mobc_downlink_slack_us(link)
                                                         : forecast->starts_at;
}

bool mobc_announcement_has_time(const mobc_announcement *announcement)
{
    const mobc_downlink *link = announcement->link;
    if (link->packer)
        return !announcement->is_period_full;
    uint64_t size = (uint64_t)(announcement->out.at - link->frame);
    return link->now + mobc_downlink_schedule_lead_us(link, size) + announcement->length_us <
           link->report_at;
}

static uint32_t ticks_rounded_up(uint64_t us)
{
    return (uint32_t)mobc_min((us + (UINT32_C(1) << MOBC_TICK_SHIFT) - 1) >> MOBC_TICK_SHIFT,
                              UINT32_MAX);
}

uint32_t mobc_ticks_of_traffic(const mobc_downlink *link, mobc_traffic traffic)
{
    return ticks_rounded_up(mobc_downlink_most_air_us(link, traffic));
}

bool mobc_announcement_add(mobc_announcement *announcement, uint64_t id, uint32_t ticks)
{
    /* What runs past the period's end is announced again in the next. */
    const mobc_downlink *link = announcement->link;
    uint64_t starts_at = link->now + announcement->length_us;
    uint64_t left_us = link->report_at - mobc_min(starts_at, link->report_at);
    ticks = mobc_min32(ticks, ticks_rounded_up(left_us));
    if (mobc_number_size(id) + mobc_number_size(ticks) > mobc_room(&announcement->out))
        return false;
    mobc_put(&announcement->out, id);
    mobc_put(&announcement->out, ticks);
    announcement->length_us += mobc_ticks_to_us(ticks);
    return true;
}

static bool forecast_is_in_period(const mobc_air_forecast *forecast)
{
    const mobc_downlink *link = forecast->link;
    return forecast->starts_at + link->radio->full_frame_us <= link->report_at;
}

/* Makes the last item run until the frame that the forecast is filling. */
static void lengthen_last_item(mobc_announcement *announcement)
{
    const mobc_air_forecast *forecast = &announcement->forecast;
    announcement->is_period_full = !forecast_is_in_period(forecast);
    /* An item that ends at the next report tells clients that more are waiting. */
    uint64_t until = announcement->is_period_full
                         ? forecast->link->report_at + mobc_downlink_slack_us(forecast->link)
                         : mobc_air_forecast_time(forecast);
    uint64_t listed_until = announcement->ends_by + announcement->length_us;
    if (!announcement->last_field || until <= listed_until)
        return;
    uint32_t ticks = (uint32_t)((until - listed_until) >> MOBC_TICK_SHIFT);
    *announcement->last_ticks += ticks;
    announcement->length_us += mobc_ticks_to_us(ticks);
    announcement->out.at = announcement->last_field;
    mobc_put(&announcement->out, *announcement->last_ticks);
}

bool mobc_announcement_add_packed(mobc_announcement *announcement, uint64_t id,
                                  mobc_traffic traffic, uint32_t *ticks)
{
    const mobc_downlink *link = announcement->link;
    mobc_air_forecast *forecast = &announcement->forecast;
    bool starts_frame = !mobc_air_forecast_fits(forecast, traffic.bytes);
    /* This item's length may yet grow past the period's end, and so may the last one's. */
    uint64_t longest_us = link->report_at + mobc_downlink_slack_us(link) - link->now;
    uint32_t length_size = mobc_number_size(longest_us >> MOBC_TICK_SHIFT);
    uint32_t growth = starts_frame && announcement->last_field ? length_size - 1 : 0;
    announcement->is_frame_full =
        growth + mobc_number_size(id) + length_size > mobc_room(&announcement->out);
    if (announcement->is_frame_full)
        return false;
    if (starts_frame || !announcement->last_field) {
        mobc_air_forecast_end_frame(forecast);
        lengthen_last_item(announcement);
    }
    if (announcement->is_period_full)
        return false;
    mobc_put(&announcement->out, id);
    announcement->last_field = announcement->out.at;
    announcement->last_ticks = ticks;
    mobc_put(&announcement->out, *ticks = 0);

    if (traffic.frames > 1) {
        for (uint64_t i = 1; i < traffic.frames && forecast_is_in_period(forecast); i++)
            mobc_air_forecast_fill_frame(forecast);
        lengthen_last_item(announcement);
    }
    mobc_air_forecast_add(forecast, mobc_downlink_last_size(link, traffic));
    return true;
}

bool mobc_announcement_send(mobc_announcement *announcement, bool has_follow_up, uint64_t *next)
{
    mobc_downlink *link = announcement->link;
    /* A schedule that is cut short leaves frames part empty. It waits for the next frame if it has
     * listed nothing, or has had only what the report left of this one. */
    if (announcement->is_frame_full && mobc_downlink_is_packing(link) &&
        (!announcement->last_field || mobc_downlink_is_packing_report(link))) {
        *next = link->now + 1;
        return false;
    }
    *announcement->body = has_follow_up;
    size_t size = mobc_frame_seal(&announcement->out, link->frame);
    mobc_outgoing frame = {
        .size = size, .air_size = size, .begins_message = true, .ends_frame = true};
    return mobc_downlink_send(link, &frame, next) == MOBCACHE_OK;
}
