#include "server/policy.h"

mobc_server_policy *mobc_server_policy_find(const mobcache_server *server,
                                            const mobc_server_hooks *hooks)
{
    mobc_server_policy *policy = server->policies;
    while (policy && policy->hooks != hooks)
        policy = policy->next;
    return policy;
}

mobcache_status mobc_server_policy_open(const mobcache_server *server,
                                        const mobc_server_hooks *hooks, mobc_block *block,
                                        void *memory, size_t size)
{
    if (server->busy)
        return MOBCACHE_BUSY;
    if (mobc_server_policy_find(server, hooks))
        return MOBCACHE_INVALID;
    return mobc_block_open(block, memory, size);
}

void mobc_server_policy_add(mobcache_server *server, mobc_server_policy *policy,
                            const mobc_server_hooks *hooks)
{
    mobc_server_policy **end = &server->policies;
    while (*end)
        end = &(*end)->next;
    *policy = (mobc_server_policy){hooks, NULL};
    *end = policy;
}
