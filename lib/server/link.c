#include "server/link.h"

#define DOWNLINK_BIT_US_PER_BYTE 8000000u
#define DOWNLINK_BUSY_RETRY_US 1000u
/* A period must hold a report, a schedule and a fragment, with room to spare. */
#define DOWNLINK_MIN_PERIOD_FRAMES 4u
/* Without a rate, a frame is assumed to arrive within this fraction of a period. */
#define DOWNLINK_UNPACED_SLACK_DIVISOR 8u

#define DOWNLINK_MAX_NUMBER_SIZE 10u
/* A server that ran out of stamps before 2^28 updates would be of little use. */
#define DOWNLINK_MIN_STAMP_SIZE 4u

/* Folds a nonzero nonce to a nonzero epoch. */
static uint32_t epoch_of_nonce(uint64_t nonce)
{
    uint32_t low = (uint32_t)nonce, high = (uint32_t)(nonce >> 32);
    return low == high ? low : low ^ high;
}

uint64_t mobc_configured_interval_us(const mobcache_server_config *config)
{
    return config->long_interval_us ? config->long_interval_us : config->interval_us;
}

/* Sets all that follows from the config alone. */
static mobc_downlink downlink_of_config(const mobcache_server_config *config)
{
    return (mobc_downlink){
        .read_clock = config->clock,
        .send = config->send,
        .user = config->user,
        .bits_per_second = config->bits_per_second,
        .mtu = config->mtu,
        .period_us = mobc_configured_interval_us(config) / config->reports,
        .database = config->database,
        .epoch = config->nonce ? epoch_of_nonce(config->nonce) : config->epoch,
        .sender = config->nonce ? MOBC_SENDER_RANDOM_EPOCH : config->sender,
        .has_random_epoch = config->nonce != 0,
    };
}

/* The most bytes that a header and a checksum take, without the stamp. */
static uint32_t overhead_without_stamp(const mobc_downlink *link)
{
    return 1 + mobc_number_size(link->database) + mobc_number_size(link->epoch) +
           mobc_number_size(link->sender) + mobc_number_size(MOBC_MAX_SEQUENCE) + MOBC_CRC_SIZE;
}

/* The most bytes that a stamp may take. Two bodies cannot be split, and need the most room: the
 * start of an IR, and a further fragment with one id. */
static uint32_t widest_stamp(const mobc_downlink *link, const mobcache_server_config *config,
                             const mobc_radio *radio)
{
    uint32_t ticks_size = mobc_number_size(link->period_us >> MOBC_TICK_SHIFT);
    uint32_t start_size = 1 + mobc_number_size((config->reports - 1) << 2) + 3 * ticks_size +
                          mobc_number_size(link->period_us) + mobc_number_size(config->reports) +
                          mobc_number_size(config->window) + 1;
    if (radio && mobc_radio_packs(radio))
        start_size += mobc_packer_overhead(link->mtu, radio->grid_points);
    uint32_t place_size = mobc_number_size(2 * ((uint64_t)config->max_history + 2));
    uint32_t one_id_size = place_size + 1 + DOWNLINK_MAX_NUMBER_SIZE;

    uint32_t room = link->mtu - overhead_without_stamp(link);
    /* The second has a bound, which may be as wide as the header's stamp. */
    uint32_t widest = mobc_min32(room - mobc_min32(room, start_size), (room - one_id_size) / 2);
    return mobc_min32(widest, DOWNLINK_MAX_NUMBER_SIZE);
}

static const char *init_radio(mobc_radio *radio, const mobc_downlink *link,
                              const mobcache_server_config *config)
{
    return mobc_radio_init(radio, config->link, link->bits_per_second, link->mtu, link->period_us);
}

const char *mobc_downlink_check(const mobcache_server_config *config)
{
    mobc_downlink link = downlink_of_config(config);
    mobc_radio radio;
    if (config->link) {
        const char *rejected = init_radio(&radio, &link, config);
        if (rejected)
            return rejected;
    } else if (link.bits_per_second) {
        uint64_t bytes = (uint64_t)link.mtu * DOWNLINK_MIN_PERIOD_FRAMES;
        if (bytes * DOWNLINK_BIT_US_PER_BYTE / link.period_us > link.bits_per_second)
            return "bits_per_second";
    }
    uint32_t stamp_size = widest_stamp(&link, config, config->link ? &radio : NULL);
    if (stamp_size < DOWNLINK_MIN_STAMP_SIZE)
        return "mtu";
    return mobc_number_size(config->stamp) > stamp_size ? "stamp" : NULL;
}

void mobc_downlink_lay_out(mobc_downlink *link, mobc_block *block,
                           const mobcache_server_config *config)
{
    *link = downlink_of_config(config);
    link->frame = mobc_take(block, config->mtu);
    mobc_radio radio;
    if (config->link) {
        init_radio(&radio, link, config);
        link->radio = mobc_take(block, sizeof radio);
        if (link->radio)
            *link->radio = radio;
        if (mobc_radio_packs(&radio))
            link->packer = mobc_packer_lay_out(block, link->mtu, radio.grid_points);
    }
    link->max_stamp_size = (uint8_t)widest_stamp(link, config, config->link ? &radio : NULL);
    link->max_overhead =
        (uint8_t)(link->mtu < MOBCACHE_MIN_MTU ? overhead_without_stamp(link) + link->max_stamp_size
                                               : MOBC_MAX_OVERHEAD);
    if (link->frame) {
        mobc_downlink_read_clock(link);
        link->report_at =
            link->radio ? mobc_radio_next_slot(link->radio, &link->clock, link->now) : link->now;
    }
}

bool mobc_downlink_carries_stamp(const mobc_downlink *link, uint64_t stamp)
{
    return mobc_number_size(stamp) <= link->max_stamp_size;
}

void mobc_downlink_note_change(mobc_downlink *link)
{
    if (link->packer)
        mobc_packer_note_change(link->packer);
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

uint64_t mobc_downlink_frame_us(const mobc_downlink *link, uint64_t size)
{
    if (link->radio)
        return mobc_radio_air_us(link->radio, (uint32_t)size);
    uint64_t rate = link->bits_per_second;
    return rate ? (size * DOWNLINK_BIT_US_PER_BYTE - 1) / rate + 1 : 0;
}

uint64_t mobc_downlink_slack_us(const mobc_downlink *link)
{
    if (link->radio)
        return mobc_radio_slack_us(link->radio);
    return mobc_downlink_is_paced(link) ? mobc_downlink_frame_us(link, link->mtu)
                                        : link->period_us / DOWNLINK_UNPACED_SLACK_DIVISOR;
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
    mobc_frame_begin(out, link->frame, (size_t)link->mtu, &header);
}

/* The first window of the grid in which the link is free, and that does not close before `time`. */
static mobc_send_window next_free_window(const mobc_downlink *link, uint64_t time)
{
    mobc_send_window window =
        mobc_radio_next_window(link->radio, link->report_at, mobc_max(time, link->free_at));
    mobc_raise_to(&window.opens_at, link->free_at);
    return window;
}

void mobc_downlink_begin_poll(mobc_downlink *link)
{
    mobc_downlink_read_clock(link);
    if (mobc_downlink_has_grid(link))
        mobc_radio_note_poll(link->radio, link->clock.now);
    /* A frame that the transport has refused for the rest of its period counts as lost. */
    if (mobc_downlink_is_packing(link) && mobc_downlink_is_ready(link) &&
        link->now >= link->report_at)
        mobc_packer_clear(link->packer);
}

bool mobc_downlink_is_ready(mobc_downlink *link)
{
    if (!mobc_downlink_has_grid(link))
        return link->clock.now >= link->free_at;
    mobc_send_window window = next_free_window(link, link->clock.now);
    if (window.opens_at > link->clock.now)
        return false;
    link->now = link->radio->link.slot_us ? window.closes_at : link->clock.now;
    return true;
}

uint64_t mobc_downlink_end_poll(mobc_downlink *link, uint64_t time)
{
    if (!mobc_downlink_has_grid(link))
        return mobc_max(time, link->free_at);
    mobc_send_window window = next_free_window(link, time);
    uint64_t poll_at = window.opens_at;
    /* Without slots a frame starts as it is handed over, which may be inside a window. */
    if (!link->radio->link.slot_us)
        mobc_raise_to(&poll_at, time);
    mobc_radio_expect_poll(link->radio, poll_at);
    return poll_at;
}

/* Returns when to offer a frame again that the transport has refused. */
static uint64_t retry_time(const mobc_downlink *link)
{
    uint64_t now = link->clock.now;
    uint64_t short_frame_us = mobc_downlink_frame_us(link, mobc_min32(MOBCACHE_MIN_MTU, link->mtu));
    uint64_t retry_at = now + mobc_max(DOWNLINK_BUSY_RETRY_US, short_frame_us);
    if (mobc_downlink_has_grid(link)) {
        uint64_t closes_at = next_free_window(link, now).closes_at;
        if (closes_at > now)
            mobc_lower_to(&retry_at, closes_at);
    }
    return retry_at;
}

/* Returns when the link is free after a frame that starts now. */
static uint64_t free_time_on_grid(const mobc_downlink *link, uint64_t air_us)
{
    uint64_t free_at = next_free_window(link, link->clock.now).closes_at + 1;
    /* A frame in a slot starts on its point, so the grid's step alone covers its off-time. */
    if (!link->radio->link.slot_us)
        mobc_raise_to(&free_at, link->now + mobc_radio_spacing_us(link->radio, air_us));
    return free_at;
}

/* Hands the frame in the buffer to the transport. */
static mobcache_status transmit(mobc_downlink *link, size_t size, size_t air_size, uint64_t *next)
{
    *next = link->now;
    if (link->send(link->user, link->frame, size, air_size) == MOBCACHE_BUSY) {
        /* A wait within a window must not look like progress, so there the link is kept closed. */
        if (link->packer)
            link->free_at = retry_time(link);
        else
            *next = retry_time(link);
        return MOBCACHE_BUSY;
    }
    uint64_t air_us = mobc_downlink_frame_us(link, air_size);
    link->ends_at = link->now + air_us;
    link->free_at = mobc_downlink_has_grid(link) ? free_time_on_grid(link, air_us) : link->ends_at;
    link->frames_sent++;
    link->bytes_sent += air_size;
    return MOBCACHE_OK;
}

/* Whether a frame that starts now would not have ended when the next report is due. */
static bool runs_into_report(const mobc_downlink *link, size_t air_size)
{
    return link->now + mobc_downlink_frame_us(link, air_size) > link->report_at;
}

static mobcache_status transmit_packed(mobc_downlink *link, uint64_t *next)
{
    mobc_packer *packer = link->packer;
    uint32_t air_size = mobc_packer_air_size(packer);
    uint64_t ends_by =
        link->now + mobc_downlink_frame_us(link, air_size) + mobc_downlink_hold_us(link);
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
    if (status == MOBCACHE_OK)
        link->sequence += frame->begins_message;
    return status;
}

bool mobc_downlink_is_last_frame(const mobc_downlink *link)
{
    return mobc_downlink_has_grid(link) &&
           mobc_radio_next_point(link->radio, link->report_at, link->now + 1) >= link->report_at;
}

void mobc_downlink_flush(mobc_downlink *link)
{
    uint64_t next;
    if (transmit_packed(link, &next) == MOBCACHE_BUSY)
        mobc_packer_note_refusal(link->packer);
}

uint64_t mobc_downlink_last_end(const mobc_downlink *link)
{
    return link->ends_at + mobc_downlink_hold_us(link);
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
    uint64_t report_at = link->report_at + periods * link->period_us;
    /* This moves it only if the caller's clock has stepped back. */
    return link->radio ? mobc_radio_next_slot(link->radio, &link->clock, report_at) : report_at;
}

void mobc_downlink_set_report_time(mobc_downlink *link, uint64_t report_at)
{
    link->report_at = report_at;
}
