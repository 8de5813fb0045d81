#include "client/policy.h"

mobc_policy *mobc_policy_find(const mobcache_client *client, uint32_t role)
{
    mobc_policy *policy = client->policies;
    while (policy && policy->hooks->role != role)
        policy = policy->next;
    return policy;
}
