/* Simple checking: an inquiry about each item, and nothing else. */
#include <mobcache/reconnect.h>

#include "client/recipe.h"
#include "reconnect/inquiry.h"

static const char *make_check(mobc_draft *draft, mobcache_client *client)
{
    (void)client;
    uint32_t batch = draft->config.check.batch;
    if (batch > MOBC_MAX_KEYS)
        return "batch";
    mobc_inquiry_lay_out(&draft->block, sizeof(mobc_inquiry), batch, MOBC_ASK_CHECK);
    return NULL;
}

static const mobc_recipe check_recipe = {&mobc_inquiry_hooks, sizeof(mobcache_check_config),
                                         make_check};

mobcache_status mobcache_check_size(const mobcache_client *client,
                                    const mobcache_check_config *config, size_t *size,
                                    const char **field)
{
    return mobc_policy_size(client, config, size, field, &check_recipe);
}

mobcache_status mobcache_check_attach(mobcache_client *client, void *memory, size_t size,
                                      const mobcache_check_config *config)
{
    return mobc_policy_attach(client, memory, size, config, &check_recipe);
}
