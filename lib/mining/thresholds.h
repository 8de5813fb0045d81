/* Minimum support and confidence.
 *
 * The support of a set of items is the number of sessions that hold all of it. The confidence of a
 * rule `x => Y` is the share of the sessions with x that hold Y too. */
#ifndef MOBC_MINING_THRESHOLDS_H
#define MOBC_MINING_THRESHOLDS_H

#include <mobcache/miner.h>

/* Fills in the default confidence, and turns a share of `sessions` into `min_count`. */
void mobc_mining_resolve(mobcache_mining *mining, uint32_t sessions);

/* Copies a caller's thresholds, and resolves them. Returns the name of a bad field, or NULL. */
const char *mobc_mining_import(mobcache_mining *ours, const mobcache_mining *theirs,
                               uint32_t sessions);

/* The least count that is at least `ppm` parts per million of `whole`, and at least 1. */
uint32_t mobc_least_share(uint32_t ppm, uint32_t whole);

#endif
