/* Reads the times, sizes and operations in a table's cells, in that table's notation. */
#ifndef TRACE_CELLS_H
#define TRACE_CELLS_H

#include "trace/reading.h"

typedef enum {
    TIME_UNSEEN,
    TIME_NUMBER,
    TIME_DATE,
    TIME_CLOCK
} time_kind;

/* Starts zeroed but for `separator`. */
typedef struct {
    char separator;
    char decimal_mark; /* 0 while nothing shows it */
    date_order order;
    const time_unit *unit;
    time_kind kind;
    int64_t last_clock;
    /* What the sampled cells suggest. */
    unsigned point_votes, comma_votes, day_first_votes, month_first_votes;
    unsigned whole_times, serial_times, kind_votes[TIME_CLOCK + 1];
    char size_mark;
} cell_notation;

/* Show these the sampled cells, then settle the notation. The user's settings win. */
void cell_study_time(cell_notation *notation, text_span cell);
void cell_study_size(cell_notation *notation, text_span cell);
void cell_settle(cell_notation *notation, const trace_settings *settings);

/* These return false after skipping the line, or failing the load if the cell is ambiguous.
 * `date.at` is NULL unless a column of its own holds the day of a time like 10:30. */
bool cell_time(cell_notation *notation, trace_reading *reading, text_span cell, text_span date,
               int64_t *micros);
bool cell_size(const cell_notation *notation, trace_reading *reading, text_span cell,
               uint32_t *size);

bool cell_operation(text_span cell, uint8_t *operation);

/* Whether it is a number, date or time of day in any notation. */
bool cell_is_time(text_span cell);

#endif
