#ifndef CLI_MINE_H
#define CLI_MINE_H

/* `mobcache mine`: prints the rules or the frequent itemsets of a trace or of transactions. */
int mine_command(int argc, char **argv);

#endif
