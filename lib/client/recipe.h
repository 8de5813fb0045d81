/* What the `_size` and `_attach` calls of all a client's policies have in common. */
#ifndef MOBC_CLIENT_RECIPE_H
#define MOBC_CLIENT_RECIPE_H

#include <mobcache/mobcache.h>

#include "client/policy.h"

/* A policy in the making. */
typedef struct {
    union {
        mobcache_auto_config automatic;
        mobcache_bits_config bits;
        mobcache_catchup_config catchup;
        mobcache_check_config check;
        mobcache_cmip_config cmip;
        mobcache_follow_config follow;
        mobcache_gcore_config gcore;
        mobcache_hot_config hot;
        mobcache_par_config par;
        mobcache_shared_config shared;
        mobcache_vp_config vp;
    } config; /* a copy of the caller's */
    mobc_block block;
    bool marks; /* set it to take charge of the marks, which only one policy may */
} mobc_draft;

typedef struct {
    const mobc_policy_hooks *hooks;
    size_t config_size;
    /* Returns the name of a bad field; or takes the policy's memory, its own state first. It runs
     * once to measure, when it must leave the client alone, and then to set the policy up. */
    const char *(*make)(mobc_draft *draft, mobcache_client *client);
} mobc_recipe;

mobcache_status mobc_policy_size(const mobcache_client *client, const void *config, size_t *size,
                                 const char **field, const mobc_recipe *recipe);
mobcache_status mobc_policy_attach(mobcache_client *client, void *memory, size_t size,
                                   const void *config, const mobc_recipe *recipe);

#endif
