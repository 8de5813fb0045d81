#include "client/policy.h"

mobc_policy *mobc_policy_find(const mobcache_client *client, uint32_t role)
{
    mobc_policy *policy = client->policies;
    while (policy && policy->hooks->role != role)
        policy = policy->next;
    return policy;
}

void mobc_policy_keep(mobc_policy *policy, mobcache_client *client, uint32_t entry,
                      mobc_keeper *keeper)
{
    const mobc_policy_hooks *hooks = policy->hooks;
    if (entry == MOBC_NO_ENTRY && hooks->keep)
        hooks->keep(policy, client, keeper);
    if (entry != MOBC_NO_ENTRY && hooks->keep_entry)
        hooks->keep_entry(policy, client, entry, keeper);
}
