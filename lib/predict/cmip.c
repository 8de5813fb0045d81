/* CMIP: the miner's two prefetch sets, put to work in a client. */
#include <mobcache/predict.h>

#include "client/recipe.h"
#include "mining/miner.h"

typedef struct {
    mobc_policy policy;
    mobcache_cmip_config config;
    uint32_t queries_to_run; /* zero: a run is due */
    uint32_t generation;     /* of the rules that the pins follow */
    uint32_t pin_limit;      /* how many were pinned when one more did not fit */
} mobc_cmip;

static MOBC_OUTLINE uint32_t cmip_min_confidence(const mobc_cmip *self,
                                                 const mobcache_client *client)
{
    uint32_t base = self->config.min_confidence_ppm;
    return base + (MOBCACHE_PPM - base) * ((MOBCACHE_PPM - client->charge_ppm) / 1000) / 1000;
}

/* Checked at each use, since rules may be loaded, or mined on a fuller battery. */
static MOBC_OUTLINE bool cmip_trusts(const mobc_cmip *self, const mobcache_client *client,
                                     uint32_t support, uint32_t out_of)
{
    return support &&
           (uint64_t)support * MOBCACHE_PPM >= (uint64_t)out_of * cmip_min_confidence(self, client);
}

static const mobc_rule_item *cmip_rules_of(const mobc_cmip *self, uint64_t id)
{
    const mobc_rulebook *book = self->config.miner->rules;
    uint32_t place = *mobc_rulebook_place(book, id);
    return place ? &book->items[place - 1] : NULL;
}

static bool cmip_always_wants(const mobc_cmip *self, const mobcache_client *client, uint64_t id)
{
    const mobc_rule_item *item = cmip_rules_of(self, id);
    return item && cmip_trusts(self, client, item->always, item->always_out_of);
}

/* Also for an entry that is pinned already, since a new value may be larger. */
static void cmip_pin(mobc_cmip *self, mobcache_client *client, uint64_t id)
{
    mobcache_cache *cache = client->cache;
    uint32_t entry = mobc_cache_find(cache, id);
    if (entry == MOBC_NO_ENTRY)
        return;
    mobc_entry_set(cache, entry, MOBCACHE_ENTRY_PINNED, cmip_always_wants(self, client, id));
    if (cache->pinned.items > cache->limit.items / 2 ||
        cache->pinned.bytes > cache->limit.bytes / 2 ||
        cache->pinned.nominal_bytes > cache->limit.nominal_bytes / 2) {
        mobc_entry_set(cache, entry, MOBCACHE_ENTRY_PINNED, false);
        self->pin_limit = cache->pinned.items;
    }
}

/* The book lists the most frequent items first. */
static void cmip_repin(mobc_cmip *self, mobcache_client *client)
{
    const mobcache_miner *miner = self->config.miner;
    if (self->generation == miner->generation)
        return;
    self->generation = miner->generation;
    self->pin_limit = UINT32_MAX;
    for (uint32_t entry = MOBC_NO_ENTRY;
         (entry = mobc_cache_next(client->cache, entry)) != MOBC_NO_ENTRY;)
        mobc_entry_set(client->cache, entry, MOBCACHE_ENTRY_PINNED, false);
    for (uint32_t i = 0; i < miner->rules->count; i++)
        cmip_pin(self, client, miner->rules->items[i].id);
}

static void cmip_work(mobc_cmip *self, mobcache_client *client)
{
    mobcache_miner *miner = self->config.miner;
    if (!(self->config.flags & MOBCACHE_CMIP_NO_MINING)) {
        /* In a history of one session, every item would be in the always-prefetch set. */
        if (!self->queries_to_run && !miner->search.book && miner->history.sessions > 1) {
            mobcache_mining mining = {.min_support_ppm = self->config.min_support_ppm,
                                      .min_confidence_ppm = cmip_min_confidence(self, client)};
            mobc_miner_begin(miner, &mining);
            self->queries_to_run = self->config.remine_queries;
        }
        mobcache_miner_step(miner, self->config.step_work);
    }
    cmip_repin(self, client);
}

static void cmip_queried(mobc_policy *policy, mobcache_client *client, uint64_t id, uint32_t entry)
{
    mobc_cmip *self = (mobc_cmip *)policy;
    mobcache_miner *miner = self->config.miner;
    (void)entry;
    /* The best time to mine is between sessions: one just begun counts against every rule. */
    bool new_session =
        !miner->session_open || client->clock.now - miner->last_access_us > miner->gap_us;
    self->queries_to_run = new_session ? 0 : self->queries_to_run - (self->queries_to_run > 0);
    cmip_work(self, client);
    mobcache_miner_access(miner, id, client->clock.now);
}

static void cmip_reported(mobc_policy *policy, mobcache_client *client, bool is_ir)
{
    (void)is_ir;
    cmip_work((mobc_cmip *)policy, client);
}

static void cmip_missed(mobc_policy *policy, mobcache_client *client, uint64_t id)
{
    const mobc_cmip *self = (mobc_cmip *)policy;
    const mobc_rule_item *item = cmip_rules_of(self, id);
    if (!item || !cmip_trusts(self, client, item->together, item->support))
        return;
    /* The members include `id` itself, which is wanted already. */
    const mobc_rulebook *book = self->config.miner->rules;
    for (uint32_t i = 0, room = client->config.cache_items / 2; i < item->size && room; i++)
        room -= mobc_client_prefetch(client, book->items[book->members[item->start + i]].id, false);
}

static void cmip_stored(mobc_policy *policy, mobcache_client *client, const mobc_arrival *arrival)
{
    cmip_pin((mobc_cmip *)policy, client, arrival->id);
}

static void cmip_offered(mobc_policy *policy, mobcache_client *client, uint64_t id, uint32_t entry,
                         bool *take)
{
    const mobc_cmip *self = (mobc_cmip *)policy;
    /* What could not be pinned would only be fetched and evicted by turns. */
    bool stays = entry == MOBC_NO_ENTRY
                     ? client->cache->pinned.items < self->pin_limit
                     : mobc_entry_is(client->cache, entry, MOBCACHE_ENTRY_PINNED);
    *take |= stays && !(client->config.flags & MOBCACHE_CLIENT_NO_PREFETCH) &&
             cmip_always_wants(self, client, id);
}

/* The entries that come back from a snapshot have no pins. */
static void cmip_reset(mobc_policy *policy, mobcache_client *client)
{
    (void)client;
    ((mobc_cmip *)policy)->generation--;
}

static void cmip_put(void *keeper, uint64_t number)
{
    mobc_keep(keeper, number);
}

static bool cmip_get(void *keeper, uint64_t *number)
{
    *number = mobc_keep(keeper, 0);
    return !((mobc_keeper *)keeper)->spent;
}

static void cmip_keep(mobc_policy *policy, mobcache_client *client, mobc_keeper *keeper)
{
    mobc_cmip *self = (mobc_cmip *)policy;
    (void)client;
    if (keeper->restoring)
        mobc_miner_restore(self->config.miner, cmip_get, keeper);
    else
        mobc_miner_save(self->config.miner, cmip_put, keeper);
}

static const mobc_policy_hooks cmip_hooks = {
    .role = MOBC_ROLE_RULES,
    .queried = cmip_queried,
    .missed = cmip_missed,
    .stored = cmip_stored,
    .reported = cmip_reported,
    .offered = cmip_offered,
    .reset = cmip_reset,
    .keep = cmip_keep,
};

static const char *make_cmip(mobc_draft *draft, mobcache_client *client)
{
    (void)client;
    mobcache_cmip_config *config = &draft->config.cmip;
    config->min_confidence_ppm = mobc_default(config->min_confidence_ppm, 800000);
    config->remine_queries = mobc_default(config->remine_queries, 64);
    config->step_work = mobc_default(config->step_work, 4096);
    if (config->flags > MOBCACHE_CMIP_NO_MINING)
        return "flags";
    if (config->min_support_ppm > MOBCACHE_PPM)
        return "min_support_ppm";
    if (config->min_confidence_ppm > MOBCACHE_PPM)
        return "min_confidence_ppm";
    if (config->reserved)
        return "reserved";
    if (!config->miner)
        return "miner";

    mobc_cmip *self = mobc_take(&draft->block, sizeof *self);
    if (self)
        self->config = *config;
    return NULL;
}

static const mobc_recipe cmip_recipe = {&cmip_hooks, sizeof(mobcache_cmip_config), make_cmip};

mobcache_status mobcache_cmip_size(const mobcache_client *client,
                                   const mobcache_cmip_config *config, size_t *size,
                                   const char **field)
{
    return mobc_policy_size(client, config, size, field, &cmip_recipe);
}

mobcache_status mobcache_cmip_attach(mobcache_client *client, void *memory, size_t size,
                                     const mobcache_cmip_config *config)
{
    return mobc_policy_attach(client, memory, size, config, &cmip_recipe);
}
