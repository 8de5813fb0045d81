/* Prints the runs of a sweep. */
#ifndef CLI_RESULTS_H
#define CLI_RESULTS_H

#include "cli/sweep.h"

/* Writes those that have figures to stdout, and errors and warnings to stderr. */
void results_print(const sweep *plan, output_format format);

#endif
