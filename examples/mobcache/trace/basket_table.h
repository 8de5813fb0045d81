/* Reads transactions in any form of basket_layout.h but the plain one. */
#ifndef TRACE_BASKET_TABLE_H
#define TRACE_BASKET_TABLE_H

#include "trace/basket_layout.h"

/* Fills a zeroed list, which the caller frees even if the load fails. */
void basket_table_read(basket_layout *layout, transaction_list *list);

#endif
