/* The mobcache command: it picks a subcommand. */
#include "cli/dump.h"
#include "cli/mine.h"
#include "cli/name.h"
#include "cli/options.h"
#include "cli/sim.h"
#include "trace/escape.h"

#include <mobcache/base.h>

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* `run` gets its own name as argv[0], and returns the exit status. */
static const struct {
    const char *name;
    int (*run)(int argc, char **argv);
    const char *summary;
} commands[] = {
    {"sim", sim_command, "simulate a cell, and compare schemes"},
    {"mine", mine_command, "find prefetch rules or frequent itemsets in a trace"},
    {"dump", dump_command, "explain captured frames"},
    {"name", name_command, "print the ids of names"},
    {NULL, NULL, NULL},
};

static void print_help(void)
{
    puts("Usage: mobcache COMMAND [OPTION]...\n"
         "Tools for libmobcache, which keeps caches consistent over a broadcast link.\n");
    for (size_t i = 0; commands[i].name; i++)
        printf("  %-6s %s\n", commands[i].name, commands[i].summary);
    puts("\n'mobcache COMMAND --help' lists a command's options; --version prints the version.\n"
         "For a first look: mobcache sim --workload cao --scheme ts,uir");
}

static int run(int argc, char **argv)
{
    if (argc < 2)
        usage_error("no command given; try 'mobcache --help'");
    for (size_t i = 0; commands[i].name; i++)
        if (strcmp(argv[1], commands[i].name) == 0)
            return commands[i].run(argc - 1, argv + 1);

    char quoted[64];
    if (strcmp(argv[1], "--version") == 0)
        printf("mobcache %s\n", mobcache_version());
    else if (strcmp(argv[1], "help") == 0 || options_want_help(2, argv))
        print_help();
    else
        usage_error("unknown command '%s'; try 'mobcache --help'",
                    escape_into(quoted, sizeof quoted, argv[1]));
    return EXIT_SUCCESS;
}

int main(int argc, char **argv)
{
    int status = run(argc, argv);
    if (fflush(stdout) != 0 || ferror(stdout))
        usage_error("cannot write the output: %s", strerror(errno));
    return status;
}
