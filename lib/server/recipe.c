#include "server/recipe.h"

#include "base/abi.h"

static const char *measure_server_draft(mobc_server_draft *draft, const mobcache_server *server,
                                        const void *config, const mobc_server_recipe *recipe)
{
    draft->block = (mobc_block){0};
    if (!server)
        return "server";
    if (!mobc_import_optional(&draft->config, recipe->config_size, config))
        return "struct_size";
    return recipe->make(draft, (mobcache_server *)server);
}

mobcache_status mobc_server_policy_size(const mobcache_server *server, const void *config,
                                        size_t *size, const char **field,
                                        const mobc_server_recipe *recipe)
{
    mobc_server_draft draft;
    return mobc_sized(measure_server_draft(&draft, server, config, recipe), &draft.block, size,
                      field);
}

mobcache_status mobc_server_policy_attach(mobcache_server *server, void *memory, size_t size,
                                          const void *config, const mobc_server_recipe *recipe)
{
    mobc_server_draft draft;
    if (measure_server_draft(&draft, server, config, recipe))
        return MOBCACHE_INVALID;
    if (server->busy)
        return MOBCACHE_BUSY;
    mobc_server_policy **end = &server->policies;
    for (; *end; end = &(*end)->next)
        if ((*end)->hooks == recipe->hooks)
            return MOBCACHE_INVALID;
    mobcache_status status = mobc_block_open(&draft.block, memory, size);
    if (status != MOBCACHE_OK)
        return status;

    recipe->make(&draft, server);
    *end = (mobc_server_policy *)draft.block.base;
    **end = (mobc_server_policy){recipe->hooks, NULL};
    return MOBCACHE_OK;
}
