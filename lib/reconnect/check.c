/* Simple checking: an inquiry about each item, and nothing else. */
#include <mobcache/reconnect.h>

#include "base/abi.h"
#include "reconnect/inquiry.h"

static const char *measure_check(mobc_block *block, mobcache_check_config *config,
                                 const mobcache_client *client, const mobcache_check_config *given)
{
    if (!client)
        return "client";
    if (!mobc_import_optional(config, sizeof *config, given))
        return "struct_size";
    if (!mobc_inquiry_settle_batch(&config->batch))
        return "batch";
    mobc_inquiry_lay_out(block, sizeof(mobc_inquiry), config->batch, MOBC_ASK_CHECK);
    return NULL;
}

mobcache_status mobcache_check_size(const mobcache_client *client,
                                    const mobcache_check_config *config, size_t *size,
                                    const char **field)
{
    mobc_block block = {0};
    mobcache_check_config settled;
    const char *rejected = measure_check(&block, &settled, client, config);
    return mobc_sized(rejected, mobc_block_size(&block), size, field);
}

mobcache_status mobcache_check_attach(mobcache_client *client, void *memory, size_t size,
                                      const mobcache_check_config *config)
{
    mobc_block block = {0};
    mobcache_check_config settled;
    if (measure_check(&block, &settled, client, config))
        return MOBCACHE_INVALID;
    mobcache_status status = mobc_policy_open(client, &mobc_inquiry_hooks, &block, memory, size);
    if (status != MOBCACHE_OK)
        return status;
    mobc_policy_add(
        client, mobc_inquiry_lay_out(&block, sizeof(mobc_inquiry), settled.batch, MOBC_ASK_CHECK),
        &mobc_inquiry_hooks);
    return MOBCACHE_OK;
}
