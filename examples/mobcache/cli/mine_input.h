/* The sessions that `mobcache mine` works on. Items are indexes into `names`. */
#ifndef CLI_MINE_INPUT_H
#define CLI_MINE_INPUT_H

#include "trace/transactions.h"

/* Like calloc, but exits with a message when memory runs out. */
void *mine_allocate(size_t count, size_t size);

/* Each of these exits with a message if the file will not do. Free with transactions_free. */
transaction_list mine_read_transactions(const char *path, const trace_options *options);

/* Splits each client's reads at pauses over the gap, and orders the sessions by their start. A
 * session may repeat an item. `client` picks one by name, unless NULL. */
transaction_list mine_read_trace(const char *path, const trace_options *options, const char *client,
                                 uint64_t gap_us);

#endif
