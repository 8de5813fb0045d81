#include "cli/name.h"

#include "cli/options.h"
#include "trace/escape.h"

#include <mobcache/name.h>

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void print_id(const char *name, size_t size)
{
    printf("%" PRIu64 "\n", mobcache_name_id(name, size));
}

/* A list saved on Windows must give the same ids, so its byte order mark and its carriage returns
 * are not part of any name. */
static void print_ids_of_lines(FILE *in)
{
    char *line = NULL;
    size_t capacity = 0;
    bool is_first = true;
    for (ssize_t size; (size = getline(&line, &capacity, in)) > 0; is_first = false) {
        size_t start = is_first && strncmp(line, "\xef\xbb\xbf", 3) == 0 ? 3 : 0;
        size_t end = (size_t)size;
        if (end > start && line[end - 1] == '\n')
            end--;
        if (end > start && line[end - 1] == '\r')
            end--;
        print_id(line + start, end - start);
    }
    if (!feof(in))
        usage_error("standard input: %s", strerror(errno));
    free(line);
}

int name_command(int argc, char **argv)
{
    bool are_literal = argc > 1 && strcmp(argv[1], "--") == 0;
    if (!are_literal && options_want_help(argc, argv)) {
        puts("Usage: mobcache name [--] NAME...\n"
             "Prints the id of each NAME on a line, as mobcache_name_id computes it.\n\n"
             "If the only NAME is -, each line of standard input is a name. After --, a NAME may\n"
             "start with a dash.");
        return EXIT_SUCCESS;
    }
    if (argc == 2 && strcmp(argv[1], "-") == 0) {
        print_ids_of_lines(stdin);
        return EXIT_SUCCESS;
    }

    int first = are_literal ? 2 : 1;
    if (first >= argc)
        usage_error("no name given; try 'mobcache name --help'");
    char quoted[64];
    for (int i = first; i < argc && !are_literal; i++)
        if (argv[i][0] == '-')
            usage_error("unknown option '%s'; put -- before names that start with a dash",
                        escape_into(quoted, sizeof quoted, argv[i]));
    for (int i = first; i < argc; i++)
        print_id(argv[i], strlen(argv[i]));
    return EXIT_SUCCESS;
}
