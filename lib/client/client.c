/* Making a client, and the calls that belong to no one part of it. */
#include "base/abi.h"
#include "client/policy.h"

#define CLIENT_MAX_WANTS 4096u
/* A request's sections give their length in two bytes. */
#define CLIENT_MAX_REQUEST 16384u

static const mobc_field client_fields[] = {
    MOBC_FIELD(mobcache_client_config, max_item_size, 1024, MOBCACHE_MAX_ITEM),
    MOBC_FIELD(mobcache_client_config, max_pending, 16, CLIENT_MAX_WANTS),
    MOBC_FIELD(mobcache_client_config, max_prefetches, 16, CLIENT_MAX_WANTS),
    MOBC_FIELD(mobcache_client_config, mtu, 256, MOBCACHE_MAX_MTU),
    MOBC_FIELD(mobcache_client_config, flags, 0, MOBCACHE_CLIENT_NO_PREFETCH),
    MOBC_FIELD(mobcache_client_config, listen, 0, MOBCACHE_LISTEN_ON_DEMAND),
    MOBC_FIELD(mobcache_client_config, drift_ppm, 100, MOBCACHE_PPM),
};

static const char *settle_client_config(mobcache_client_config *config,
                                        mobcache_cache_config *cache)
{
    const char *rejected = mobc_resolve_fields(config, client_fields, MOBC_COUNT(client_fields));
    if (rejected)
        return rejected;
    if (config->mtu < MOBCACHE_MIN_MTU)
        return "mtu";
    if (!config->clock)
        return "clock";
    if (!config->send)
        return "send";
    if (!config->answer)
        return "answer";
    config->mtu = mobc_min32(config->mtu, CLIENT_MAX_REQUEST);
    config->guard_us = mobc_default(config->guard_us, 2000);
    if (!config->cache_bytes)
        config->cache_bytes = (uint64_t)config->cache_items * config->max_item_size;

    /* The cache's fields go by other names here, so it is asked about one at a time. */
    *cache = (mobcache_cache_config){.max_items = config->cache_items,
                                     .max_nominal_bytes = config->cache_nominal_bytes};
    if (mobc_cache_resolve_config(cache))
        return "cache_items";
    cache->max_bytes = config->cache_bytes;
    if (mobc_cache_resolve_config(cache))
        return "cache_bytes";
    cache->eviction = config->eviction;
    return mobc_cache_resolve_config(cache);
}

static void lay_out_client(mobc_block *block, const mobcache_client_config *config,
                           const mobcache_cache_config *cache_config)
{
    uint32_t item_size = config->max_item_size;
    mobcache_client *client = mobc_take(block, sizeof *client);
    mobc_want *wants =
        mobc_take(block, (config->max_pending + config->max_prefetches) * sizeof *wants);
    uint8_t *buffers = mobc_take(block, (1 + MOBC_ASSEMBLIES) * item_size + config->mtu);
    mobcache_cache *cache = mobc_cache_lay_out(block, cache_config);
    if (!client)
        return;

    client->cache = cache;
    client->wants = client->wants_end = wants;
    client->answer = buffers;
    for (uint32_t i = 0; i < MOBC_ASSEMBLIES; i++)
        client->assemblies[i].bytes = buffers += item_size;
    client->frame = buffers + item_size;
    client->config = *config;
    client->random = (uint32_t)config->seed * 0x2c1b3c6du ^ (uint32_t)(config->seed >> 32);
    client->charge_ppm = MOBCACHE_PPM;
    client->keep_alive = true;
}

/* Returns the name of a bad field; or measures or places a client, at the start of the block. */
static const char *make_client(mobc_block *block, const mobcache_client_config *given)
{
    mobcache_client_config config;
    mobcache_cache_config cache;
    if (!mobc_import(&config, sizeof config, given))
        return "struct_size";
    const char *rejected = settle_client_config(&config, &cache);
    if (!rejected)
        lay_out_client(block, &config, &cache);
    return rejected;
}

mobcache_status mobcache_client_size(const mobcache_client_config *config, size_t *size,
                                     const char **field)
{
    mobc_block block = {0};
    return mobc_sized(make_client(&block, config), &block, size, field);
}

mobcache_status mobcache_client_init(void *memory, size_t size,
                                     const mobcache_client_config *config, mobcache_client **client)
{
    mobc_block block = {0};
    if (!client || make_client(&block, config))
        return MOBCACHE_INVALID;
    mobcache_status status = mobc_block_open(&block, memory, size);
    if (status == MOBCACHE_OK) {
        make_client(&block, config);
        *client = (mobcache_client *)block.base;
    }
    return status;
}

bool mobc_is_valid(const mobcache_client *client, uint32_t entry)
{
    /* MOBC_NO_ENTRY is the entry that has no flags. */
    return mobc_entry_is(client->cache, entry, MOBCACHE_ENTRY_VALID);
}

bool mobc_is_doubted(const mobcache_client *client, uint32_t entry)
{
    return client->in_doubt && mobc_entry_stamp(client->cache, entry) < client->doubt_until;
}

mobcache_status mobc_client_enter(mobcache_client *client)
{
    if (!client)
        return MOBCACHE_INVALID;
    if (client->busy)
        return MOBCACHE_BUSY;
    client->busy = true;
    mobc_clock_read(&client->clock, client->config.clock, client->config.user);
    return MOBCACHE_OK;
}

uint32_t mobc_client_random(mobcache_client *client, uint32_t limit)
{
    /* A counter through a mixer, so that neighbouring seeds do not march in step. */
    uint32_t bits = client->random += 0x9e3779b9u;
    bits = (bits ^ bits >> 16) * 0x21f0aaadu;
    bits = (bits ^ bits >> 15) * 0x735a2d97u;
    return (uint32_t)((uint64_t)(bits ^ bits >> 15) * limit >> 32);
}

mobcache_status mobcache_client_poll(mobcache_client *client, mobcache_wake *wake)
{
    if (!wake || wake->struct_size < sizeof wake->struct_size)
        return MOBCACHE_INVALID;
    mobcache_status status = mobc_client_enter(client);
    if (status != MOBCACHE_OK)
        return status;

    mobc_radio_advance(client);
    mobc_wants_expire(client);
    mobc_requests_send(client);
    mobcache_wake plan = {.poll_at_us = MOBCACHE_NEVER, .listen_at_us = MOBCACHE_NEVER};
    MOBC_NOTIFY(client, plan, client, &plan);
    mobc_radio_plan(client, &plan);
    plan.poll_at_us = mobc_clock_to_caller(&client->clock, plan.poll_at_us);
    plan.listen_at_us = mobc_clock_to_caller(&client->clock, plan.listen_at_us);
    client->busy = false;
    return mobc_export(wake, &plan, sizeof plan);
}

mobcache_status mobcache_client_peek(const mobcache_client *client, uint64_t id, uint8_t *buffer,
                                     size_t capacity, size_t *size)
{
    if (!client || !size || (!buffer && capacity))
        return MOBCACHE_INVALID;
    uint32_t entry = mobc_cache_find(client->cache, id);
    if (entry == MOBC_NO_ENTRY)
        return MOBCACHE_NOT_FOUND;
    *size = mobc_entry_size(client->cache, entry);
    if (*size > capacity)
        return MOBCACHE_NO_ROOM;
    if (buffer)
        memcpy(buffer, mobc_entry_value(client->cache, entry), *size);
    return MOBCACHE_STALE;
}

mobcache_status mobcache_client_set_battery(mobcache_client *client, uint32_t charge_ppm)
{
    if (charge_ppm > MOBCACHE_PPM)
        return MOBCACHE_INVALID;
    mobcache_status status = mobc_client_enter(client);
    if (status != MOBCACHE_OK)
        return status;
    client->charge_ppm = charge_ppm;
    MOBC_NOTIFY(client, gauged, client);
    client->busy = false;
    return MOBCACHE_OK;
}

mobcache_status mobcache_client_get_stats(const mobcache_client *client,
                                          mobcache_client_stats *stats)
{
    if (!client)
        return MOBCACHE_INVALID;
    mobcache_client_stats now = client->stats;
    now.entries = mobc_cache_count(client->cache);
    return mobc_export(stats, &now, sizeof now);
}
