/* A gateway's seal and devices' seals, with clocks and a stored counter that a test can set. */
#ifndef TESTS_SEAL_FIXTURE_H
#define TESTS_SEAL_FIXTURE_H

#include "keys/plain_aes.h"
#include "support/suite.h"
#include "wire/frame.h"

#include <mobcache/seal.h>

#include <stdlib.h>

#define SECOND UINT64_C(1000000)
#define DAY (86400 * SECOND)
#define YEAR (365 * DAY)
#define START_OF_2027 (1798761600 * SECOND)

typedef struct {
    size_t size;
    uint8_t bytes[160];
} packet;

typedef struct {
    uint32_t number;
    uint64_t steady_us, wall_us, stored;
    unsigned saves;
    bool save_fails;
    const uint8_t *key;
    mobcache_seal_server *seal;
    uint8_t memory[4096];
} gateway;

typedef struct {
    mobcache_seal *seal;
    uint8_t memory[MOBCACHE_SEAL_SIZE_BOUND];
} device;

enum {
    REMEMBERED_DEVICES = 100
};

/* The keys of the examples in doc/reference/seal-format.md, and one more. */
static const uint8_t downlink_key[16] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
static const uint8_t master_key[16] = {16, 17, 18, 19, 20, 21, 22, 23,
                                       24, 25, 26, 27, 28, 29, 30, 31};
static const uint8_t other_key[16] = {99};

static inline packet from_hex(const char *hex)
{
    packet made = {0};
    for (; *hex; hex += 2)
        made.bytes[made.size++] = (uint8_t)strtoul((char[]){hex[0], hex[1], 0}, NULL, 16);
    return made;
}

static inline void assert_same(packet a, packet b)
{
    ck_assert_uint_eq(a.size, b.size);
    ck_assert_mem_eq(a.bytes, b.bytes, a.size);
}

/* A frame with a right CRC, whose first bytes are `content`. */
static inline packet plain_frame(uint32_t content, size_t size)
{
    packet made = {0};
    memcpy(made.bytes, &content, sizeof content);
    made.size = mobc_frame_seal(&(mobc_writer){.at = made.bytes + size - 4}, made.bytes);
    return made;
}

static inline uint64_t read_steady(void *user)
{
    return ((gateway *)user)->steady_us;
}

static inline uint64_t read_wall(void *user)
{
    return ((gateway *)user)->wall_us;
}

static inline mobcache_status save_counter(void *user, uint64_t counter)
{
    gateway *self = user;
    if (self->save_fails)
        return MOBCACHE_IO;
    self->stored = counter;
    self->saves++;
    return MOBCACHE_OK;
}

static inline mobcache_seal_server_config gateway_config(gateway *self)
{
    return (mobcache_seal_server_config){.struct_size = sizeof(mobcache_seal_server_config),
                                         .gateway = self->number,
                                         .aes = plain_aes,
                                         .clock = read_steady,
                                         .wall_clock = read_wall,
                                         .save = save_counter,
                                         .user = self,
                                         .downlink_key = self->key,
                                         .master_key = master_key,
                                         .counter = self->stored,
                                         .max_devices = REMEMBERED_DEVICES};
}

static inline void start_with(gateway *self, const mobcache_seal_server_config *config)
{
    ck_assert_ok(mobcache_seal_server_init(self->memory, sizeof self->memory, config, &self->seal));
    mobcache_server_config server = {.struct_size = sizeof server};
    ck_assert_ok(mobcache_seal_server_fit(self->seal, &server, NULL));
}

static inline void restart(gateway *self)
{
    self->steady_us = 0;
    mobcache_seal_server_config config = gateway_config(self);
    start_with(self, &config);
}

static inline void start_gateway(gateway *self, uint32_t number)
{
    *self = (gateway){.number = number, .wall_us = START_OF_2027, .key = downlink_key};
    restart(self);
}

static inline void pass(gateway *self, uint64_t us)
{
    self->steady_us += us;
    self->wall_us += us;
}

static inline mobcache_seal_config device_config(uint32_t id, uint8_t *key)
{
    ck_assert_ok(mobcache_seal_device_key(plain_aes, NULL, master_key, id, key));
    return (mobcache_seal_config){.struct_size = sizeof(mobcache_seal_config),
                                  .device = id,
                                  .aes = plain_aes,
                                  .downlink_key = downlink_key,
                                  .device_key = key};
}

static inline void boot_with(device *self, const mobcache_seal_config *config)
{
    ck_assert_ok(mobcache_seal_init(self->memory, sizeof self->memory, config, &self->seal));
}

static inline void boot(device *self, uint32_t id, uint64_t counter)
{
    uint8_t key[16];
    mobcache_seal_config config = device_config(id, key);
    config.counter = counter;
    boot_with(self, &config);
}

static inline mobcache_status try_broadcast(gateway *self, packet *frame)
{
    size_t size = frame->size;
    frame->size += MOBCACHE_SEAL_DOWNLINK_GROWTH;
    return mobcache_seal_server_wrap(self->seal, frame->bytes, size, frame->bytes,
                                     sizeof frame->bytes);
}

static inline packet broadcast(gateway *self)
{
    packet frame = plain_frame(1, 24);
    ck_assert_ok(try_broadcast(self, &frame));
    return frame;
}

static inline packet transmit(device *self, packet frame)
{
    packet sealed = {.size = frame.size + MOBCACHE_SEAL_UPLINK_GROWTH};
    ck_assert_ok(
        mobcache_seal_wrap(self->seal, frame.bytes, frame.size, sealed.bytes, sizeof sealed.bytes));
    return sealed;
}

static inline mobcache_status hear(device *self, packet frame)
{
    return mobcache_seal_open(self->seal, frame.bytes, &frame.size);
}

static inline mobcache_status take(gateway *self, packet frame, mobcache_seal_origin *origin)
{
    if (origin)
        origin->struct_size = sizeof *origin;
    return mobcache_seal_server_open(self->seal, frame.bytes, &frame.size, origin);
}

static inline mobcache_seal_stats device_stats(const device *self)
{
    mobcache_seal_stats stats = {.struct_size = sizeof stats};
    ck_assert_ok(mobcache_seal_get_stats(self->seal, &stats));
    return stats;
}

static inline mobcache_seal_stats gateway_stats(const gateway *self)
{
    mobcache_seal_stats stats = {.struct_size = sizeof stats};
    ck_assert_ok(mobcache_seal_server_get_stats(self->seal, &stats));
    return stats;
}

#endif
