#include "server/traffic.h"

/* An item is announced only if this many bytes can still go out before the next report. */
#define DOWNLINK_ITEM_START_BYTES 128u
/* Traffic is long if it exceeds both of these. Making way for priority items costs a further
 * schedule frame, which shorter traffic would not repay. */
#define DOWNLINK_LONG_FRAMES 8u
#define DOWNLINK_LONG_US 2000000u

uint64_t mobc_downlink_unpacked_us(const mobc_downlink *link, mobc_traffic traffic)
{
    if (!traffic.frames || !traffic.bytes)
        return 0;
    /* At a plain rate, frames take as long as one that has all their bytes. */
    if (!link->radio)
        return mobc_downlink_frame_us(link, traffic.bytes);
    uint64_t mean_size = mobc_min(traffic.bytes / traffic.frames, link->mtu);
    return traffic.frames * mobc_downlink_frame_us(link, mean_size);
}

uint64_t mobc_downlink_air_us(const mobc_downlink *link, mobc_traffic traffic)
{
    if (link->packer)
        return traffic.bytes * (mobc_radio_step_us(link->radio) / link->mtu + 1);
    return mobc_downlink_unpacked_us(link, traffic);
}

uint32_t mobc_downlink_last_size(const mobc_downlink *link, mobc_traffic traffic)
{
    uint64_t full_bytes = (traffic.frames - 1) * link->mtu;
    return traffic.bytes > full_bytes ? (uint32_t)mobc_min(traffic.bytes - full_bytes, link->mtu)
                                      : link->mtu;
}

uint64_t mobc_downlink_most_air_us(const mobc_downlink *link, mobc_traffic traffic)
{
    if (link->radio && traffic.frames) {
        mobc_traffic last = mobc_one_frame(mobc_downlink_last_size(link, traffic));
        return (traffic.frames - 1) * mobc_radio_step_us(link->radio) +
               mobc_downlink_air_us(link, last);
    }
    /* Each frame's time is rounded up to a whole microsecond. */
    uint64_t air_us = mobc_downlink_air_us(link, traffic);
    return air_us ? air_us + traffic.frames : 0;
}

uint64_t mobc_downlink_schedule_lead_us(const mobc_downlink *link, uint64_t schedule_size)
{
    return mobc_downlink_air_us(link,
                                (mobc_traffic){2, schedule_size + DOWNLINK_ITEM_START_BYTES}) +
           mobc_downlink_hold_us(link);
}

uint64_t mobc_downlink_item_reserve_us(const mobc_downlink *link)
{
    /* The last frame of a period on a grid needs no schedule before it. */
    if (mobc_downlink_has_grid(link))
        return mobc_radio_step_us(link->radio) + 1;
    /* The schedule and the fragment may each fill a frame. */
    return mobc_downlink_schedule_lead_us(link, 2 * (uint64_t)link->mtu);
}

bool mobc_downlink_takes_long(const mobc_downlink *link, mobc_traffic traffic)
{
    /* Without a rate, the transport may be slow for all that the server knows. */
    return traffic.frames > DOWNLINK_LONG_FRAMES &&
           (!mobc_downlink_is_paced(link) ||
            mobc_downlink_air_us(link, traffic) > DOWNLINK_LONG_US);
}

uint64_t mobc_downlink_half_period_bytes(const mobc_downlink *link)
{
    if (link->radio)
        return (uint64_t)mobc_downlink_half_period_frames(link) * link->mtu;
    uint64_t rate = link->bits_per_second;
    return rate ? rate / 8 / 2 * (link->period_us / 1000) / 1000 + 1 : UINT64_MAX;
}

uint32_t mobc_downlink_half_period_frames(const mobc_downlink *link)
{
    uint64_t step_us =
        link->radio ? mobc_radio_step_us(link->radio) : mobc_downlink_frame_us(link, link->mtu);
    if (!step_us)
        return UINT32_MAX;
    return mobc_default((uint32_t)mobc_min(link->period_us / 2 / step_us, UINT32_MAX), 1);
}

uint64_t mobc_downlink_half_period_records(const mobc_downlink *link, uint32_t size)
{
    if (link->radio)
        return mobc_downlink_half_period_bytes(link) / size;
    uint64_t rate = link->bits_per_second;
    return rate ? rate / 8 / 2 / size * link->period_us / 1000000 : UINT64_MAX;
}
