#include "cli/dump_sealed.h"

#include "cli/dump_frame.h"
#include "keys/plain_aes.h"

#include <mobcache/seal.h>

#include <inttypes.h>

enum {
    SEALED_BIT = 0x80,
    DOWNLINK_BIT = 0x40,
    DOWNLINK_HEADER_SIZE = 6,
    UPLINK_HEADER_SIZE = 12,
    TAG_SIZE = 8,
    COUNTER_BITS = 46,
    GATEWAY_BITS = 6,
    HEARD_BITS = 30
};

static bool is_downlink(const uint8_t *frame)
{
    return frame[0] & DOWNLINK_BIT;
}

bool dump_is_sealed(const uint8_t *frame, size_t size)
{
    if (size == 0 || !(frame[0] & SEALED_BIT) || dump_crc_holds(frame, size))
        return false;
    return size >
           (size_t)TAG_SIZE + (is_downlink(frame) ? DOWNLINK_HEADER_SIZE : UPLINK_HEADER_SIZE);
}

/* Reads a field of `bits` bits that ends with the byte before `end`. */
static uint64_t field_before(const uint8_t *end, unsigned bits)
{
    uint64_t value = 0;
    for (const uint8_t *at = end - (bits + 7) / 8; at < end; at++)
        value = value << 8 | *at;
    return value & ((UINT64_C(1) << bits) - 1);
}

static void show_header(const uint8_t *frame)
{
    if (is_downlink(frame))
        printf(" gateway=%" PRIu64 " counter=%" PRIu64,
               field_before(frame + DOWNLINK_HEADER_SIZE, GATEWAY_BITS),
               field_before(frame + DOWNLINK_HEADER_SIZE, COUNTER_BITS));
    else
        printf(" device=%" PRIu64 " heard=%" PRIu64 " count=%d", field_before(frame + 9, 32),
               field_before(frame + 4, HEARD_BITS), frame[4]);
}

/* Each frame gets a new seal, since a capture should show repeated and late frames too. */
static bool open_downlink(uint8_t *frame, size_t *size, const key_file *keys)
{
    const mobcache_seal_config config = {.struct_size = sizeof config,
                                         .aes = plain_aes,
                                         .downlink_key = keys->downlink,
                                         .next_downlink_key = keys->has_next ? keys->next : NULL};
    uint8_t memory[MOBCACHE_SEAL_SIZE_BOUND];
    mobcache_seal *seal;
    return mobcache_seal_init(memory, sizeof memory, &config, &seal) == MOBCACHE_OK &&
           mobcache_seal_open(seal, frame, size) == MOBCACHE_OK;
}

static uint64_t no_clock(void *user)
{
    (void)user;
    return 0;
}

static mobcache_status no_storage(void *user, uint64_t counter)
{
    (void)user, (void)counter;
    return MOBCACHE_IO;
}

/* A gateway refuses a device that has heard a higher counter than its own, so this seal starts
 * from the highest counter. */
static bool open_uplink(uint8_t *frame, size_t *size, const key_file *keys)
{
    const mobcache_seal_server_config config = {.struct_size = sizeof config,
                                                .gateway = 1,
                                                .aes = plain_aes,
                                                .clock = no_clock,
                                                .wall_clock = no_clock,
                                                .save = no_storage,
                                                .downlink_key = keys->downlink,
                                                .master_key = keys->master,
                                                .counter = (UINT64_C(1) << COUNTER_BITS) - 1,
                                                .max_devices = 1};
    uint8_t memory[1024];
    mobcache_seal_server *seal;
    return mobcache_seal_server_init(memory, sizeof memory, &config, &seal) == MOBCACHE_OK &&
           mobcache_seal_server_open(seal, frame, size, NULL) == MOBCACHE_OK;
}

bool dump_sealed_frame(uint8_t *frame, size_t size, const key_file *keys)
{
    printf("%5zu B SEALED", size);
    show_header(frame);
    if (!keys) {
        putchar('\n');
        return true;
    }
    if (!(is_downlink(frame) ? open_downlink : open_uplink)(frame, &size, keys)) {
        puts(" DAMAGED, or under another key: the tag is wrong");
        return false;
    }
    fputs("\n  ", stdout);
    return dump_frame(frame, size);
}
