#include "cli/mine.h"

#include "cli/mine_advice.h"
#include "cli/mine_input.h"
#include "cli/mine_output.h"
#include "cli/options.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#define DEFAULT_GAP_S 1000.0
#define DEFAULT_RULE_BUDGET 20000000u
#define DEFAULT_ITEMSET_BUDGET UINT64_C(2000000000)
/* Room for rules, beyond the input's own size. */
#define SPARE_RULE_ITEMS (1u << 22)
#define UNSET (-1.0)

typedef struct {
    const char *trace, *transactions, *client;
    double gap_s, minsup, minconf;
    uint64_t sessions, min_count, budget, format;
    bool itemsets, count_itemsets;
    trace_options input;
} mine_settings;

static const char *format_name(size_t index)
{
    static const char *const names[] = {
        [MINE_TABLE] = "table", [MINE_CSV] = "csv", [MINE_JSON] = "json", NULL};
    return names[index];
}

#define AT(field) offsetof(mine_settings, field)

static const option options[] = {
    {"trace", OPTION_TEXT, AT(trace), "FILE", "accesses: a file, a folder, or - for standard input",
     0, 0, NULL},
    {"transactions", OPTION_TEXT, AT(transactions), "FILE",
     "sessions: one a line, or a table of baskets", 0, 0, NULL},
    {"client", OPTION_TEXT, AT(client), "NAME", "mine one client of the trace (all)", 0, 0, NULL},
    {"gap", OPTION_NUMBER, AT(gap_s), "S", "a longer pause starts a session (1000)", 0, 1e12, NULL},
    {"sessions", OPTION_COUNT, AT(sessions), "N", "mine only the latest N sessions (all)", 1, 1e9,
     NULL},
    {"minsup", OPTION_SHARE, AT(minsup), "P", "minimum support (60%)", 0, 1, NULL},
    {"min-count", OPTION_COUNT, AT(min_count), "N", "minimum support as a number of sessions", 1,
     UINT32_MAX, NULL},
    {"minconf", OPTION_SHARE, AT(minconf), "P", "minimum confidence (80%)", 0, 1, NULL},
    {"budget", OPTION_COUNT, AT(budget), "N",
     "work for each rule (20 million) or all itemsets (2 billion)", 1, 1e18, NULL},
    {"itemsets", OPTION_FLAG, AT(itemsets), NULL, "print the frequent itemsets instead of rules", 0,
     0, NULL},
    {"count-itemsets", OPTION_FLAG, AT(count_itemsets), NULL, "print only their number", 0, 0,
     NULL},
    {"format", OPTION_CHOICE, AT(format), "NAME", "how to print (table)", 0, 0, format_name},
    TRACE_OPTION_ROWS(AT(input)),
    {0},
};

static void print_help(void)
{
    puts("Usage: mobcache mine (--trace FILE | --transactions FILE) [OPTION]...\n"
         "Finds CMIP's prefetch rules: '=> x' for an item of most sessions, and 'x => Y' for the\n"
         "largest set that comes with x. Defaults are in brackets.\n");
    options_print_help(options);
    printf("\n%s", trace_options_help);
}

static mine_settings read_settings(int argc, char **argv)
{
    mine_settings settings = {.gap_s = UNSET, .minsup = UNSET, .minconf = UNSET};
    options_parse(argc, argv, options, &settings);
    if (!settings.trace == !settings.transactions)
        usage_error("mine needs either --trace FILE or --transactions FILE");
    if (settings.minsup >= 0 && settings.min_count)
        usage_error("give --minsup or --min-count, not both");
    if (settings.itemsets && settings.count_itemsets)
        usage_error("give --itemsets or --count-itemsets, not both");
    if (settings.transactions && (settings.client || settings.gap_s >= 0))
        usage_error("--%s applies to --trace, not to --transactions",
                    settings.client ? "client" : "gap");
    return settings;
}

static transaction_list read_sessions(const mine_settings *settings)
{
    if (settings->transactions)
        return mine_read_transactions(settings->transactions, &settings->input);
    double gap_s = settings->gap_s >= 0 ? settings->gap_s : DEFAULT_GAP_S;
    return mine_read_trace(settings->trace, &settings->input, settings->client,
                           (uint64_t)(gap_s * 1e6 + 0.5));
}

/* The library takes 0 for its default, so 0% becomes the least share there is. */
static uint32_t share_in_ppm(double share)
{
    if (share < 0)
        return 0;
    return share * MOBCACHE_PPM < 1 ? 1 : (uint32_t)(share * MOBCACHE_PPM + 0.5);
}

static void check(mobcache_status status)
{
    if (status != MOBCACHE_OK)
        usage_error("cannot mine this input: %s", mobcache_strerror(status));
}

static uint32_t longest_session(const transaction_list *list)
{
    uint32_t longest = 0;
    for (uint32_t i = 0; i < list->count; i++)
        if (list->starts[i + 1] - list->starts[i] > longest)
            longest = list->starts[i + 1] - list->starts[i];
    return longest;
}

/* Returns the block, for free, of a miner that holds the latest `sessions` of the list. */
static void *fill_miner(const transaction_list *list, uint32_t sessions, bool for_rules,
                        mobcache_miner **miner)
{
    uint32_t first = list->count - sessions, longest = longest_session(list);
    mobcache_miner_config config = {.struct_size = sizeof config,
                                    .max_sessions = sessions,
                                    .max_accesses =
                                        list->starts[list->count] - list->starts[first]};
    if (for_rules) {
        uint64_t worst = (uint64_t)list->names.count * longest;
        uint32_t most = config.max_accesses + SPARE_RULE_ITEMS;
        config.max_items = list->names.count;
        config.max_rule_items = worst < most ? (uint32_t)worst : most;
    }
    size_t size;
    check(mobcache_miner_size(&config, &size, NULL));
    void *block = mine_allocate(size, 1);
    check(mobcache_miner_init(block, size, &config, miner));

    uint64_t *ids = mine_allocate(longest, sizeof *ids);
    for (uint32_t session = first; session < list->count; session++) {
        const uint32_t *items = list->items + list->starts[session];
        uint32_t count = list->starts[session + 1] - list->starts[session];
        for (uint32_t i = 0; i < count; i++)
            ids[i] = items[i];
        check(mobcache_miner_add_session(*miner, ids, count));
    }
    free(ids);
    return block;
}

static int find_rules(mobcache_miner *miner, const mobcache_mining *mining, mine_printer *printer,
                      bool *none)
{
    check(mobcache_miner_begin(miner, mining, NULL));
    bool exact = mobcache_miner_step(miner, UINT64_MAX) == MOBCACHE_OK;
    mine_print_rules(printer, miner, exact);
    *none = exact && printer->printed == 0;
    if (!exact)
        fputs("mobcache: warning: the search was cut short; each rule is true, but some may be "
              "small or missing; raise the thresholds or --budget\n",
              stderr);
    return EXIT_SUCCESS;
}

/* Lists them with `printer`, or counts them if that is NULL. */
static int find_itemsets(const mobcache_miner *miner, const mobcache_mining *mining,
                         mine_printer *printer, bool *none)
{
    size_t size;
    uint64_t count = 0;
    check(mobcache_miner_itemsets_size(miner, mining, &size, NULL));
    void *scratch = mine_allocate(size, 1);
    if (printer)
        mine_begin_itemsets(printer);
    mobcache_status status = mobcache_miner_itemsets(
        miner, mining, scratch, size, printer ? mine_print_itemset : NULL, printer, &count);
    free(scratch);
    *none = status == MOBCACHE_OK && count == 0;

    if (printer)
        mine_end_list(printer, "itemset", status == MOBCACHE_OK);
    else if (status == MOBCACHE_OK)
        printf("%" PRIu64 "\n", count);
    if (status == MOBCACHE_TOO_LARGE)
        fputs("mobcache: there are 2^64 or more frequent itemsets; raise the minimum support\n",
              stderr);
    if (status == MOBCACHE_CUT_SHORT)
        fprintf(stderr,
                "mobcache: stopped after %" PRIu64
                " itemsets; raise the minimum support or --budget\n",
                count);
    return status == MOBCACHE_OK ? EXIT_SUCCESS : EXIT_FAILURE;
}

int mine_command(int argc, char **argv)
{
    if (options_want_help(argc, argv)) {
        print_help();
        return EXIT_SUCCESS;
    }
    mine_settings settings = read_settings(argc, argv);
    bool for_rules = !settings.itemsets && !settings.count_itemsets;
    uint64_t default_budget = for_rules ? DEFAULT_RULE_BUDGET : DEFAULT_ITEMSET_BUDGET;
    mobcache_mining mining = {.struct_size = sizeof mining,
                              .min_support_ppm = share_in_ppm(settings.minsup),
                              .min_count = (uint32_t)settings.min_count,
                              .min_confidence_ppm = share_in_ppm(settings.minconf),
                              .budget = settings.budget ? settings.budget : default_budget};

    transaction_list list = read_sessions(&settings);
    mine_printer printer = {(mine_format)settings.format, &list.names, list.count, 0};
    if (settings.sessions && settings.sessions < list.count)
        printer.sessions = (uint32_t)settings.sessions;
    mobcache_miner *miner;
    void *block = fill_miner(&list, printer.sessions, for_rules, &miner);
    bool none;
    int status = for_rules
                     ? find_rules(miner, &mining, &printer, &none)
                     : find_itemsets(miner, &mining, settings.itemsets ? &printer : NULL, &none);
    if (none && fflush(stdout) == 0)
        mine_advise_on_thresholds(&list, printer.sessions, &mining, for_rules ? "rule" : "itemset");
    free(block);
    transactions_free(&list);
    return status;
}
