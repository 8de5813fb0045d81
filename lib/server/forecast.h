/* Predicts which frames messages will go in, and when those start, so that they can be announced.
 */
#ifndef MOBC_SERVER_FORECAST_H
#define MOBC_SERVER_FORECAST_H

#include "server/traffic.h"

typedef struct {
    const mobc_downlink *link;
    uint64_t starts_at; /* The frame that is being filled starts at this time, */
    uint32_t size;      /* and takes so many bytes so far. */
    uint32_t overhead;  /* A frame's header and checksum take so many. */
} mobc_air_forecast;

/* Starts with the frame that would be sent now, and what has been packed for it. */
mobc_air_forecast mobc_air_forecast_begin(const mobc_downlink *link, uint64_t stamp);
/* Whether a message whose own frame would have this size can share the frame being filled. */
bool mobc_air_forecast_fits(const mobc_air_forecast *forecast, uint64_t size);
/* Adds such a message, or a fragment. */
void mobc_air_forecast_add(mobc_air_forecast *forecast, uint32_t size);
/* Takes the frame that is being filled to be full, and ends it. */
void mobc_air_forecast_fill_frame(mobc_air_forecast *forecast);
/* Ends the frame that is being filled, unless it is empty. */
void mobc_air_forecast_end_frame(mobc_air_forecast *forecast);

/* The time to announce for the frame that is being filled. Clients round a time up to the grid, so
 * there it is midway between two frames, which stays right whichever way their clocks are off. */
uint64_t mobc_air_forecast_time(const mobc_air_forecast *forecast);

#endif
