/* What the page and the metrics say of the cell itself. */
#ifndef GATEWAY_FIGURES_H
#define GATEWAY_FIGURES_H

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    bool is_on_air;    /* The cell has a server, and is in touch with its store. */
    double duty_cycle; /* The share of the time that it may send, or zero if there is no limit. */
    double air_s;      /* The time that it has spent sending since it started. */
    double air_share;  /* The share of the last hour that it spent sending. */
    uint64_t backlog;  /* The number of items that wait to be sent. */
    double backlog_s;  /* The time that the backlog should take, or zero if that is unknown. */
    uint64_t statuses, calls;
    uint64_t impostors; /* statuses that named another device than the one that sealed them */
    uint64_t dropped;   /* statuses that found the table or its queue full */
} cell_figures;

#endif
