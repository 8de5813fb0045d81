#include "client/recipe.h"

#include "base/abi.h"

static const char *measure_draft(mobc_draft *draft, const mobcache_client *client,
                                 const void *config, const mobc_recipe *recipe)
{
    draft->block = (mobc_block){0};
    draft->marks = false;
    if (!client)
        return "client";
    if (!mobc_import_optional(&draft->config, recipe->config_size, config))
        return "struct_size";
    return recipe->make(draft, (mobcache_client *)client);
}

mobcache_status mobc_policy_size(const mobcache_client *client, const void *config, size_t *size,
                                 const char **field, const mobc_recipe *recipe)
{
    mobc_draft draft;
    return mobc_sized(measure_draft(&draft, client, config, recipe), &draft.block, size, field);
}

mobcache_status mobc_policy_attach(mobcache_client *client, void *memory, size_t size,
                                   const void *config, const mobc_recipe *recipe)
{
    mobc_draft draft;
    if (measure_draft(&draft, client, config, recipe) || (draft.marks && client->marking))
        return MOBCACHE_INVALID;
    if (client->busy)
        return MOBCACHE_BUSY;
    mobc_policy **end = &client->policies;
    for (; *end; end = &(*end)->next)
        if ((*end)->hooks->role == recipe->hooks->role)
            return MOBCACHE_INVALID;
    mobcache_status status = mobc_block_open(&draft.block, memory, size);
    if (status != MOBCACHE_OK)
        return status;

    recipe->make(&draft, client);
    client->marking |= draft.marks;
    *end = (mobc_policy *)draft.block.base;
    **end = (mobc_policy){recipe->hooks, NULL};
    return MOBCACHE_OK;
}
