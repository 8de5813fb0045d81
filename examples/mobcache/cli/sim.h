#ifndef CLI_SIM_H
#define CLI_SIM_H

/* `mobcache sim`. Returns the exit status. */
int sim_command(int argc, char **argv);

#endif
