/* The miner's public calls: making one, recording accesses, and running the search for rules. */
#include "mining/miner.h"

#include "base/abi.h"

/* Twice a count still fits 32 bits, and the top bit is free for rules.c. */
#define MINER_MAX_COUNT (UINT32_C(1) << 30)
/* A pause of over 1,000 s starts a session. */
#define MINER_DEFAULT_GAP_US 1000000000u

static const mobc_field miner_fields[] = {
    MOBC_FIELD(mobcache_miner_config, max_sessions, 20, MINER_MAX_COUNT),
    MOBC_FIELD(mobcache_miner_config, max_accesses, 1024, MINER_MAX_COUNT),
    MOBC_FIELD(mobcache_miner_config, max_items, 128, MINER_MAX_COUNT),
    MOBC_FIELD(mobcache_miner_config, max_rule_items, 0, MINER_MAX_COUNT),
    MOBC_FIELD(mobcache_miner_config, reserved, 0, 0),
};

static const char *import_miner_config(mobcache_miner_config *ours,
                                       const mobcache_miner_config *theirs)
{
    if (!mobc_import_optional(ours, sizeof *ours, theirs))
        return "struct_size";
    const char *rejected = mobc_resolve_fields(ours, miner_fields, MOBC_COUNT(miner_fields));
    if (rejected)
        return rejected;
    /* The default has room for rules of four items, on average. */
    ours->max_rule_items =
        mobc_default(ours->max_rule_items, 4 * mobc_min32(ours->max_items, MINER_MAX_COUNT / 4));
    if (!ours->gap_us)
        ours->gap_us = MINER_DEFAULT_GAP_US;
    return NULL;
}

static mobcache_miner *lay_out_miner(mobc_block *block, const mobcache_miner_config *config)
{
    mobcache_miner measured;
    mobcache_miner *placed = mobc_take(block, sizeof *placed);
    mobcache_miner *miner = placed ? placed : &measured;
    mobc_sessions_lay_out(&miner->history, block, config->max_sessions, config->max_accesses);
    mobc_search_lay_out(&miner->search, block, config);
    for (size_t i = 0; i < MOBC_COUNT(miner->books); i++)
        mobc_rulebook_lay_out(&miner->books[i], block, config->max_items, config->max_rule_items);
    miner->rules = miner->books;
    miner->gap_us = config->gap_us;
    return placed;
}

mobcache_status mobcache_miner_size(const mobcache_miner_config *config, size_t *size,
                                    const char **field)
{
    mobcache_miner_config ours;
    mobc_block block = {0};
    const char *rejected = import_miner_config(&ours, config);
    if (!rejected)
        lay_out_miner(&block, &ours);
    return mobc_sized(rejected, &block, size, field);
}

mobcache_status mobcache_miner_init(void *memory, size_t size, const mobcache_miner_config *config,
                                    mobcache_miner **miner)
{
    mobcache_miner_config ours;
    mobc_block block = {0};
    if (!miner || import_miner_config(&ours, config))
        return MOBCACHE_INVALID;
    lay_out_miner(&block, &ours);
    mobcache_status status = mobc_block_open(&block, memory, size);
    if (status == MOBCACHE_OK)
        *miner = lay_out_miner(&block, &ours);
    return status;
}

mobcache_status mobcache_miner_access(mobcache_miner *miner, uint64_t id, uint64_t time_us)
{
    if (!miner)
        return MOBCACHE_INVALID;
    uint64_t pause = time_us > miner->last_access_us ? time_us - miner->last_access_us : 0;
    if (!miner->session_open || pause > miner->gap_us)
        mobc_sessions_open(&miner->history);
    miner->session_open = true;
    miner->last_access_us = time_us;
    mobc_sessions_add(&miner->history, &id, 1);
    return MOBCACHE_OK;
}

mobcache_status mobcache_miner_add_session(mobcache_miner *miner, const uint64_t *ids, size_t count)
{
    if (!miner || (count && !ids))
        return MOBCACHE_INVALID;
    if (count > miner->history.capacity)
        return MOBCACHE_TOO_LARGE;
    miner->session_open = false;
    mobc_sessions_open(&miner->history);
    mobc_sessions_add(&miner->history, ids, (uint32_t)count);
    return MOBCACHE_OK;
}

void mobc_miner_begin(mobcache_miner *miner, mobcache_mining *mining)
{
    mobc_mining_resolve(mining, miner->history.sessions);
    mobc_rulebook *spare = &miner->books[miner->rules == miner->books];
    mobc_search_begin(&miner->search, &miner->history, mining, spare);
}

mobcache_status mobcache_miner_begin(mobcache_miner *miner, const mobcache_mining *mining,
                                     const char **field)
{
    mobcache_mining ours;
    const char *rejected =
        miner ? mobc_mining_import(&ours, mining, miner->history.sessions) : "miner";
    if (field)
        *field = rejected;
    if (rejected)
        return MOBCACHE_INVALID;
    mobc_miner_begin(miner, &ours);
    return MOBCACHE_OK;
}

mobcache_status mobcache_miner_step(mobcache_miner *miner, uint64_t work)
{
    if (!miner)
        return MOBCACHE_INVALID;
    mobc_search *search = &miner->search;
    if (!search->book)
        return MOBCACHE_NOT_FOUND;
    for (uint64_t start = search->work; mobc_search_advance(search);)
        if (search->work - start >= work)
            return MOBCACHE_BUSY;
    miner->rules = search->book;
    miner->generation++;
    search->book = NULL;
    return search->cut_short ? MOBCACHE_CUT_SHORT : MOBCACHE_OK;
}

mobcache_status mobcache_miner_get_stats(const mobcache_miner *miner, mobcache_miner_stats *stats)
{
    if (!miner)
        return MOBCACHE_INVALID;
    mobcache_miner_stats ours = {
        .sessions = miner->history.sessions,
        .accesses = miner->history.count,
        .generation = miner->generation,
        .work = miner->search.work,
    };
    return mobc_export(stats, &ours, sizeof ours);
}
