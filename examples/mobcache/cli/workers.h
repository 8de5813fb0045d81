/* Makes the runs of a sweep, several at a time, and shows progress if stderr is a terminal. */
#ifndef CLI_WORKERS_H
#define CLI_WORKERS_H

#include "cli/results.h"

/* Fills in each run's results, and prints it once those before it are printed. Zero `jobs` means
 * one for each core. Returns zero, or the signal that cut the sweep short: SIGINT or SIGTERM, after
 * which every finished run is printed, or SIGPIPE if stdout's reader has left. */
int workers_run(sweep *plan, sim_context context, size_t jobs, results_printer *printer);

#endif
