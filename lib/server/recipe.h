/* What the `_size` and `_attach` calls of all a server's policies have in common. */
#ifndef MOBC_SERVER_RECIPE_H
#define MOBC_SERVER_RECIPE_H

#include <mobcache/mobcache.h>

#include "server/policy.h"

/* A policy in the making. */
typedef struct {
    union {
        mobcache_bits_config bits;
        mobcache_counters_config counters;
        mobcache_gcore_config gcore;
        mobcache_hot_server_config hot;
        mobcache_shared_server_config shared;
    } config; /* a copy of the caller's */
    mobc_block block;
} mobc_server_draft;

typedef struct {
    const mobc_server_hooks *hooks;
    size_t config_size;
    /* Returns the name of a bad field; or takes the policy's memory, its own state first. It runs
     * once to measure, when it must leave the server alone, and then to set the policy up. */
    const char *(*make)(mobc_server_draft *draft, mobcache_server *server);
} mobc_server_recipe;

mobcache_status mobc_server_policy_size(const mobcache_server *server, const void *config,
                                        size_t *size, const char **field,
                                        const mobc_server_recipe *recipe);
mobcache_status mobc_server_policy_attach(mobcache_server *server, void *memory, size_t size,
                                          const void *config, const mobc_server_recipe *recipe);

#endif
