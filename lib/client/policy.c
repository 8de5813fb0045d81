#include "client/policy.h"

#include "base/abi.h"

mobc_policy *mobc_policy_find(const mobcache_client *client, uint32_t role)
{
    mobc_policy *policy = client->policies;
    while (policy && policy->hooks->role != role)
        policy = policy->next;
    return policy;
}

mobcache_status mobc_policy_open(const mobcache_client *client, const mobc_policy_hooks *hooks,
                                 mobc_block *block, void *memory, size_t size)
{
    if (client->busy)
        return MOBCACHE_BUSY;
    if (mobc_policy_find(client, hooks->role))
        return MOBCACHE_INVALID;
    return mobc_block_open(block, memory, size);
}

void mobc_policy_add(mobcache_client *client, mobc_policy *policy, const mobc_policy_hooks *hooks)
{
    mobc_policy **end = &client->policies;
    while (*end)
        end = &(*end)->next;
    *policy = (mobc_policy){hooks, NULL};
    *end = policy;
}

bool mobc_import_optional(void *ours, size_t size, const void *theirs)
{
    return mobc_import(ours, size, theirs) || !theirs;
}
