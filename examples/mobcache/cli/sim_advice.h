/* Tells the user, on stderr, what of a workload does not fit the link and which option helps. */
#ifndef CLI_SIM_ADVICE_H
#define CLI_SIM_ADVICE_H

#include "cli/sweep.h"

/* Before the runs. Also sets plan->has_too_large. */
void advise_on_load(sweep *plan, const access_trace *trace);

/* Before the runs: a warning for each run whose link cannot carry plan->changes. */
void advise_on_changes(const sweep *plan);

/* After one run: its error, or what its figures leave out. */
void advise_on_run(const sweep *plan, const sweep_run *run);

/* After the runs: one warning for all that fell far behind the trace. */
void advise_on_lateness(const sweep *plan);

#endif
