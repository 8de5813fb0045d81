#include "server/link.h"

#define DOWNLINK_BIT_US_PER_BYTE 8000000u
#define DOWNLINK_BUSY_RETRY_US 1000u
/* A period must hold a report, a schedule and a fragment, with room to spare. */
#define DOWNLINK_MIN_PERIOD_FRAMES 4u
/* An item is announced only if this many bytes can still go out before the next report. */
#define DOWNLINK_ITEM_START_BYTES 128u
/* Without a rate, a frame is assumed to arrive within this fraction of a period. */
#define DOWNLINK_UNPACED_SLACK_DIVISOR 8u
/* Traffic is long if it exceeds both of these. Making way for priority items costs a further
 * schedule frame, which shorter traffic would not repay. */
#define DOWNLINK_LONG_FRAMES 8u
#define DOWNLINK_LONG_US 2000000u

bool mobc_downlink_is_fast_enough(const mobcache_server_config *config)
{
    uint64_t bytes = (uint64_t)config->mtu * DOWNLINK_MIN_PERIOD_FRAMES;
    uint32_t period_us = config->interval_us / config->reports;
    return !config->bits_per_second ||
           bytes * DOWNLINK_BIT_US_PER_BYTE / period_us <= config->bits_per_second;
}

/* Folds a nonzero nonce to a nonzero epoch. */
static uint32_t epoch_of_nonce(uint64_t nonce)
{
    uint32_t low = (uint32_t)nonce, high = (uint32_t)(nonce >> 32);
    return low == high ? low : low ^ high;
}

void mobc_downlink_lay_out(mobc_downlink *link, mobc_block *block,
                           const mobcache_server_config *config)
{
    *link = (mobc_downlink){
        .read_clock = config->clock,
        .send = config->send,
        .user = config->user,
        .frame = mobc_take(block, config->mtu),
        .bits_per_second = config->bits_per_second,
        .mtu = config->mtu,
        .period_us = config->interval_us / config->reports,
        .database = config->database,
        .epoch = config->nonce ? epoch_of_nonce(config->nonce) : config->epoch,
        .sender = config->nonce ? MOBC_SENDER_RANDOM_EPOCH : config->sender,
        .has_random_epoch = config->nonce != 0,
    };
    if (link->frame) {
        mobc_downlink_read_clock(link);
        link->report_at = link->clock.now;
    }
}

void mobc_downlink_read_clock(mobc_downlink *link)
{
    mobc_clock_read(&link->clock, link->read_clock, link->user);
}

uint64_t mobc_downlink_peek_clock(const mobc_downlink *link)
{
    mobc_clock clock = link->clock;
    mobc_clock_read(&clock, link->read_clock, link->user);
    return clock.now;
}

uint64_t mobc_downlink_air_us(const mobc_downlink *link, mobc_traffic traffic)
{
    if (!link->bits_per_second || !traffic.bytes)
        return 0;
    return (traffic.bytes * DOWNLINK_BIT_US_PER_BYTE - 1) / link->bits_per_second + 1;
}

uint64_t mobc_downlink_most_air_us(const mobc_downlink *link, mobc_traffic traffic)
{
    /* Each frame's time is rounded up to a whole microsecond. */
    uint64_t air_us = mobc_downlink_air_us(link, traffic);
    return air_us ? air_us + traffic.frames : 0;
}

uint64_t mobc_downlink_schedule_lead_us(const mobc_downlink *link, uint64_t schedule_size)
{
    return mobc_downlink_air_us(link, (mobc_traffic){2, schedule_size + DOWNLINK_ITEM_START_BYTES});
}

uint64_t mobc_downlink_item_reserve_us(const mobc_downlink *link)
{
    /* The schedule and the fragment may each fill a frame. */
    return mobc_downlink_schedule_lead_us(link, 2 * (uint64_t)link->mtu);
}

bool mobc_downlink_takes_long(const mobc_downlink *link, mobc_traffic traffic)
{
    /* Without a rate, the transport may be slow for all that the server knows. */
    return traffic.frames > DOWNLINK_LONG_FRAMES &&
           (!link->bits_per_second || mobc_downlink_air_us(link, traffic) > DOWNLINK_LONG_US);
}

uint64_t mobc_downlink_slack_us(const mobc_downlink *link)
{
    return link->bits_per_second ? mobc_downlink_air_us(link, mobc_one_frame(link->mtu))
                                 : link->period_us / DOWNLINK_UNPACED_SLACK_DIVISOR;
}

uint64_t mobc_downlink_half_period_bytes(const mobc_downlink *link)
{
    uint64_t rate = link->bits_per_second;
    return rate ? rate / 8 / 2 * (link->period_us / 1000) / 1000 + 1 : UINT64_MAX;
}

uint32_t mobc_downlink_half_period_frames(const mobc_downlink *link)
{
    uint64_t frame_us = mobc_downlink_air_us(link, mobc_one_frame(link->mtu));
    return frame_us ? mobc_default((uint32_t)(link->period_us / 2 / frame_us), 1) : UINT32_MAX;
}

uint64_t mobc_downlink_half_period_records(const mobc_downlink *link, uint32_t size)
{
    uint64_t rate = link->bits_per_second;
    return rate ? rate / 8 / 2 / size * link->period_us / 1000000 : UINT64_MAX;
}

mobc_header mobc_downlink_header(const mobc_downlink *link, uint32_t type, uint64_t stamp)
{
    return (mobc_header){.type = type,
                         .database = link->database,
                         .epoch = link->epoch,
                         .sender = link->sender,
                         .sequence = link->sequence + 1,
                         .stamp = stamp};
}

uint32_t mobc_downlink_overhead(const mobc_downlink *link, uint64_t stamp)
{
    uint8_t scratch[MOBC_MAX_OVERHEAD];
    mobc_header header = mobc_downlink_header(link, MOBC_FRAME_ITEM, stamp);
    mobc_writer out;
    mobc_frame_begin(&out, scratch, sizeof scratch, &header);
    return (uint32_t)(sizeof scratch - mobc_room(&out));
}

void mobc_downlink_begin(mobc_downlink *link, mobc_writer *out, uint32_t type, uint64_t stamp)
{
    mobc_header header = mobc_downlink_header(link, type, stamp);
    mobc_frame_begin(out, link->frame, link->mtu, &header);
}

mobcache_status mobc_downlink_send(mobc_downlink *link, const mobc_outgoing *frame, uint64_t *next)
{
    uint64_t now = link->clock.now;
    uint64_t ends_at = now + mobc_downlink_air_us(link, mobc_one_frame(frame->air_size));
    if (!frame->is_report && ends_at > link->report_at) {
        *next = link->report_at;
        return MOBCACHE_NO_ROOM;
    }
    if (link->send(link->user, link->frame, frame->size, frame->air_size) == MOBCACHE_BUSY) {
        uint64_t short_frame_us = mobc_downlink_air_us(link, mobc_one_frame(MOBCACHE_MIN_MTU));
        *next = now + mobc_max(DOWNLINK_BUSY_RETRY_US, short_frame_us);
        return MOBCACHE_BUSY;
    }
    link->free_at = ends_at;
    link->sequence += frame->begins_message;
    link->frames_sent++;
    link->bytes_sent += frame->air_size;
    *next = now;
    return MOBCACHE_OK;
}

bool mobc_downlink_send_message(mobc_downlink *link, const mobc_writer *out, uint64_t *next)
{
    size_t size = mobc_frame_seal(out, link->frame);
    mobc_outgoing frame = {.size = size, .air_size = size, .begins_message = true};
    return mobc_downlink_send(link, &frame, next) == MOBCACHE_OK;
}

uint64_t mobc_downlink_report_time_after(const mobc_downlink *link, uint64_t busy_until)
{
    uint64_t periods = (busy_until - link->report_at) / link->period_us + 1;
    return link->report_at + periods * link->period_us;
}

void mobc_downlink_set_report_time(mobc_downlink *link, uint64_t report_at)
{
    link->report_at = report_at;
}
