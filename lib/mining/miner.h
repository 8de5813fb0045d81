/* The miner's parts, and how a snapshot carries it. */
#ifndef MOBC_MINING_MINER_H
#define MOBC_MINING_MINER_H

#include "mining/search.h"

struct mobcache_miner {
    mobc_rulebook *rules; /* in use: one of `books`, while a run fills the other */
    uint32_t generation;  /* counts the changes to the rules in use */
    bool session_open;
    uint64_t gap_us, last_access_us;
    mobc_sessions history;
    mobc_search search;
    mobc_rulebook books[2];
};

/* A snapshot of a miner is a run of numbers that marks its own end; the stream encodes them. A
 * stream that fails to write remembers that itself. One that fails to read returns false. */
typedef void (*mobc_number_put)(void *stream, uint64_t number);
typedef bool (*mobc_number_get)(void *stream, uint64_t *number);

/* Writes the history and the rules in use. */
void mobc_miner_save(const mobcache_miner *miner, mobc_number_put put, void *stream);

/* Replaces the history and the rules with those saved, by a miner of any config: the latest
 * sessions and the whole rules that fit. The next access starts a session. False if the stream
 * fails or makes no sense; the miner is then empty. */
bool mobc_miner_restore(mobcache_miner *miner, mobc_number_get get, void *stream);

/* mobcache_miner_begin, for thresholds that are known to be in range. Fills in their defaults. */
void mobc_miner_begin(mobcache_miner *miner, mobcache_mining *mining);

/* Forgets the history, the rules and any run. */
void mobc_miner_reset(mobcache_miner *miner);

#endif
