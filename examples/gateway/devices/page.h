/* The status page and the metrics, as text. */
#ifndef GATEWAY_PAGE_H
#define GATEWAY_PAGE_H

#include "gateway/devices/figures.h"
#include "gateway/devices/listing.h"

/* The page lists only the devices that `search` finds, unless that is empty. It finds a device by
 * its id, by its state, or by any part of a key. */
void page_write(FILE *out, const listing *all, const cell_figures *cell, const char *search);
/* Writes the page that replaces the status page while the store cannot be read. */
void page_write_error(FILE *out, const char *error);

/* Writes Prometheus's text format. `all` is NULL while the store cannot be read. */
void metrics_write(FILE *out, const listing *all, const cell_figures *cell);

#endif
