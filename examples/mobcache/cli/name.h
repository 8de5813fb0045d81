#ifndef CLI_NAME_H
#define CLI_NAME_H

/* `mobcache name`: prints the ids of names. */
int name_command(int argc, char **argv);

#endif
