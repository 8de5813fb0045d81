/* Simple grouping and GCORE in the server: a group table that follows the updates and the IRs. */
#include "reconnect/gcore.h"
#include "server/recipe.h"

typedef struct {
    mobc_server_policy policy;
    mobcache_groups_config table_config;
    mobcache_groups *table;
    void *table_memory;
    size_t table_size;
    uint64_t first_key;
    uint64_t *ir_stamps; /* a ring of the last `window` */
    uint32_t window, oldest;
} mobc_gcore_server;

/* Until this stamp, every group counts as changed. */
static void gcore_start_table(mobc_server_policy *self, mobcache_server *server)
{
    mobc_gcore_server *gcore = (mobc_gcore_server *)self;
    gcore->table_config.start_stamp = server->stats.stamp;
    mobcache_groups_init(gcore->table_memory, gcore->table_size, &gcore->table_config,
                         &gcore->table);
}

static void gcore_updated(mobc_server_policy *self, mobcache_server *server, uint64_t id)
{
    mobcache_groups_update(((mobc_gcore_server *)self)->table, id, server->stats.stamp);
}

static void gcore_reported(mobc_server_policy *self, mobcache_server *server, bool is_ir)
{
    mobc_gcore_server *gcore = (mobc_gcore_server *)self;
    if (!is_ir)
        return;
    mobcache_groups_forget(gcore->table, gcore->ir_stamps[gcore->oldest]);
    gcore->ir_stamps[gcore->oldest] = server->stats.stamp;
    gcore->oldest = (gcore->oldest + 1) % gcore->window;
}

static bool gcore_question_is_sound(uint32_t tag, mobc_reader section)
{
    (void)tag;
    mobc_question question;
    return mobc_question_open(&question, section);
}

static bool group_survives(const mobc_gcore_server *gcore, uint64_t key, uint64_t since,
                           uint64_t reported_after)
{
    uint64_t group = key - gcore->first_key;
    return group < gcore->table_config.group_count &&
           mobcache_groups_check(gcore->table, (uint32_t)group, since, reported_after) ==
               MOBCACHE_OK;
}

static bool group_is_unchanged(void *gcore, const mobc_question *question, uint64_t key)
{
    return group_survives(gcore, key, question->since, MOBCACHE_NEVER);
}

static bool cold_set_is_unchanged(void *gcore, const mobc_question *question, uint64_t key)
{
    return group_survives(gcore, key, question->since, question->until);
}

static void gcore_ask(mobc_server_policy *self, mobcache_server *server, uint32_t tag,
                      mobc_reader section)
{
    mobc_server_judge(server, tag, section,
                      tag == MOBC_ASK_GCORE ? cold_set_is_unchanged : group_is_unchanged, self);
}

static const mobc_server_hooks gcore_server_hooks = {
    .asks = 1u << MOBC_ASK_GROUPS | 1u << MOBC_ASK_GCORE,
    .updated = gcore_updated,
    .skipped = gcore_start_table,
    .is_sound = gcore_question_is_sound,
    .ask = gcore_ask,
    .reported = gcore_reported,
};

static const char *make_gcore_server(mobc_server_draft *draft, mobcache_server *server)
{
    mobcache_gcore_config *config = &draft->config.gcore;
    const char *rejected = mobc_gcore_resolve_config(config);
    if (rejected)
        return rejected;
    uint32_t pairs = mobc_default(config->max_pairs, server->config.max_history);
    mobc_gcore_server resolved = {
        .table_config = {.struct_size = sizeof resolved.table_config,
                         .group_count = config->group_count,
                         .max_pairs = config->flags & MOBCACHE_GCORE_SIMPLE ? 0 : pairs,
                         .group = config->group,
                         .user = config->user},
        .first_key = mobc_gcore_first_key(config),
        .window = config->window,
    };
    if (mobcache_groups_size(&resolved.table_config, &resolved.table_size, NULL) != MOBCACHE_OK)
        return "max_pairs";

    mobc_gcore_server *gcore = mobc_take(&draft->block, sizeof *gcore);
    resolved.ir_stamps = mobc_take(&draft->block, resolved.window * sizeof *resolved.ir_stamps);
    resolved.table_memory = mobc_take(&draft->block, resolved.table_size);
    if (gcore) {
        *gcore = resolved;
        gcore_start_table(&gcore->policy, server);
    }
    return NULL;
}

static const mobc_server_recipe gcore_server_recipe = {
    &gcore_server_hooks, sizeof(mobcache_gcore_config), make_gcore_server};

mobcache_status mobcache_gcore_server_size(const mobcache_server *server,
                                           const mobcache_gcore_config *config, size_t *size,
                                           const char **field)
{
    return mobc_server_policy_size(server, config, size, field, &gcore_server_recipe);
}

mobcache_status mobcache_gcore_server_attach(mobcache_server *server, void *memory, size_t size,
                                             const mobcache_gcore_config *config)
{
    return mobc_server_policy_attach(server, memory, size, config, &gcore_server_recipe);
}
