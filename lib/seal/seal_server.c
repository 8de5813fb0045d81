/* A gateway's seal. It wraps the downlink and opens the uplink. */
#include "base/abi.h"
#include "seal/counter.h"
#include "seal/fit.h"
#include "seal/replays.h"
#include "wire/frame.h"

#define SEAL_DEFAULT_DEVICES 1024u
#define SEAL_MAX_DEVICES ((uint32_t)1 << 24)
/* A device may have heard another gateway, whose clock is a little ahead of this one's. */
#define SEAL_ALLOWED_SKEW_TICKS ((uint64_t)60 * MOBC_TICKS_PER_SECOND)
/* The first byte of the block from which a device's key is derived. */
#define SEAL_DEVICE_KEY_LABEL 1u

struct mobcache_seal_server {
    mobcache_seal_server_config config; /* its keys point to the two copies below */
    uint8_t downlink_key[MOBCACHE_SEAL_KEY_SIZE];
    uint8_t master_key[MOBCACHE_SEAL_KEY_SIZE];
    mobc_ticker ticker;
    mobc_replays replays;

    uint32_t radio_mtu;   /* zero until a server's config is fitted */
    mobcache_link radio;  /* the link as it is */
    mobcache_link fitted; /* the link as the server sees it */

    mobc_refusals refusals;
    uint32_t ahead, ahead_device;
    uint64_t ahead_counter;
};

/* Returns the name of a field that is wrong, or NULL. */
static const char *seal_server_import_config(mobcache_seal_server_config *config,
                                             const mobcache_seal_server_config *given)
{
    if (!mobc_import(config, sizeof *config, given))
        return "struct_size";
    if (!config->gateway || config->gateway > MOBCACHE_SEAL_MAX_GATEWAY)
        return "gateway";
    if (!config->aes)
        return "aes";
    if (!config->clock)
        return "clock";
    /* With neither a stored counter nor the time, nothing shows which counters were used. */
    if (!config->wall_clock || (!config->counter && !mobc_ticker_read_wall(config)))
        return "wall_clock";
    if (!config->save)
        return "save";
    if (!config->downlink_key)
        return "downlink_key";
    /* If the two keys were equal, any device could derive the key of every other device. */
    if (!config->master_key ||
        !memcmp(config->master_key, config->downlink_key, MOBCACHE_SEAL_KEY_SIZE))
        return "master_key";
    if (config->counter > MOBC_SEAL_MAX_COUNTER)
        return "counter";
    if (config->max_devices > SEAL_MAX_DEVICES)
        return "max_devices";
    if (!config->max_devices)
        config->max_devices = SEAL_DEFAULT_DEVICES;
    return config->reserved ? "reserved" : NULL;
}

static mobcache_seal_server *seal_server_lay_out(mobc_block *block, uint64_t max_devices)
{
    mobcache_seal_server *seal = mobc_take(block, sizeof *seal);
    mobc_replays replays = mobc_replays_lay_out(block, (uint32_t)max_devices);
    if (seal)
        seal->replays = replays;
    return seal;
}

mobcache_status mobcache_seal_server_size(const mobcache_seal_server_config *config, size_t *size,
                                          const char **field)
{
    mobcache_seal_server_config own;
    mobc_block block = {0};
    const char *rejected = seal_server_import_config(&own, config);
    if (!rejected)
        seal_server_lay_out(&block, own.max_devices);
    return mobc_sized(rejected, &block, size, field);
}

mobcache_status mobcache_seal_server_init(void *memory, size_t size,
                                          const mobcache_seal_server_config *config,
                                          mobcache_seal_server **seal)
{
    mobcache_seal_server_config own;
    if (!seal || seal_server_import_config(&own, config))
        return MOBCACHE_INVALID;
    mobc_block block = {0};
    seal_server_lay_out(&block, own.max_devices);
    mobcache_status status = mobc_block_open(&block, memory, size);
    if (status != MOBCACHE_OK)
        return status;

    mobcache_seal_server *made = seal_server_lay_out(&block, own.max_devices);
    made->config = own;
    made->config.downlink_key =
        memcpy(made->downlink_key, own.downlink_key, MOBCACHE_SEAL_KEY_SIZE);
    made->config.master_key = memcpy(made->master_key, own.master_key, MOBCACHE_SEAL_KEY_SIZE);
    mobc_ticker_start(&made->ticker, &made->config);
    *seal = made;
    return MOBCACHE_OK;
}

/* A server with neither a link nor a rate does not pace itself, so it needs no air times. */
static bool seal_server_is_paced(const mobcache_server_config *config)
{
    return config->link || config->bits_per_second;
}

static bool seal_server_has_fitted(const mobcache_seal_server *seal,
                                   const mobcache_server_config *config)
{
    if (seal_server_is_paced(config))
        return seal->radio_mtu && config->link == &seal->fitted;
    return config->mtu + MOBCACHE_SEAL_DOWNLINK_GROWTH == seal->radio_mtu;
}

/* Returns the name of a field that is wrong, or NULL once the config is fitted. */
static const char *seal_server_fit_config(mobcache_seal_server *seal,
                                          mobcache_server_config *config)
{
    if (!config || config->struct_size <
                       offsetof(mobcache_server_config, link) + sizeof(const mobcache_link *))
        return "struct_size";
    uint32_t mtu = mobc_default(config->mtu, MOBC_DEFAULT_SERVER_MTU);
    if (mtu > MOBCACHE_MAX_MTU)
        return "mtu";
    if (seal_server_has_fitted(seal, config))
        return NULL;
    if (mtu < MOBCACHE_ABSOLUTE_MIN_MTU + MOBCACHE_SEAL_DOWNLINK_GROWTH)
        return "mtu";
    /* A link that an earlier seal left in this block is now all zeros, so it is rejected here. */
    mobcache_link radio;
    if (!mobc_import_optional(&radio, sizeof radio, config->link))
        return "link";

    radio.struct_size = sizeof radio;
    seal->radio_mtu = mtu;
    seal->radio = radio;
    seal->fitted = mobc_seal_fit_downlink(&seal->radio);
    config->mtu = mtu - MOBCACHE_SEAL_DOWNLINK_GROWTH;
    if (seal_server_is_paced(config))
        config->link = &seal->fitted;
    return NULL;
}

mobcache_status mobcache_seal_server_fit(mobcache_seal_server *seal, mobcache_server_config *config,
                                         const char **field)
{
    const char *rejected = seal ? seal_server_fit_config(seal, config) : NULL;
    if (field)
        *field = rejected;
    return seal && !rejected ? MOBCACHE_OK : MOBCACHE_INVALID;
}

mobcache_status mobcache_seal_server_wrap(mobcache_seal_server *seal, const uint8_t *frame,
                                          size_t size, uint8_t *sealed, size_t capacity)
{
    if (!seal || !frame || !sealed || !seal->radio_mtu)
        return MOBCACHE_INVALID;
    const mobcache_seal_server_config *config = &seal->config;
    mobcache_status status = mobc_envelope_check_plain(frame, size, MOBCACHE_SEAL_DOWNLINK_GROWTH,
                                                       (size_t)mobc_min(capacity, seal->radio_mtu));
    if (status != MOBCACHE_OK)
        return status;
    uint64_t tick;
    status = mobc_ticker_take(&seal->ticker, config, &tick);
    if (status != MOBCACHE_OK)
        return status;

    uint64_t counter = tick << MOBC_SEAL_GATEWAY_BITS | config->gateway;
    mobc_ccm ccm = {.aes = config->aes, .user = config->user, .key = config->downlink_key};
    for (size_t i = MOBC_SEAL_DOWNLINK_HEADER; i > 0; i--, counter >>= 8)
        ccm.nonce[i - 1] = (uint8_t)counter;
    ccm.nonce[0] |= MOBC_SEAL_DOWNLINK;
    return mobc_envelope_wrap(&ccm, MOBC_SEAL_DOWNLINK_HEADER, frame, size, sealed);
}

mobcache_status mobcache_seal_device_key(mobcache_aes_fn aes, void *user, const uint8_t *master_key,
                                         uint32_t device, uint8_t *device_key)
{
    if (!aes || !master_key || !device || !device_key)
        return MOBCACHE_INVALID;
    uint8_t block[MOBCACHE_SEAL_KEY_SIZE] = {SEAL_DEVICE_KEY_LABEL};
    mobc_envelope_put32(block + sizeof block - sizeof device, device);
    if (aes(user, master_key, block) != MOBCACHE_OK)
        return MOBCACHE_IO;
    memcpy(device_key, block, sizeof block);
    return MOBCACHE_OK;
}

/* Verifies and decrypts an uplink frame, and reads its header. */
static mobcache_status seal_server_decrypt(const mobcache_seal_server_config *config,
                                           uint8_t *frame, size_t size, mobc_uplink_mark *mark)
{
    if (!mobc_envelope_is_sealed(frame, size, MOBC_SEAL_UPLINK, MOBC_SEAL_UPLINK_HEADER))
        return MOBCACHE_MALFORMED;
    *mark = (mobc_uplink_mark){.device = mobc_envelope_get32(frame + MOBC_SEAL_DEVICE_AT),
                               .heard = mobc_envelope_counter_top(frame),
                               .count = frame[MOBC_SEAL_COUNT_AT]};
    if (!mark->device)
        return MOBCACHE_MALFORMED;

    uint8_t key[MOBCACHE_SEAL_KEY_SIZE];
    mobcache_status status =
        mobcache_seal_device_key(config->aes, config->user, config->master_key, mark->device, key);
    if (status != MOBCACHE_OK)
        return status;
    mobc_ccm ccm = {.aes = config->aes, .user = config->user, .key = key};
    return mobc_envelope_decrypt(&ccm, MOBC_SEAL_UPLINK_HEADER, frame, size);
}

/* No gateway takes a time past the horizon from its clock, so a claim of one is not reported. To
 * restart from it would leave too few counters. */
static void seal_server_note_ahead(mobcache_seal_server *seal, const mobc_uplink_mark *mark)
{
    uint64_t counter = (((uint64_t)mark->heard + 1) << MOBC_SEAL_HEARD_SHIFT) - 1;
    seal->ahead++;
    if (mobc_ticker_is_before_horizon(counter >> MOBC_SEAL_GATEWAY_BITS)) {
        seal->ahead_counter = counter;
        seal->ahead_device = mark->device;
    }
}

/* Decides whether an authentic frame is new, and says where it came from. */
static mobcache_status seal_server_admit(mobcache_seal_server *seal, const mobc_uplink_mark *mark,
                                         mobcache_seal_origin *origin)
{
    uint64_t now = mobc_ticker_now(&seal->ticker, &seal->config);
    uint64_t heard_at = (uint64_t)mark->heard << (MOBC_SEAL_HEARD_SHIFT - MOBC_SEAL_GATEWAY_BITS);
    /* A frame whose counter is ahead would never seem to age, and its device refuses this gateway
     * anyway. The gateway does not adopt that counter, or one stolen device could use up the whole
     * fleet's counters. */
    if (heard_at > now + SEAL_ALLOWED_SKEW_TICKS) {
        seal_server_note_ahead(seal, mark);
        return MOBCACHE_FOREIGN;
    }
    if (!mobc_replays_admit(&seal->replays, mark))
        return MOBCACHE_REPLAYED;

    uint64_t age_ticks = now - mobc_min(now, heard_at);
    const mobcache_seal_origin own = {
        .device = mark->device,
        .age_s = (uint32_t)((age_ticks + MOBC_TICKS_PER_SECOND - 1) / MOBC_TICKS_PER_SECOND)};
    return origin ? mobc_export(origin, &own, sizeof own) : MOBCACHE_OK;
}

mobcache_status mobcache_seal_server_open(mobcache_seal_server *seal, uint8_t *frame, size_t *size,
                                          mobcache_seal_origin *origin)
{
    if (!seal || !frame || !size || (origin && origin->struct_size < sizeof origin->struct_size))
        return MOBCACHE_INVALID;
    mobc_uplink_mark mark;
    mobcache_status status = seal_server_decrypt(&seal->config, frame, *size, &mark);
    if (status == MOBCACHE_OK)
        status = seal_server_admit(seal, &mark, origin);
    mobc_envelope_count_refusal(&seal->refusals, status);
    return mobc_envelope_finish(status, MOBC_SEAL_UPLINK_HEADER, frame, size);
}

mobcache_status mobcache_seal_server_get_stats(const mobcache_seal_server *seal,
                                               mobcache_seal_stats *stats)
{
    if (!seal)
        return MOBCACHE_INVALID;
    const mobcache_seal_stats own = {.malformed = seal->refusals.malformed,
                                     .forged = seal->refusals.forged,
                                     .replayed = seal->refusals.replayed,
                                     .counter = mobc_ticker_last_counter(seal->ticker.limit),
                                     .ahead_counter = seal->ahead_counter,
                                     .ahead = seal->ahead,
                                     .ahead_device = seal->ahead_device,
                                     .lead_s = seal->ticker.lead_s};
    return mobc_export(stats, &own, sizeof own);
}
