/* Dates and times of day, without the C library's locale or time zone. */
#ifndef TRACE_DATES_H
#define TRACE_DATES_H

#include "trace/span.h"

#include <stdint.h>

#define MICROS_PER_SECOND INT64_C(1000000)
#define MICROS_PER_DAY (86400 * MICROS_PER_SECOND)

typedef enum {
    DATE_ORDER_UNKNOWN,
    DATE_DAY_FIRST,
    DATE_MONTH_FIRST
} date_order;

/* A date, then perhaps a time of day, as microseconds since 1970. No zone means UTC. With the order
 * unknown, forms like 01/02/2024 fail. */
bool date_parse(text_span text, date_order order, int64_t *micros);

/* H:MM[:SS[.fraction]] [AM|PM] [zone], as microseconds since midnight. */
bool date_parse_clock(text_span text, int64_t *micros);

#endif
