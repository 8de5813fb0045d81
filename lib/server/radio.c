#include "server/radio.h"

#include "base/abi.h"
#include "wire/packed.h"

#define RADIO_BIT_US_PER_BYTE 8000000u
#define RADIO_DEFAULT_LEAD_US 20000u
/* Clients that do not know the schedule yet assume that a frame takes no more of a period. */
#define RADIO_MIN_PERIOD_FRAMES 4u
/* With a single point, nothing could be sent that does not fit beside the report. */
#define RADIO_MIN_GRID_POINTS 2u
#define RADIO_MISSES_TO_WIDEN 2u

bool mobc_radio_packs(const mobc_radio *radio)
{
    return radio->grid_points || radio->link.flags & MOBCACHE_LINK_PACK;
}

uint64_t mobc_radio_air_us(const mobc_radio *radio, uint32_t size)
{
    const mobcache_link *link = &radio->link;
    if (link->air_time)
        return mobc_default(link->air_time(link->user, (size_t)size), 1);
    uint64_t bytes = (uint64_t)size + link->overhead_bytes;
    return (bytes * RADIO_BIT_US_PER_BYTE - 1) / link->bits_per_second + 1;
}

uint64_t mobc_radio_spacing_us(const mobc_radio *radio, uint64_t air_us)
{
    uint32_t duty = radio->link.duty_cycle_ppm;
    /* The off-time counts from when the frame really starts, which a hold may delay. */
    return duty ? (air_us * MOBCACHE_PPM - 1) / duty + 1 + radio->link.hold_us : air_us;
}

uint64_t mobc_radio_step_us(const mobc_radio *radio)
{
    return radio->grid_points ? radio->period_us / radio->grid_points : radio->full_frame_us;
}

static uint64_t allowed_lateness_us(const mobc_radio *radio)
{
    return radio->link.duty_cycle_ppm && !radio->link.slot_us ? radio->link.lead_us : 0;
}

uint64_t mobc_radio_slack_us(const mobc_radio *radio)
{
    /* Times are announced a hold early, in case the frame that announces them is held. */
    return radio->full_frame_us + 2 * (uint64_t)radio->link.hold_us + allowed_lateness_us(radio);
}

static const char *check_link_fields(const mobcache_link *link)
{
    if (link->flags & ~(uint32_t)MOBCACHE_LINK_PACK)
        return "link.flags";
    if (!link->air_time && !link->bits_per_second)
        return "link.bits_per_second";
    if (link->overhead_bytes > UINT16_MAX || (link->air_time && link->overhead_bytes))
        return "link.overhead_bytes";
    if (link->duty_cycle_ppm > MOBCACHE_PPM)
        return "link.duty_cycle_ppm";
    if (link->slot_phase_us && !link->slot_us)
        return "link.slot_phase_us";
    if (link->slot_us && link->lead_us >= link->slot_us)
        return "link.lead_us";
    return link->reserved ? "link.reserved" : NULL;
}

/* Returns the most points that a period can have. */
static uint32_t count_grid_points(const mobc_radio *radio)
{
    uint64_t spacing_us = mobc_radio_spacing_us(radio, radio->full_frame_us);
    uint64_t step_us =
        mobc_max(spacing_us + allowed_lateness_us(radio), mobc_radio_slack_us(radio));
    uint32_t points = (uint32_t)mobc_min(radio->period_us / step_us, MOBC_MAX_GRID_POINTS);
    while (points && radio->link.slot_us && radio->period_us / radio->link.slot_us % points)
        points--;
    return points;
}

static const char *choose_grid(mobc_radio *radio)
{
    mobcache_link *link = &radio->link;
    uint64_t slot_us = link->slot_us;
    if (slot_us && (radio->period_us % slot_us || radio->period_us == slot_us))
        return "link.slot_us";
    uint64_t apart_us = slot_us ? slot_us : mobc_radio_spacing_us(radio, radio->full_frame_us);
    link->lead_us =
        mobc_default(link->lead_us, (uint32_t)mobc_min(apart_us / 4, RADIO_DEFAULT_LEAD_US));
    if (mobc_radio_slack_us(radio) > radio->period_us / RADIO_MIN_PERIOD_FRAMES &&
        link->lead_us > RADIO_DEFAULT_LEAD_US)
        return "link.lead_us";
    radio->grid_points = count_grid_points(radio);
    if (radio->grid_points >= RADIO_MIN_GRID_POINTS)
        return NULL;
    return link->duty_cycle_ppm ? "link.duty_cycle_ppm" : "link.slot_us";
}

const char *mobc_radio_init(mobc_radio *radio, const mobcache_link *given, uint64_t default_rate,
                            uint32_t mtu, uint64_t period_us)
{
    *radio = (mobc_radio){.period_us = period_us, .poll_at = MOBCACHE_NEVER};
    mobcache_link *link = &radio->link;
    if (!mobc_import(link, sizeof *link, given))
        return "link.struct_size";
    if (!link->bits_per_second)
        link->bits_per_second = default_rate;
    const char *rejected = check_link_fields(link);
    if (rejected)
        return rejected;
    link->duty_cycle_ppm %= MOBCACHE_PPM;

    uint64_t longest_us = period_us / RADIO_MIN_PERIOD_FRAMES;
    radio->full_frame_us = mobc_radio_air_us(radio, mtu);
    if (radio->full_frame_us > longest_us)
        return link->air_time ? "link.air_time" : "link.bits_per_second";
    if (radio->full_frame_us + 2 * (uint64_t)link->hold_us > longest_us)
        return "link.hold_us";
    return link->slot_us || link->duty_cycle_ppm ? choose_grid(radio) : NULL;
}

uint64_t mobc_radio_next_slot(const mobc_radio *radio, const mobc_clock *clock, uint64_t time)
{
    uint64_t slot_us = radio->link.slot_us;
    if (!slot_us)
        return time;
    /* The phase is on the caller's clock, and `time` is on ours. */
    uint64_t slot_at = clock->now - clock->raw % slot_us + radio->link.slot_phase_us % slot_us;
    return time + (slot_at % slot_us + slot_us - time % slot_us) % slot_us;
}

uint64_t mobc_radio_next_point(const mobc_radio *radio, uint64_t report_at, uint64_t time)
{
    uint64_t period_us = radio->period_us;
    uint64_t into_us = (time % period_us + period_us - report_at % period_us) % period_us;
    uint64_t point = (into_us * radio->grid_points + period_us - 1) / period_us;
    return time - into_us + point * period_us / radio->grid_points;
}

mobc_send_window mobc_radio_next_window(const mobc_radio *radio, uint64_t report_at, uint64_t time)
{
    uint64_t late_us = allowed_lateness_us(radio);
    uint64_t closes_at = mobc_radio_next_point(radio, report_at, time - late_us) + late_us;
    return (mobc_send_window){closes_at - radio->link.lead_us, closes_at};
}

void mobc_radio_expect_poll(mobc_radio *radio, uint64_t poll_at)
{
    radio->poll_at = poll_at;
}

void mobc_radio_note_poll(mobc_radio *radio, uint64_t now)
{
    mobcache_link *link = &radio->link;
    if (now < radio->poll_at)
        return;
    radio->windows_missed = now - radio->poll_at > link->lead_us ? radio->windows_missed + 1 : 0;
    if (radio->windows_missed < RADIO_MISSES_TO_WIDEN)
        return;
    /* A longer wait is an outage, which no window would have bridged. */
    uint64_t late_us = now - radio->poll_at;
    uint64_t most_us = link->slot_us ? link->slot_us - 1 : mobc_radio_step_us(radio) / 2;
    if (late_us <= most_us)
        link->lead_us = (uint32_t)mobc_min(mobc_min(2 * late_us, most_us), UINT32_MAX);
}
