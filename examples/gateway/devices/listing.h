/* A survey as rows, the worst devices first, and those rows as a table, CSV and JSON. */
#ifndef GATEWAY_LISTING_H
#define GATEWAY_LISTING_H

#include "gateway/devices/survey.h"

#include <stdio.h>

#define SHORT_TEXT_SIZE 32u

typedef struct {
    size_t index; /* in the survey */
    fleet_state state;
    const fleet_device *device;
    const assignment *list;
} device_row;

/* A listing points into its survey, so it is valid only until the survey is refreshed. */
typedef struct {
    const survey *source;
    uint64_t now_us; /* since 1970 */
    size_t count, in_state[FLEET_STATES];
    device_row *rows; /* for `free` */
} listing;

listing listing_make(const survey *source);

void listing_write_table(FILE *out, const listing *all);
void listing_write_csv(FILE *out, const listing *all);
void listing_write_json(FILE *out, const listing *all);
void row_write_json(FILE *out, const device_row *row);

/* These fill in `text` and return it. The first gives a span such as "3 h". */
char *describe_span(char text[SHORT_TEXT_SIZE], double seconds);
char *describe_last_heard(char text[SHORT_TEXT_SIZE], const listing *all, const device_row *row);
/* The device's own bytes are given as text if they are all printable ASCII, and else as 0x and hex.
 */
char *describe_data(char text[SHORT_TEXT_SIZE], const device_row *row);

#endif
