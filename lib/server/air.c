#include "server/air.h"

#include "base/abi.h"
#include "wire/packed.h"

#define AIR_BIT_US_PER_BYTE 8000000u
#define AIR_DEFAULT_LEAD_US 20000u
/* A period must hold a report, a schedule and a fragment, with room to spare. A client that does
 * not know the schedule yet relies on this too. */
#define AIR_MIN_PERIOD_FRAMES 4u
/* With a single point, nothing could be sent that does not fit beside the report. */
#define AIR_MIN_GRID_POINTS 2u
#define AIR_MISSES_TO_WIDEN 2u
/* Without a grid, one late poll raises the lead to at most twice its size plus this. So a single
 * stall costs clients little. Each prompt poll takes a fraction off again. */
#define AIR_LEAD_STEP_US 40000u
#define AIR_LEAD_DECAY_DIVISOR 64u
#define AIR_REPEATS_DIVISOR 4u /* Repeats are due at each quarter of a period. */
/* Without a grid, the beacons that answer probes take at most this fraction of the air. */
#define AIR_BEACON_SHARE_DIVISOR 16u
/* On a link that is not paced, probes draw at most this many beacons a period. */
#define AIR_UNPACED_BEACONS 64u
/* On a link that is not paced, a frame is assumed to arrive within this fraction of a period. */
#define AIR_UNPACED_SLACK_DIVISOR 8u
/* An item is announced only if this many of its bytes can go out before the next report. */
#define AIR_ITEM_START_BYTES 128u
/* Traffic is long if it exceeds both of these. Making way for priority items costs a further
 * schedule frame, which shorter traffic would not repay. */
#define AIR_LONG_FRAMES 8u
#define AIR_LONG_US 2000000u

/* ---- Frames ---- */

uint64_t mobc_air_frame_us(const mobc_air *air, uint64_t size)
{
    const mobcache_link *link = &air->link;
    if (link->air_time)
        return mobc_default(link->air_time(link->user, (size_t)size), 1);
    uint64_t bytes = size + link->overhead_bytes, rate = link->bits_per_second;
    return rate ? (bytes * AIR_BIT_US_PER_BYTE - 1) / rate + 1 : 0;
}

uint64_t mobc_air_spacing_us(const mobc_air *air, uint64_t frame_us)
{
    uint32_t duty = air->link.duty_cycle_ppm;
    /* The off-time counts from when the frame really starts, which a hold may delay. */
    return duty ? (frame_us * MOBCACHE_PPM - 1) / duty + 1 + air->link.hold_us : frame_us;
}

/* The time that a full frame uses up: its air time, or a step of the grid. */
static uint64_t air_step_us(const mobc_air *air)
{
    return air->grid_points ? air->period_us / air->grid_points : air->full_frame_us;
}

static uint64_t allowed_lateness_us(const mobc_air *air)
{
    return air->link.slot_us ? 0 : air->link.lead_us;
}

uint64_t mobc_air_slack_us(const mobc_air *air)
{
    if (!air->full_frame_us)
        return air->period_us / AIR_UNPACED_SLACK_DIVISOR;
    /* Times are announced a hold early, in case the frame that announces them is held. */
    return air->full_frame_us + 2 * (uint64_t)air->link.hold_us + allowed_lateness_us(air);
}

uint64_t mobc_air_beacon_spacing_us(const mobc_air *air)
{
    if (!air->full_frame_us)
        return air->period_us / AIR_UNPACED_BEACONS;
    return air->grid_points ? 0 : AIR_BEACON_SHARE_DIVISOR * air->full_frame_us;
}

/* ---- The grid ---- */

/* Returns the most points that a period can have. */
static uint16_t count_grid_points(const mobc_air *air)
{
    uint64_t spacing_us = mobc_air_spacing_us(air, air->full_frame_us);
    uint64_t step_us = mobc_max(spacing_us + allowed_lateness_us(air), mobc_air_slack_us(air));
    uint16_t points = (uint16_t)mobc_min(air->period_us / step_us, MOBC_MAX_GRID_POINTS);
    while (points && air->link.slot_us && air->period_us / air->link.slot_us % points)
        points--;
    return points;
}

static const char *choose_grid(mobc_air *air)
{
    mobcache_link *link = &air->link;
    uint64_t slot_us = link->slot_us;
    if (slot_us && (air->period_us % slot_us || air->period_us == slot_us))
        return "link.slot_us";
    uint64_t apart_us = slot_us ? slot_us : mobc_air_spacing_us(air, air->full_frame_us);
    link->lead_us =
        mobc_default(link->lead_us, (uint32_t)mobc_min(apart_us / 4, AIR_DEFAULT_LEAD_US));
    if (mobc_air_slack_us(air) > air->period_us / AIR_MIN_PERIOD_FRAMES &&
        link->lead_us > AIR_DEFAULT_LEAD_US)
        return "link.lead_us";
    air->grid_points = count_grid_points(air);
    if (air->grid_points >= AIR_MIN_GRID_POINTS)
        return NULL;
    return link->duty_cycle_ppm ? "link.duty_cycle_ppm" : "link.slot_us";
}

static const char *check_link_fields(const mobcache_link *link)
{
    if (link->flags & ~(uint32_t)(MOBCACHE_LINK_PACK | MOBCACHE_LINK_FLEET))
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

const char *mobc_air_init(mobc_air *air, const mobcache_server_config *config, uint64_t period_us)
{
    *air = (mobc_air){.period_us = period_us, .poll_at = MOBCACHE_NEVER, .mtu = config->mtu};
    mobcache_link *link = &air->link;
    if (!mobc_import_optional(link, sizeof *link, config->link))
        return "link.struct_size";
    if (!link->bits_per_second)
        link->bits_per_second = config->bits_per_second;
    const char *rejected = config->link ? check_link_fields(link) : NULL;
    if (rejected)
        return rejected;
    link->duty_cycle_ppm %= MOBCACHE_PPM; /* A duty cycle of 100% is no limit. */
    air->full_frame_us = mobc_air_frame_us(air, air->mtu);

    if (!config->link) {
        uint64_t bytes = (uint64_t)air->mtu * AIR_MIN_PERIOD_FRAMES, rate = link->bits_per_second;
        return rate && bytes * AIR_BIT_US_PER_BYTE / period_us > rate ? "bits_per_second" : NULL;
    }
    uint64_t longest_us = period_us / AIR_MIN_PERIOD_FRAMES;
    if (air->full_frame_us > longest_us)
        return link->air_time ? "link.air_time" : "link.bits_per_second";
    if (air->full_frame_us + 2 * (uint64_t)link->hold_us > longest_us)
        return "link.hold_us";
    bool needs_grid = link->slot_us || link->duty_cycle_ppm;
    air->packs = needs_grid || link->flags & (MOBCACHE_LINK_PACK | MOBCACHE_LINK_FLEET);
    if (needs_grid)
        return choose_grid(air);
    link->lead_us = 0; /* Without a grid, the lead is only what late polls have taught. */
    return NULL;
}

uint64_t mobc_air_align_report(const mobc_air *air, const mobc_clock *clock, uint64_t time)
{
    uint64_t unit_us = mobc_air_is_fleet(air) ? air->period_us : air->link.slot_us;
    if (!unit_us)
        return time;
    /* The phase is on the caller's clock, and `time` is on the server's own. */
    uint64_t aligned_at = clock->now - clock->raw % unit_us + air->link.slot_phase_us % unit_us;
    return time + (aligned_at % unit_us + unit_us - time % unit_us) % unit_us;
}

/* The first time at or after `time` that divides a period into so many equal parts. */
static uint64_t next_division(const mobc_air *air, uint32_t parts, uint64_t report_at,
                              uint64_t time)
{
    uint64_t period_us = air->period_us;
    uint64_t into_us = (time % period_us + period_us - report_at % period_us) % period_us;
    uint64_t part = (into_us * parts + period_us - 1) / period_us;
    return time - into_us + part * period_us / parts;
}

uint64_t mobc_air_next_point(const mobc_air *air, uint64_t report_at, uint64_t time)
{
    return next_division(air, air->grid_points, report_at, time);
}

uint64_t mobc_air_next_repeat(const mobc_air *air, uint64_t report_at, uint64_t time)
{
    uint64_t due_at = next_division(air, AIR_REPEATS_DIVISOR, report_at, time + 1);
    return air->grid_points ? mobc_air_next_point(air, report_at, due_at) : due_at;
}

mobc_send_window mobc_air_next_window(const mobc_air *air, uint64_t report_at, uint64_t time)
{
    uint64_t late_us = allowed_lateness_us(air);
    uint64_t closes_at = mobc_air_next_point(air, report_at, time - late_us) + late_us;
    return (mobc_send_window){closes_at - air->link.lead_us, closes_at};
}

static void adapt_lead_on_grid(mobc_air *air, uint64_t late_us)
{
    mobcache_link *link = &air->link;
    if (late_us <= link->lead_us)
        air->windows_missed = 0;
    else if (air->windows_missed < AIR_MISSES_TO_WIDEN)
        air->windows_missed++;
    /* A longer wait is an outage, which no window would have bridged. */
    uint64_t most_us = link->slot_us ? link->slot_us - 1 : air_step_us(air) / 2;
    if (air->windows_missed == AIR_MISSES_TO_WIDEN && late_us <= most_us)
        link->lead_us = (uint32_t)mobc_min(mobc_min(2 * late_us, most_us), UINT32_MAX);
}

static void adapt_lead_off_grid(mobc_air *air, uint64_t late_us)
{
    uint64_t lead_us = air->link.lead_us;
    /* The slack stays within its part of a period. A longer wait is an outage. */
    uint64_t longest_us = air->period_us / AIR_MIN_PERIOD_FRAMES;
    uint64_t most_us = longest_us - mobc_min(mobc_air_slack_us(air) - lead_us, longest_us);
    if (late_us > lead_us && late_us <= most_us)
        lead_us = mobc_min(mobc_min(2 * late_us, 2 * lead_us + AIR_LEAD_STEP_US), most_us);
    else if (late_us < lead_us / 4)
        lead_us -= lead_us / AIR_LEAD_DECAY_DIVISOR;
    air->link.lead_us = (uint32_t)mobc_min(lead_us, UINT32_MAX);
}

void mobc_air_note_poll(mobc_air *air, uint64_t now)
{
    if (now < air->poll_at || !air->full_frame_us)
        return;
    if (air->grid_points)
        adapt_lead_on_grid(air, now - air->poll_at);
    else
        adapt_lead_off_grid(air, now - air->poll_at);
}

/* ---- Traffic ---- */

uint32_t mobc_air_last_size(const mobc_air *air, mobc_traffic traffic)
{
    uint64_t full_bytes = (traffic.frames - 1) * air->mtu;
    return traffic.bytes > full_bytes ? (uint32_t)mobc_min(traffic.bytes - full_bytes, air->mtu)
                                      : air->mtu;
}

/* The time that the traffic takes if each of its frames follows the last at once. */
static uint64_t unpacked_traffic_us(const mobc_air *air, mobc_traffic traffic)
{
    if (!traffic.frames || !traffic.bytes)
        return 0;
    /* At a plain rate, the frames take as long as one frame that has all their bytes. */
    if (!mobc_air_is_described(air))
        return mobc_air_frame_us(air, traffic.bytes);
    uint64_t mean_size = mobc_min(traffic.bytes / traffic.frames, air->mtu);
    return traffic.frames * mobc_air_frame_us(air, mean_size);
}

uint64_t mobc_air_least_us(const mobc_air *air, mobc_traffic traffic)
{
    return air->packs ? traffic.bytes * (air_step_us(air) / air->mtu + 1)
                      : unpacked_traffic_us(air, traffic);
}

uint64_t mobc_air_most_us(const mobc_air *air, mobc_traffic traffic)
{
    if (mobc_air_is_described(air) && traffic.frames) {
        mobc_traffic last = {1, mobc_air_last_size(air, traffic)};
        return (traffic.frames - 1) * air_step_us(air) + mobc_air_least_us(air, last);
    }
    /* Each frame's time is rounded up to a whole microsecond. */
    uint64_t least_us = mobc_air_least_us(air, traffic);
    return least_us ? least_us + traffic.frames : 0;
}

bool mobc_air_is_long(const mobc_air *air, mobc_traffic traffic)
{
    /* On a link that is not paced, the transport may be slow for all that the server knows. */
    return traffic.frames > AIR_LONG_FRAMES &&
           (!air->full_frame_us || mobc_air_least_us(air, traffic) > AIR_LONG_US);
}

uint64_t mobc_air_schedule_us(const mobc_air *air, uint64_t schedule_size)
{
    mobc_traffic traffic = {2, schedule_size + AIR_ITEM_START_BYTES};
    return mobc_air_least_us(air, traffic) + air->link.hold_us;
}

uint64_t mobc_air_item_reserve_us(const mobc_air *air)
{
    /* On a grid, a period's last frame needs no schedule before it. Elsewhere the schedule and the
     * fragment may each fill a frame. */
    return air->grid_points ? air_step_us(air) + 1
                            : mobc_air_schedule_us(air, 2 * (uint64_t)air->mtu);
}

uint32_t mobc_air_half_period_frames(const mobc_air *air)
{
    if (!air->full_frame_us)
        return UINT32_MAX;
    return mobc_default((uint32_t)mobc_min(air->period_us / 2 / air_step_us(air), UINT32_MAX), 1);
}

uint64_t mobc_air_half_period_bytes(const mobc_air *air)
{
    if (mobc_air_is_described(air))
        return (uint64_t)mobc_air_half_period_frames(air) * air->mtu;
    uint64_t rate = air->link.bits_per_second;
    return rate ? rate / 8 / 2 * (air->period_us / 1000) / 1000 + 1 : UINT64_MAX;
}

/* ---- Forecasts ---- */

/* The size of the open frame, with one more message packed into it. */
static uint64_t size_with_part(const mobc_air_forecast *forecast, uint64_t size)
{
    uint64_t body_size = size - mobc_min(size, forecast->overhead);
    uint32_t head_size =
        mobc_packed_head_size(forecast->air->grid_points, mobc_air_is_fleet(forecast->air));
    uint64_t before = mobc_default(forecast->size, forecast->overhead + head_size);
    return before + mobc_part_head_size(body_size) + body_size;
}

bool mobc_air_forecast_fits(const mobc_air_forecast *forecast, uint64_t size)
{
    return forecast->packs && size_with_part(forecast, size) <= forecast->air->mtu;
}

void mobc_air_forecast_add(mobc_air_forecast *forecast, uint32_t size)
{
    if (!mobc_air_forecast_fits(forecast, size))
        mobc_air_forecast_end_frame(forecast);
    forecast->size =
        mobc_air_forecast_fits(forecast, size) ? (uint32_t)size_with_part(forecast, size) : size;
}

void mobc_air_forecast_add_traffic(mobc_air_forecast *forecast, mobc_traffic traffic)
{
    if (forecast->packs) {
        for (uint64_t i = 0; i < traffic.frames; i++)
            mobc_air_forecast_add(forecast, (uint32_t)(traffic.bytes / traffic.frames));
    } else {
        mobc_air_forecast_end_frame(forecast);
        forecast->starts_at += unpacked_traffic_us(forecast->air, traffic);
    }
}

uint64_t mobc_air_forecast_busy_until(const mobc_air_forecast *forecast)
{
    /* A frame at one point of a grid never reaches the next point. */
    const mobc_air *air = forecast->air;
    return forecast->starts_at + (air->grid_points ? 0 : mobc_air_frame_us(air, forecast->size));
}

void mobc_air_forecast_resume(mobc_air_forecast *forecast, uint64_t busy_until)
{
    const mobc_air *air = forecast->air;
    forecast->starts_at = air->grid_points
                              ? mobc_air_next_point(air, forecast->report_at, busy_until + 1)
                              : busy_until;
    forecast->size = 0;
}

void mobc_air_forecast_end_frame(mobc_air_forecast *forecast)
{
    if (forecast->size)
        mobc_air_forecast_resume(forecast, mobc_air_forecast_busy_until(forecast));
}

void mobc_air_forecast_fill_frame(mobc_air_forecast *forecast)
{
    forecast->size = forecast->air->mtu;
    mobc_air_forecast_end_frame(forecast);
}

bool mobc_air_forecast_is_in_period(const mobc_air_forecast *forecast)
{
    return forecast->starts_at + forecast->air->full_frame_us <= forecast->report_at;
}

uint64_t mobc_air_forecast_time(const mobc_air_forecast *forecast)
{
    const mobc_air *air = forecast->air;
    uint64_t step_us = air_step_us(air);
    uint64_t gap_us = air->grid_points ? step_us - mobc_min(mobc_air_slack_us(air), step_us) : 0;
    return forecast->starts_at - gap_us / 2;
}
