/* Loads transactions: one a line as FIMI and SPMF have them, or from a table of baskets. */
#ifndef TRACE_TRANSACTIONS_H
#define TRACE_TRANSACTIONS_H

#include "trace/input.h"
#include "trace/names.h"

/* Transaction t is items[starts[t]] up to items[starts[t + 1]]: never empty, in the file's order,
 * with no item twice. */
typedef struct {
    uint32_t *items; /* indexes into `names` */
    uint32_t *starts;
    uint32_t count; /* at least 1 */
    name_table names;
} transaction_list;

/* As trace_load. Of the options, columns, separator, header and strict apply. */
bool transactions_load(const char *path, const trace_options *options, transaction_list *list,
                       trace_messages *messages);

void transactions_free(transaction_list *list);

#endif
