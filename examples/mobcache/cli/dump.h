#ifndef CLI_DUMP_H
#define CLI_DUMP_H

/* `mobcache dump`: explains captured frames. */
int dump_command(int argc, char **argv);

#endif
