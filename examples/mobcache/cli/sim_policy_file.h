/* Loads the shared object that `mobcache sim --policy` names. */
#ifndef CLI_SIM_POLICY_FILE_H
#define CLI_SIM_POLICY_FILE_H

#include "sim/sim.h"

/* The file stays loaded. If it cannot be used, that is a usage_error. */
sim_custom_policy policy_file_load(const char *path);

#endif
