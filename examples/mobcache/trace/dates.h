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

/* Whether it is a date without separators, from 20240131 to 20240131235959.123. */
bool date_is_compact(text_span text);

/* HHMMSS[.fraction] [zone], of which a spreadsheet may have dropped the first zero. */
bool date_parse_compact_clock(text_span text, int64_t *micros);

/* H:MM[:SS[.fraction]] [AM|PM] [zone], as microseconds since midnight. */
bool date_parse_clock(text_span text, int64_t *micros);

#endif
