#include "server/link.h"

#define DOWNLINK_BUSY_RETRY_US 1000u
#define DOWNLINK_MAX_NUMBER_SIZE 10u
/* A server that ran out of stamps before 2^28 updates would be of little use. */
#define DOWNLINK_MIN_STAMP_SIZE 4u

/* Folds a nonzero nonce to a nonzero epoch. */
static uint32_t epoch_of_nonce(uint64_t nonce)
{
    uint32_t low = (uint32_t)nonce, high = (uint32_t)(nonce >> 32);
    return low == high ? low : low ^ high;
}

/* The most bytes that a header and a checksum take, without the stamp. */
static uint32_t overhead_without_stamp(const mobc_downlink *link)
{
    return 1 + mobc_number_size(link->database) + mobc_number_size(link->epoch) +
           mobc_number_size(link->sender) + mobc_number_size(MOBC_MAX_SEQUENCE) + MOBC_CRC_SIZE;
}

/* The most bytes that a stamp may take. Two bodies cannot be split, and need the most room: the
 * start of an IR, and a further fragment with one id. */
static uint32_t widest_stamp(const mobc_downlink *link, const mobcache_server_config *config)
{
    uint32_t ticks_size = mobc_number_size(link->air.period_us >> MOBC_TICK_SHIFT);
    uint32_t start_size = 1 + mobc_number_size((config->reports - 1) << 2) + 3 * ticks_size +
                          mobc_number_size(link->air.period_us) +
                          mobc_number_size(config->reports) + mobc_number_size(config->window) + 1;
    if (link->air.packs)
        start_size += mobc_packer_overhead(&link->air);
    uint32_t place_size = mobc_number_size(2 * ((uint64_t)config->max_history + 2));
    uint32_t one_id_size = place_size + 1 + DOWNLINK_MAX_NUMBER_SIZE;

    uint32_t room = link->air.mtu - overhead_without_stamp(link);
    /* The further fragment has a bound, which may be as wide as the header's stamp. */
    uint32_t widest = mobc_min32(room - mobc_min32(room, start_size), (room - one_id_size) / 2);
    return mobc_min32(widest, DOWNLINK_MAX_NUMBER_SIZE);
}

const char *mobc_downlink_init(mobc_downlink *link, const mobcache_server_config *config)
{
    *link = (mobc_downlink){
        .read_clock = config->clock,
        .send = config->send,
        .user = config->user,
        .database = config->database,
        .epoch = config->nonce ? epoch_of_nonce(config->nonce) : config->epoch,
        .sender = config->nonce ? MOBC_SENDER_RANDOM_EPOCH : config->sender,
        .has_random_epoch = config->nonce != 0,
    };
    uint64_t interval_us = config->long_interval_us + config->interval_us; /* Only one is set. */
    const char *rejected = mobc_air_init(&link->air, config, interval_us / config->reports);
    if (rejected)
        return rejected;
    link->max_stamp_size = (uint8_t)widest_stamp(link, config);
    link->max_overhead = MOBC_MAX_OVERHEAD;
    if (config->mtu < MOBCACHE_MIN_MTU)
        link->max_overhead = (uint8_t)(overhead_without_stamp(link) + link->max_stamp_size);
    if (link->max_stamp_size < DOWNLINK_MIN_STAMP_SIZE)
        return "mtu";
    return mobc_number_size(config->stamp) > link->max_stamp_size ? "stamp" : NULL;
}

static void plan_first_report(mobc_downlink *link)
{
    const mobc_air *air = &link->air;
    link->report_at = mobc_air_align_report(air, &link->clock, link->now);
    if (!mobc_air_is_fleet(air))
        return;
    /* A fleet's first report counts as late, so it goes out soon and the rest are in phase. */
    if (link->report_at > link->now)
        link->report_at -= air->period_us;
    /* The last run had the same grid, and may have used a window that is still open. */
    if (air->link.duty_cycle_ppm) {
        mobc_send_window window = mobc_air_next_window(air, link->report_at, link->now);
        link->free_at = window.opens_at <= link->now ? window.closes_at + 1 : 0;
    }
}

void mobc_downlink_lay_out(mobc_downlink *link, mobc_block *block,
                           const mobcache_server_config *config)
{
    mobc_downlink_init(link, config);
    link->frame = mobc_take(block, config->mtu);
    if (link->air.packs)
        link->packer = mobc_packer_lay_out(block, &link->air);
    if (link->frame) {
        mobc_downlink_read_clock(link);
        plan_first_report(link);
    }
}

void mobc_downlink_read_clock(mobc_downlink *link)
{
    mobc_clock_read(&link->clock, link->read_clock, link->user);
    link->now = link->clock.now;
}

uint64_t mobc_downlink_peek_clock(const mobc_downlink *link)
{
    mobc_clock clock = link->clock;
    mobc_clock_read(&clock, link->read_clock, link->user);
    return clock.now;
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
    return 1 + mobc_number_size(link->database) + mobc_number_size(link->epoch) +
           mobc_number_size(link->sender) + mobc_number_size(link->sequence + 1) +
           mobc_number_size(stamp) + MOBC_CRC_SIZE;
}

uint32_t mobc_downlink_room(const mobc_downlink *link, uint64_t stamp)
{
    mobc_header header = mobc_downlink_header(link, MOBC_FRAME_ITEM, stamp);
    return mobc_downlink_is_packing(link) ? mobc_packer_room(link->packer, &header)
                                          : link->air.mtu - mobc_downlink_overhead(link, stamp);
}

void mobc_downlink_begin(mobc_downlink *link, mobc_writer *out, uint32_t type, uint64_t stamp)
{
    mobc_header header = mobc_downlink_header(link, type, stamp);
    mobc_frame_begin(out, link->frame, (size_t)link->air.mtu, &header);
}

mobc_air_forecast mobc_downlink_forecast(const mobc_downlink *link, uint64_t stamp)
{
    return (mobc_air_forecast){.air = &link->air,
                               .report_at = link->report_at,
                               .starts_at = link->now,
                               .size = link->packer ? link->packer->packing.air_size : 0,
                               .overhead = mobc_downlink_overhead(link, stamp),
                               .packs = link->air.packs};
}

/* The first window of the grid in which the link is free, and that does not close before `time`. */
static mobc_send_window next_free_window(const mobc_downlink *link, uint64_t time)
{
    mobc_send_window window =
        mobc_air_next_window(&link->air, link->report_at, mobc_max(time, link->free_at));
    window.opens_at = mobc_max(window.opens_at, link->free_at);
    return window;
}

void mobc_downlink_begin_poll(mobc_downlink *link)
{
    mobc_downlink_read_clock(link);
    mobc_air_note_poll(&link->air, link->clock.now);
    /* A frame that the transport has refused for the rest of its period counts as lost. */
    if (mobc_downlink_is_packing(link) && mobc_downlink_is_ready(link) &&
        link->now >= link->report_at)
        mobc_packer_clear(link->packer);
}

bool mobc_downlink_is_ready(mobc_downlink *link)
{
    if (!link->air.grid_points)
        return link->clock.now >= link->free_at;
    mobc_send_window window = next_free_window(link, link->clock.now);
    if (window.opens_at > link->clock.now)
        return false;
    link->now = link->air.link.slot_us ? window.closes_at : link->clock.now;
    return true;
}

uint64_t mobc_downlink_end_poll(mobc_downlink *link, uint64_t time)
{
    uint64_t ready_at =
        link->air.grid_points ? next_free_window(link, time).opens_at : link->free_at;
    /* Without slots a frame starts as it is handed over, which may be inside a window. */
    link->air.poll_at = link->air.link.slot_us ? ready_at : mobc_max(ready_at, time);
    return link->air.poll_at;
}

/* Returns when to offer a frame again that the transport has refused. */
static uint64_t retry_time(const mobc_downlink *link)
{
    uint64_t now = link->clock.now;
    uint64_t short_frame_us =
        mobc_air_frame_us(&link->air, mobc_min32(MOBCACHE_MIN_MTU, link->air.mtu));
    uint64_t retry_at = now + mobc_max(DOWNLINK_BUSY_RETRY_US, short_frame_us);
    uint64_t closes_at = link->air.grid_points ? next_free_window(link, now).closes_at : 0;
    return closes_at > now ? mobc_min(retry_at, closes_at) : retry_at;
}

/* Returns when the link is free after a frame that starts now. */
static uint64_t free_time_after(const mobc_downlink *link, uint64_t frame_us)
{
    uint64_t rested_at = link->now + mobc_air_spacing_us(&link->air, frame_us);
    if (!link->air.grid_points)
        return rested_at;
    uint64_t closed_at = next_free_window(link, link->clock.now).closes_at + 1;
    /* A frame in a slot starts on its point, so the grid's step alone covers its off-time. */
    return link->air.link.slot_us ? closed_at : mobc_max(closed_at, rested_at);
}

/* Hands the frame in the buffer to the transport. */
static mobcache_status transmit(mobc_downlink *link, size_t size, size_t air_size, uint64_t *next)
{
    *next = link->now;
    if (link->send(link->user, link->frame, size, air_size) == MOBCACHE_BUSY) {
        /* With slots `now` may be later than the retry, and the server would take `*next` for
         * progress. So a link that packs waits by staying closed instead. */
        if (link->packer)
            link->free_at = retry_time(link);
        else
            *next = retry_time(link);
        return MOBCACHE_BUSY;
    }
    uint64_t frame_us = mobc_air_frame_us(&link->air, air_size);
    link->ends_by = link->now + frame_us + link->air.link.hold_us;
    link->free_at = free_time_after(link, frame_us);
    link->frames_sent++;
    link->bytes_sent += air_size;
    return MOBCACHE_OK;
}

/* Whether a frame that starts now would not have ended when the next report is due. */
static bool runs_into_report(const mobc_downlink *link, size_t air_size)
{
    return link->now + mobc_air_frame_us(&link->air, air_size) > link->report_at;
}

static mobcache_status transmit_packed(mobc_downlink *link, uint64_t *next)
{
    mobc_packer *packer = link->packer;
    uint32_t air_size = mobc_packer_air_size(packer);
    uint64_t ends_by = link->now + mobc_air_frame_us(&link->air, air_size) + link->air.link.hold_us;
    mobcache_status status =
        transmit(link, mobc_packer_write(packer, link->frame, ends_by), (size_t)air_size, next);
    if (status == MOBCACHE_OK)
        mobc_packer_clear(packer);
    return status;
}

static mobcache_status send_alone(mobc_downlink *link, const mobc_outgoing *frame, uint64_t *next)
{
    if (!frame->is_report && runs_into_report(link, frame->air_size)) {
        *next = link->report_at;
        return MOBCACHE_NO_ROOM;
    }
    return transmit(link, frame->size, frame->air_size, next);
}

static mobcache_status send_packed(mobc_downlink *link, const mobc_outgoing *frame, uint64_t *next)
{
    mobc_packer *packer = link->packer;
    const mobc_packing before = packer->packing;
    /* The rest of a report is of no use to most of the clients that hear its first frame. */
    bool fits = !(frame->is_report && before.has_report) &&
                mobc_packer_add(packer, link->frame, frame->size, frame->air_size, frame->times) &&
                (frame->is_report || packer->packing.has_report ||
                 !runs_into_report(link, (size_t)mobc_packer_air_size(packer)));
    if (!fits) {
        mobc_packer_go_back(packer, &before);
        *next = link->now + 1;
        return before.count ? MOBCACHE_NO_ROOM : send_alone(link, frame, next);
    }
    *next = link->now;
    if (!frame->ends_frame || transmit_packed(link, next) == MOBCACHE_OK)
        return MOBCACHE_OK;
    mobc_packer_go_back(packer, &before);
    mobc_packer_note_refusal(packer);
    return MOBCACHE_BUSY;
}

mobcache_status mobc_downlink_send(mobc_downlink *link, const mobc_outgoing *frame, uint64_t *next)
{
    mobcache_status status =
        link->packer ? send_packed(link, frame, next) : send_alone(link, frame, next);
    if (status != MOBCACHE_OK)
        return status;
    link->sequence += frame->begins_message;
    if (frame->times) {
        link->report_at = frame->times->next_at;
        link->schedule_at = frame->times->schedule_at;
    }
    return MOBCACHE_OK;
}

void mobc_downlink_delay_schedule(mobc_downlink *link, uint64_t delay_us, uint64_t earliest_at)
{
    link->schedule_at = mobc_max(link->schedule_at + delay_us, earliest_at);
    mobc_packer_move_schedule(link->packer, link->schedule_at);
}

bool mobc_downlink_is_last_frame(const mobc_downlink *link)
{
    return link->air.grid_points &&
           mobc_air_next_point(&link->air, link->report_at, link->now + 1) >= link->report_at;
}

void mobc_downlink_flush(mobc_downlink *link)
{
    uint64_t next;
    if (transmit_packed(link, &next) == MOBCACHE_BUSY)
        mobc_packer_note_refusal(link->packer);
}

bool mobc_downlink_send_message(mobc_downlink *link, const mobc_writer *out, uint64_t *next)
{
    size_t size = mobc_frame_seal(out, link->frame);
    mobc_outgoing frame = {.size = size, .air_size = size, .begins_message = true};
    return mobc_downlink_send(link, &frame, next) == MOBCACHE_OK;
}

uint64_t mobc_downlink_report_time_after(const mobc_downlink *link, uint64_t busy_until)
{
    uint64_t periods = (busy_until - link->report_at) / link->air.period_us + 1;
    uint64_t report_at = link->report_at + periods * link->air.period_us;
    /* The report is out of line only if the caller's clock has stepped back. */
    return mobc_air_align_report(&link->air, &link->clock, report_at);
}
