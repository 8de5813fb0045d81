/* Simple grouping and GCORE in the client: an inquiry whose keys are groups. */
#include "reconnect/gcore.h"

#include "base/abi.h"
#include "groups/grouping.h"
#include "reconnect/inquiry.h"

#define GCORE_MAX_GROUPS (1u << 26)

typedef struct {
    mobc_inquiry inquiry;
    mobcache_gcore_config config;
} mobc_gcore;

static uint64_t gcore_key_of(const mobc_inquiry *self, uint64_t id)
{
    const mobcache_gcore_config *config = &((const mobc_gcore *)self)->config;
    return mobc_gcore_first_key(config) +
           mobc_group_of(config->group, config->user, config->group_count, id);
}

const char *mobc_gcore_settle(mobcache_gcore_config *config, const mobcache_gcore_config *given)
{
    if (!mobc_import_optional(config, sizeof *config, given))
        return "struct_size";
    config->window = mobc_or(config->window, 60);
    if (config->group_count - 1 >= GCORE_MAX_GROUPS)
        return "group_count";
    if (config->flags > MOBCACHE_GCORE_SIMPLE)
        return "flags";
    if (config->window > UINT16_MAX)
        return "window";
    return mobc_inquiry_settle_batch(&config->batch) ? NULL : "batch";
}

static mobc_gcore *lay_out_gcore(mobc_block *block, const mobcache_gcore_config *config)
{
    uint32_t tag = config->flags & MOBCACHE_GCORE_SIMPLE ? MOBC_ASK_GROUPS : MOBC_ASK_GCORE;
    return mobc_inquiry_lay_out(block, sizeof(mobc_gcore), config->batch, tag);
}

static const char *measure_gcore(mobc_block *block, mobcache_gcore_config *config,
                                 const mobcache_client *client, const mobcache_gcore_config *given)
{
    const char *rejected = client ? mobc_gcore_settle(config, given) : "client";
    if (!rejected)
        lay_out_gcore(block, config);
    return rejected;
}

mobcache_status mobcache_gcore_size(const mobcache_client *client,
                                    const mobcache_gcore_config *config, size_t *size,
                                    const char **field)
{
    mobc_block block = {0};
    mobcache_gcore_config settled;
    const char *rejected = measure_gcore(&block, &settled, client, config);
    return mobc_sized(rejected, mobc_block_size(&block), size, field);
}

mobcache_status mobcache_gcore_attach(mobcache_client *client, void *memory, size_t size,
                                      const mobcache_gcore_config *config)
{
    mobc_block block = {0};
    mobcache_gcore_config settled;
    if (measure_gcore(&block, &settled, client, config))
        return MOBCACHE_INVALID;
    mobcache_status status = mobc_policy_open(client, &mobc_inquiry_hooks, &block, memory, size);
    if (status != MOBCACHE_OK)
        return status;

    mobc_gcore *gcore = lay_out_gcore(&block, &settled);
    gcore->config = settled;
    gcore->inquiry.key_of = gcore_key_of;
    mobc_policy_add(client, &gcore->inquiry.policy, &mobc_inquiry_hooks);
    return MOBCACHE_OK;
}
