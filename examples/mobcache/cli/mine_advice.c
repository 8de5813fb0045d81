#include "cli/mine_advice.h"

#include "cli/mine_input.h"
#include "trace/escape.h"

#include <inttypes.h>
#include <stdlib.h>

#define DEFAULT_SUPPORT_PPM 600000u /* the library's */

/* The item that is in the most sessions. A session of a trace may hold an item twice. */
static uint32_t commonest_item(const transaction_list *list, uint32_t sessions, uint32_t *support)
{
    struct {
        uint32_t support, last_session_plus_one;
    } *items = mine_allocate(list->names.count, sizeof *items);
    uint32_t best = 0;
    for (uint32_t session = list->count - sessions; session < list->count; session++)
        for (uint32_t i = list->starts[session]; i < list->starts[session + 1]; i++) {
            uint32_t item = list->items[i];
            items[item].support += items[item].last_session_plus_one != session + 1;
            items[item].last_session_plus_one = session + 1;
            if (items[item].support > items[best].support)
                best = item;
        }
    *support = items[best].support;
    free(items);
    return best;
}

/* Rounded down to three figures, so that the item meets a threshold of this percentage. */
static double percent_at_most(uint32_t count, uint32_t out_of)
{
    uint64_t ppm = (uint64_t)count * MOBCACHE_PPM / out_of, step = 1;
    while (ppm / step >= 1000)
        step *= 10;
    return (double)(ppm - ppm % step) * 100 / MOBCACHE_PPM;
}

void mine_advise_on_thresholds(const transaction_list *list, uint32_t sessions,
                               const mobcache_mining *mining, const char *noun)
{
    char name[80];
    uint32_t support, item = commonest_item(list, sessions, &support);
    uint64_t least_ppm = mining->min_support_ppm ? mining->min_support_ppm : DEFAULT_SUPPORT_PPM;
    bool frequent = mining->min_count ? support >= mining->min_count
                                      : (uint64_t)support * MOBCACHE_PPM >= least_ppm * sessions;
    double percent = percent_at_most(support, sessions);
    fprintf(stderr,
            "mobcache: no %s found: the commonest item, %s, is in %" PRIu32 " of %" PRIu32
            " sessions; ",
            noun, escape_into(name, sizeof name, name_text(&list->names, item)), support, sessions);
    if (frequent)
        fprintf(stderr,
                "lower --minconf to %g%% or less, or lower %s for rules about rarer items\n",
                percent, mining->min_count ? "--min-count" : "--minsup");
    else if (mining->min_count)
        fprintf(stderr, "lower --min-count to %" PRIu32 " or less\n", support);
    else
        fprintf(stderr, "lower --minsup to %g%% or less\n", percent);
}
