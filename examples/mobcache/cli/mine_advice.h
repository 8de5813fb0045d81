/* Explains an empty result. */
#ifndef CLI_MINE_ADVICE_H
#define CLI_MINE_ADVICE_H

#include "trace/transactions.h"

#include <mobcache/miner.h>

/* Says on stderr which threshold kept the latest `sessions` of the list from giving any `noun`,
 * which is "rule" or "itemset". */
void mine_advise_on_thresholds(const transaction_list *list, uint32_t sessions,
                               const mobcache_mining *mining, const char *noun);

#endif
