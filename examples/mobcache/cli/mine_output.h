/* Prints rules and itemsets on standard output. A miner's ids are indexes into `names`. */
#ifndef CLI_MINE_OUTPUT_H
#define CLI_MINE_OUTPUT_H

#include "trace/names.h"

#include <mobcache/miner.h>

typedef enum {
    MINE_TABLE,
    MINE_CSV,
    MINE_JSON
} mine_format;

typedef struct {
    mine_format format;
    const name_table *names;
    uint32_t sessions;
    uint64_t printed;
} mine_printer;

void mine_print_rules(mine_printer *printer, const mobcache_miner *miner, bool exact);

/* Call the first, have the miner call the second with the printer as `user`, then call the last. */
void mine_begin_itemsets(const mine_printer *printer);
mobcache_status mine_print_itemset(void *user, const uint64_t *ids, size_t count, uint32_t support);
void mine_end_list(const mine_printer *printer, const char *noun, bool exact);

#endif
