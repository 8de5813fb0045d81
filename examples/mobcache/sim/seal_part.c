/* --seal: the server and each device get a real seal between themselves and the channel. */
#include "keys/plain_aes.h"
#include "sim/policy.h"

#include <mobcache/seal.h>

#include <string.h>

/* The run starts at the start of 2027. */
#define START_US UINT64_C(1798761600000000)

/* These are the public keys of the example in doc/security.md, so that a capture can be opened. */
static const uint8_t downlink_key[] = {0x00, 0x01, 0x02, 0x03, 0x04, 0x05, 0x06, 0x07,
                                       0x08, 0x09, 0x0a, 0x0b, 0x0c, 0x0d, 0x0e, 0x0f};
static const uint8_t master_key[] = {0x10, 0x11, 0x12, 0x13, 0x14, 0x15, 0x16, 0x17,
                                     0x18, 0x19, 0x1a, 0x1b, 0x1c, 0x1d, 0x1e, 0x1f};

struct sim_seals {
    mobcache_seal_server *gateway;
    mobcache_seal **devices;
    mobcache_link radio_uplink; /* a fitted link points to it */
    /* A frame may be sent while another is being received, so each has its own buffer. */
    uint8_t sealed[MOBCACHE_MAX_MTU], opened[MOBCACHE_MAX_MTU];
};

static uint64_t wall_clock(void *user)
{
    return START_US + ((simulation *)user)->now_us;
}

/* The gateway's seal outlives an outage of the server, so nothing reads a stored counter. */
static mobcache_status discard_counter(void *user, uint64_t counter)
{
    (void)user, (void)counter;
    return MOBCACHE_OK;
}

static mobcache_status broadcast_sealed(void *user, const uint8_t *frame, size_t size,
                                        size_t air_size)
{
    simulation *sim = user;
    sim_seals *seals = sim->seals;
    mobcache_status status =
        mobcache_seal_server_wrap(seals->gateway, frame, size, seals->sealed, sizeof seals->sealed);
    if (status == MOBCACHE_BUSY || !sim_check(sim, "the server's seal", status))
        return status;
    return channel_broadcast(sim, seals->sealed, size + MOBCACHE_SEAL_DOWNLINK_GROWTH,
                             air_size + MOBCACHE_SEAL_DOWNLINK_GROWTH);
}

static mobcache_status request_sealed(void *user, const uint8_t *frame, size_t size,
                                      size_t air_size)
{
    sim_device *device = user;
    simulation *sim = device->sim;
    sim_seals *seals = sim->seals;
    mobcache_status status = mobcache_seal_wrap(seals->devices[device->index], frame, size,
                                                seals->sealed, (size_t)sim->settings.mtu);
    if (!sim_check(sim, "a client's seal", status))
        return status;
    return channel_request(device, seals->sealed, size + MOBCACHE_SEAL_UPLINK_GROWTH,
                           air_size + MOBCACHE_SEAL_UPLINK_GROWTH);
}

static void start_gateway(simulation *sim)
{
    const mobcache_seal_server_config config = {.struct_size = sizeof config,
                                                .gateway = 1,
                                                .aes = plain_aes,
                                                .clock = wall_clock,
                                                .wall_clock = wall_clock,
                                                .save = discard_counter,
                                                .user = sim,
                                                .downlink_key = downlink_key,
                                                .master_key = master_key,
                                                .max_devices = sim->settings.clients};
    size_t size = 0;
    const char *field = NULL;
    mobcache_status status = mobcache_seal_server_size(&config, &size, &field);
    void *block = sim_block(sim, "the server's seal", status, field, size);
    if (block && sim_check(sim, "the server's seal",
                           mobcache_seal_server_init(block, size, &config, &sim->seals->gateway)))
        sim_check(sim, "the server's seal",
                  mobcache_seal_server_fit(sim->seals->gateway, &sim->server_config, NULL));
}

/* This comes after every policy that describes the link, since it adds to that description. */
static void configure_seals(simulation *sim)
{
    if (sim->settings.mtu < MOBCACHE_MIN_MTU) {
        sim_fail(sim, "--seal needs an --mtu of at least %u", MOBCACHE_MIN_MTU);
        return;
    }
    sim->seals = sim_allocate(sim, 1, sizeof *sim->seals);
    if (!sim->seals)
        return;
    sim->seals->devices = sim_allocate(sim, sim->settings.clients, sizeof(mobcache_seal *));
    sim->seals->radio_uplink = air_describe(&sim->uplink_rules);
    start_gateway(sim);
    sim->server_config.send = broadcast_sealed;
    sim->client_config.send = request_sealed;
    sim->client_config.mtu -= MOBCACHE_SEAL_UPLINK_GROWTH;
}

static void install_keys(simulation *sim, sim_device *device)
{
    uint8_t device_key[MOBCACHE_SEAL_KEY_SIZE];
    const mobcache_seal_config config = {.struct_size = sizeof config,
                                         .device = device->index + 1,
                                         .aes = plain_aes,
                                         .downlink_key = downlink_key,
                                         .device_key = device_key};
    mobcache_seal_device_key(plain_aes, NULL, master_key, config.device, device_key);
    void *block = sim_allocate(sim, 1, MOBCACHE_SEAL_SIZE_BOUND);
    if (block)
        sim_check(sim, "a client's seal",
                  mobcache_seal_init(block, MOBCACHE_SEAL_SIZE_BOUND, &config,
                                     &sim->seals->devices[device->index]));
}

const sim_policy seal_part = {.configure = configure_seals, .attach_client = install_keys};

mobcache_link seal_describe_uplink(simulation *sim)
{
    mobcache_link uplink = air_describe(&sim->uplink_rules);
    if (sim->seals)
        mobcache_seal_fit_uplink(&sim->seals->radio_uplink, &uplink);
    return uplink;
}

const uint8_t *seal_open_frame(simulation *sim, const sim_device *receiver, const link_frame *frame,
                               size_t *size)
{
    sim_seals *seals = sim->seals;
    *size = frame->size;
    if (!seals)
        return frame->bytes;
    uint8_t *opened = memcpy(seals->opened, frame->bytes, frame->size);
    mobcache_status status = receiver
                                 ? mobcache_seal_open(seals->devices[receiver->index], opened, size)
                                 : mobcache_seal_server_open(seals->gateway, opened, size, NULL);
    return status == MOBCACHE_OK ? opened : NULL;
}
