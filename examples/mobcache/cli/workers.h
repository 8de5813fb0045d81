/* Makes the runs of a sweep, several at a time, and shows progress if stderr is a terminal. */
#ifndef CLI_WORKERS_H
#define CLI_WORKERS_H

#include "cli/sweep.h"

/* Fills in each run's results. Zero `jobs` means one for each core. */
void workers_run(sweep *plan, sim_context context, size_t jobs);

#endif
