/* The seal's two openers. A frame must open exactly when it is one that was sealed and is new, and
 * then give back what went in. Any other bytes must be refused, wiped and counted. */
#include "fuzz/input.h"
#include "keys/plain_aes.h"
#include "wire/frame.h"

#include <mobcache/seal.h>

enum {
    ROOM = 160,
    MAX_TEXT = 60,
    STEPS = 8
};

typedef struct {
    size_t size;
    uint8_t bytes[ROOM];
} packet;

/* The last frame that was sealed in one direction. */
typedef struct {
    packet plain, sealed;
    bool is_new;
} latest_frame;

static const uint8_t old_key[16] = {1}, new_key[16] = {2}, master_key[16] = {3};
static mobcache_seal *device;
static mobcache_seal_server *gateway;
static uint64_t now_us;

static uint64_t read_clock(void *user)
{
    (void)user;
    return now_us;
}

static mobcache_status discard_counter(void *user, uint64_t counter)
{
    (void)user, (void)counter;
    return MOBCACHE_OK;
}

static void start_seals(bool uses_new_key)
{
    static uint8_t device_memory[MOBCACHE_SEAL_SIZE_BOUND], gateway_memory[1024];
    uint8_t device_key[16];
    now_us = UINT64_C(1800000000000000);
    require(!mobcache_seal_device_key(plain_aes, NULL, master_key, 5, device_key));
    const mobcache_seal_config config = {.struct_size = sizeof config,
                                         .device = 5,
                                         .aes = plain_aes,
                                         .downlink_key = old_key,
                                         .next_downlink_key = new_key,
                                         .device_key = device_key};
    const mobcache_seal_server_config server = {.struct_size = sizeof server,
                                                .gateway = 1,
                                                .aes = plain_aes,
                                                .clock = read_clock,
                                                .wall_clock = read_clock,
                                                .save = discard_counter,
                                                .downlink_key = uses_new_key ? new_key : old_key,
                                                .master_key = master_key,
                                                .max_devices = 1};
    mobcache_server_config radio = {.struct_size = sizeof radio};
    require(!mobcache_seal_init(device_memory, sizeof device_memory, &config, &device));
    require(!mobcache_seal_server_init(gateway_memory, sizeof gateway_memory, &server, &gateway));
    require(!mobcache_seal_server_fit(gateway, &radio, NULL));
}

static void seal_a_frame(fuzz_input *in, bool is_uplink, latest_frame *latest)
{
    packet *plain = &latest->plain, *sealed = &latest->sealed;
    size_t size = 1 + take(in) % MAX_TEXT;
    for (size_t i = 0; i < size; i++)
        plain->bytes[i] = take(in);
    plain->size = size = mobc_frame_seal(&(mobc_writer){.at = plain->bytes + size}, plain->bytes);
    require(!(is_uplink
                  ? mobcache_seal_wrap(device, plain->bytes, size, sealed->bytes, ROOM)
                  : mobcache_seal_server_wrap(gateway, plain->bytes, size, sealed->bytes, ROOM)));
    sealed->size = size + (is_uplink ? MOBCACHE_SEAL_UPLINK_GROWTH : MOBCACHE_SEAL_DOWNLINK_GROWTH);
    latest->is_new = true;
}

static mobcache_seal_stats stats_of(bool is_gateway)
{
    mobcache_seal_stats stats = {.struct_size = sizeof stats};
    require(!(is_gateway ? mobcache_seal_server_get_stats(gateway, &stats)
                         : mobcache_seal_get_stats(device, &stats)));
    return stats;
}

static void open_a_frame(packet frame, bool is_uplink, latest_frame *latest)
{
    bool is_latest = frame.size && frame.size == latest->sealed.size &&
                     !memcmp(frame.bytes, latest->sealed.bytes, frame.size);
    /* The block ends where the frame does, so that the sanitizer sees any access beyond it. */
    uint8_t *bytes = malloc(frame.size ? frame.size : 1);
    size_t size = frame.size;
    memcpy(bytes, frame.bytes, size);
    mobcache_seal_stats before = stats_of(is_uplink);
    mobcache_status status = is_uplink ? mobcache_seal_server_open(gateway, bytes, &size, NULL)
                                       : mobcache_seal_open(device, bytes, &size);
    mobcache_seal_stats after = stats_of(is_uplink);

    require((status == MOBCACHE_OK) == (is_latest && latest->is_new));
    require(after.malformed == before.malformed + (status == MOBCACHE_MALFORMED));
    require(after.forged == before.forged + (status == MOBCACHE_FORGED));
    require(after.replayed == before.replayed + (status == MOBCACHE_REPLAYED));
    if (status == MOBCACHE_OK) {
        require(size == latest->plain.size && !memcmp(bytes, latest->plain.bytes, size));
        latest->is_new = false;
    } else {
        require(size == 0 && !memcmp(bytes, (packet){0}.bytes, frame.size));
        require(after.counter == before.counter && after.ahead == 0);
    }
    free(bytes);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    fuzz_input in = {data, data + size};
    latest_frame latest[2] = {0};
    start_seals(take(&in) & 1);
    for (int step = 0; step < STEPS && in.at < in.end; step++) {
        uint8_t choice = take(&in);
        bool is_uplink = choice & 1, is_reflected = choice & 2, is_edited = choice & 4;
        now_us += (uint64_t)take(&in) * 50000;
        /* A frame is replaced only once it was opened, so the latest is the only one that is new.
         */
        if (choice & 8 && !latest[is_uplink].is_new)
            seal_a_frame(&in, is_uplink, &latest[is_uplink]);
        packet frame = latest[is_uplink != is_reflected].sealed;
        if (is_edited)
            frame.size = forge(&in, frame.bytes, frame.size, ROOM);
        open_a_frame(frame, is_uplink, &latest[is_uplink]);
    }
    return 0;
}
