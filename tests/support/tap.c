#include "support/tap.h"

#include "support/air_time.h"

#include <stdlib.h>

tap_state tap;
static void *blocks[TAP_BLOCKS];
static uint32_t block_count;
static uint64_t dice;

static uint64_t tap_clock(void *user)
{
    (void)user;
    return tap.now;
}

static mobcache_status tap_read(void *user, uint64_t id, uint8_t *buffer, size_t capacity,
                                mobcache_item *item)
{
    (void)user;
    item->size = id < TAP_SIZES && tap.sizes[id] ? tap.sizes[id] : tap.size;
    if (item->size == TAP_ABSENT)
        return MOBCACHE_NOT_FOUND;
    if (item->size <= capacity)
        memset(buffer, (uint8_t)id, item->size);
    return MOBCACHE_OK;
}

static void append(const tap_message *message)
{
    if (tap.count == TAP_MESSAGES)
        ck_abort_msg("too many messages");
    tap.messages[tap.count++] = *message;
}

static void record(tap_message message, const mobc_frame *part)
{
    message.header = part->header;
    uint32_t type = part->header.type;
    if (type == MOBC_FRAME_VALUES) {
        mobc_values values;
        ck_assert(mobc_values_are_sound(part));
        for (mobc_values_open(&values, part); mobc_values_next(&values, &message.item);) {
            ck_assert(!message.item.byte_count || *message.item.bytes == (uint8_t)message.item.id);
            append(&message);
        }
        return;
    }
    if (type == MOBC_FRAME_IR || type == MOBC_FRAME_UIR)
        ck_assert(mobc_fragment_open(&message.report, part));
    else if (type == MOBC_FRAME_ITEM || type == MOBC_FRAME_ABSENT)
        ck_assert(mobc_piece_open(&message.item, part));
    else if (type == MOBC_FRAME_BACKLOG)
        ck_assert(mobc_backlog_open(&message.backlog, part->body));
    append(&message);
}

static mobcache_status tap_send(void *user, const uint8_t *bytes, size_t size, size_t air_size)
{
    uint64_t air_us = tap.link.air_time(user, air_size);
    ck_assert_uint_le(size, tap.config.mtu);
    ck_assert_uint_ge(tap.now, tap.free_at);
    tap.free_at =
        tap.now + air_us * MOBCACHE_PPM / mobc_default(tap.link.duty_cycle_ppm, MOBCACHE_PPM);
    if (tap.on_frame)
        tap.on_frame(bytes, size);

    tap_message message = {.starts_at = tap.now,
                           .ends_at = tap.now + air_us,
                           .frame = tap.frames++,
                           .frame_size = (uint32_t)size};
    mobc_frame frame;
    ck_assert_ok(mobc_frame_open(&frame, bytes, size));
    if (!mobc_frame_has_parts(frame.header.type)) {
        record(message, &frame);
        return MOBCACHE_OK;
    }
    mobc_parts parts;
    mobc_parts_open(&parts, &frame);
    message.is_fleet = parts.is_fleet;
    message.is_repeat = parts.is_repeat;
    while (mobc_parts_next(&parts))
        record(message, &parts.part);
    ck_assert(!parts.rest.bad);
    return MOBCACHE_OK;
}

void tap_reset(void)
{
    mobcache_server_free(tap.server);
    while (block_count)
        free(blocks[--block_count]);
    memset(&tap, 0, offsetof(tap_state, messages));
    dice = 1;
    tap.size = 8;
    tap.now = 1000 * TAP_PERIOD - TAP_SECOND;
    tap.link = (mobcache_link){
        .struct_size = sizeof tap.link, .air_time = lora_air_us, .duty_cycle_ppm = 10000};
    tap.config = (mobcache_server_config){.struct_size = sizeof tap.config,
                                          .epoch = 1,
                                          .clock = tap_clock,
                                          .send = tap_send,
                                          .read = tap_read,
                                          .long_interval_us = TAP_PERIOD,
                                          .reports = 1,
                                          .mtu = 115,
                                          .link = &tap.link};
}

void tap_use_fast_link(void)
{
    tap.link.air_time = ieee_air_us;
    tap.link.duty_cycle_ppm = 0;
    tap.config.long_interval_us = 20 * TAP_SECOND;
    tap.config.mtu = 110;
}

void tap_start(void)
{
    mobcache_server_free(tap.server);
    tap.config.sender += !tap.config.nonce;
    ck_assert_ok(mobcache_server_new(&tap.config, &tap.server));
    tap.poll_at = tap.now;
}

void tap_publish(uint32_t max_changes, uint32_t cycle_ppm)
{
    mobcache_publisher_config config = {
        .struct_size = sizeof config, .max_changes = max_changes, .cycle_ppm = cycle_ppm};
    size_t size;
    ck_assert_ok(mobcache_publisher_size(tap.server, &config, &size, NULL));
    ck_assert_uint_lt(block_count, TAP_BLOCKS);
    blocks[block_count] = malloc(size);
    ck_assert_ok(mobcache_publisher_attach(tap.server, blocks[block_count++], size, &config));
}

void tap_run(uint64_t duration_us)
{
    uint64_t until = tap.now + duration_us;
    while (tap.poll_at < until) {
        tap.now = tap.poll_at;
        ck_assert_ok(mobcache_server_poll(tap.server, &tap.poll_at));
        ck_assert_uint_gt(tap.poll_at, tap.now);
        dice = dice * 6364136223846793005u + 1442695040888963407u;
        tap.poll_at += (dice >> 33) % (tap.most_late_us + 1);
    }
    tap.now = until;
    ck_assert_ok(mobcache_server_verify(tap.server));
}

void tap_update(uint64_t id)
{
    ck_assert_ok(mobcache_server_update(tap.server, &id, 1, 0));
    tap.poll_at = tap.now;
}

void tap_send_section(uint32_t tag, const uint8_t *contents, size_t size)
{
    uint8_t frame[MOBCACHE_MIN_MTU];
    mobc_header header = {.type = MOBC_FRAME_REQUEST, .epoch = tap_stats().epoch};
    mobc_writer out;
    mobc_frame_begin(&out, frame, sizeof frame, &header);
    if (tag) {
        mobc_put(&out, tag);
        mobc_put(&out, size);
        mobc_put_bytes(&out, contents, size);
    }
    ck_assert_ok(mobcache_server_receive(tap.server, frame, mobc_frame_seal(&out, frame)));
    tap.poll_at = tap.now;
}

void tap_request(uint32_t tag, uint64_t id)
{
    uint8_t contents[10];
    mobc_writer out = {contents, contents + sizeof contents, false};
    mobc_put(&out, id);
    tap_send_section(tag, contents, (size_t)(out.at - contents));
}

bool tap_starts_report(const tap_message *message)
{
    return message->header.type <= MOBC_FRAME_UIR && message->report.index == 0;
}

bool tap_sends_item(const tap_message *message)
{
    uint32_t type = message->header.type;
    if (type != MOBC_FRAME_VALUES)
        return (type == MOBC_FRAME_ITEM || type == MOBC_FRAME_ABSENT) && !message->item.index;
    for (const tap_message *before = message;
         message->is_repeat && before >= tap.messages && before->frame == message->frame; before--)
        if (tap_starts_report(before))
            return false;
    return true;
}

uint32_t tap_times_sent(uint64_t id)
{
    uint32_t count = 0;
    TAP_EACH (message)
        count += message->item.id == id && tap_sends_item(message);
    return count;
}

uint32_t tap_count(uint32_t type)
{
    uint32_t count = 0;
    TAP_EACH (message)
        count += message->header.type == type;
    return count;
}

mobcache_server_stats tap_stats(void)
{
    mobcache_server_stats stats = {.struct_size = sizeof stats};
    ck_assert_ok(mobcache_server_get_stats(tap.server, &stats));
    return stats;
}
