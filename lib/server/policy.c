#include "server/policy.h"

mobc_server_policy *mobc_server_policy_find(const mobcache_server *server,
                                            const mobc_server_hooks *hooks)
{
    mobc_server_policy *policy = server->policies;
    while (policy && policy->hooks != hooks)
        policy = policy->next;
    return policy;
}
