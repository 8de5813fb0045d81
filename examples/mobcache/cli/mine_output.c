#include "cli/mine_output.h"

#include "cli/mine_input.h"
#include "trace/escape.h"

#include <inttypes.h>
#include <stdlib.h>

/* One long session makes a rule of all its items for each of them. */
#define TABLE_SET_LIMIT 20u

static const char *name_of(const mine_printer *printer, uint64_t id)
{
    return name_text(printer->names, (uint32_t)id);
}

/* Prints the first `shown` of a set's `size` items, in braces. */
static void print_table_set(const mine_printer *printer, const uint64_t *ids, size_t shown,
                            size_t size)
{
    putchar('{');
    for (size_t i = 0; i < shown; i++) {
        fputs(i ? ", " : "", stdout);
        escape_terminal(stdout, name_of(printer, ids[i]));
    }
    if (shown < size)
        printf(", and %zu more", size - shown);
    putchar('}');
}

static void print_json_set(const mine_printer *printer, const uint64_t *ids, size_t size)
{
    putchar('[');
    for (size_t i = 0; i < size; i++) {
        fputs(i ? ", " : "", stdout);
        escape_json(stdout, name_of(printer, ids[i]));
    }
    putchar(']');
}

static void begin_list(const mine_printer *printer, const char *noun, const char *table_header,
                       const char *csv_header)
{
    if (printer->format == MINE_JSON)
        printf("{\"sessions\": %" PRIu32 ", \"%ss\": [", printer->sessions, noun);
    else
        puts(printer->format == MINE_CSV ? csv_header : table_header);
}

void mine_end_list(const mine_printer *printer, const char *noun, bool exact)
{
    if (printer->format == MINE_JSON)
        printf("\n], \"exact\": %s}\n", exact ? "true" : "false");
    else if (printer->format == MINE_TABLE)
        printf("%" PRIu64 " %s%s from %" PRIu32 " session%s%s\n", printer->printed, noun,
               printer->printed == 1 ? "" : "s", printer->sessions,
               printer->sessions == 1 ? "" : "s", exact ? "" : ", cut short");
}

static const char *kind_of(const mobcache_rule *rule)
{
    return rule->kind == MOBCACHE_RULE_ALWAYS ? "always" : "on_miss";
}

static double confidence_of(const mobcache_rule *rule)
{
    return (double)rule->support / rule->out_of;
}

static void print_table_rule(const mine_printer *printer, const mobcache_rule *rule,
                             const uint64_t *ids, size_t shown)
{
    printf("%7" PRIu32 "  %9.1f%%  %s", rule->support, 100 * confidence_of(rule),
           rule->count ? "" : "=> ");
    escape_terminal(stdout, name_of(printer, rule->item));
    if (rule->count) {
        fputs(" => ", stdout);
        print_table_set(printer, ids, shown, rule->count);
    }
    putchar('\n');
}

/* A row for each item of the set, so that no key needs a second level of quoting. */
static void print_csv_rule(const mine_printer *printer, const mobcache_rule *rule,
                           const uint64_t *ids)
{
    for (uint32_t i = 0; i == 0 || i < rule->count; i++) {
        printf("%s,", kind_of(rule));
        escape_csv(stdout, name_of(printer, rule->item));
        putchar(',');
        if (rule->count)
            escape_csv(stdout, name_of(printer, ids[i]));
        printf(",%" PRIu32 ",%" PRIu32 ",%.6g\n", rule->support, rule->out_of, confidence_of(rule));
    }
}

static void print_json_rule(const mine_printer *printer, const mobcache_rule *rule,
                            const uint64_t *ids)
{
    printf("%s\n  {\"kind\": \"%s\", \"item\": ", printer->printed ? "," : "", kind_of(rule));
    escape_json(stdout, name_of(printer, rule->item));
    fputs(", \"prefetch\": ", stdout);
    print_json_set(printer, ids, rule->count);
    printf(", \"support\": %" PRIu32 ", \"out_of\": %" PRIu32 ", \"confidence\": %.6g}",
           rule->support, rule->out_of, confidence_of(rule));
}

void mine_print_rules(mine_printer *printer, const mobcache_miner *miner, bool exact)
{
    uint32_t room = printer->format == MINE_TABLE ? TABLE_SET_LIMIT : printer->names->count;
    uint64_t *ids = mine_allocate(room, sizeof *ids);
    mobcache_rule rule = {.struct_size = sizeof rule};
    uint32_t cursor = 0;
    begin_list(printer, "rule", "support  confidence  rule",
               "kind,item,prefetch,support,out_of,confidence");
    while (!ferror(stdout) && mobcache_miner_next_rule(miner, &cursor, &rule) == MOBCACHE_OK) {
        size_t count, shown = rule.count < room ? rule.count : room;
        mobcache_miner_get_on_miss(miner, rule.item, ids, shown, &count);
        if (printer->format == MINE_TABLE)
            print_table_rule(printer, &rule, ids, shown);
        else if (printer->format == MINE_CSV)
            print_csv_rule(printer, &rule, ids);
        else
            print_json_rule(printer, &rule, ids);
        printer->printed++;
    }
    mine_end_list(printer, "rule", exact);
    free(ids);
}

void mine_begin_itemsets(const mine_printer *printer)
{
    begin_list(printer, "itemset", "support  itemset", "itemset,item,support");
}

mobcache_status mine_print_itemset(void *user, const uint64_t *ids, size_t count, uint32_t support)
{
    mine_printer *printer = user;
    if (printer->format == MINE_TABLE) {
        printf("%7" PRIu32 "  ", support);
        print_table_set(printer, ids, count, count);
        putchar('\n');
    } else if (printer->format == MINE_CSV) {
        for (size_t i = 0; i < count; i++) {
            printf("%" PRIu64 ",", printer->printed + 1);
            escape_csv(stdout, name_of(printer, ids[i]));
            printf(",%" PRIu32 "\n", support);
        }
    } else {
        printf("%s\n  {\"items\": ", printer->printed ? "," : "");
        print_json_set(printer, ids, count);
        printf(", \"support\": %" PRIu32 "}", support);
    }
    printer->printed++;
    return ferror(stdout) ? MOBCACHE_IO : MOBCACHE_OK;
}
