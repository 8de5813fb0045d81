/* Prints what items cost on a lossy link, with and without repair. */
#include "repair/scenarios.h"

#include <stdio.h>
#include <stdlib.h>

static void print_row(scenario setup, bool repairs, uint32_t runs)
{
    setup.repairs = repairs;
    double plain = (double)scenario_plain_bytes(&setup), worst = 0;
    double bytes = 0, seconds = 0, listened_s = 0, requests = 0;
    uint32_t unanswered = 0;
    for (uint32_t seed = 1; seed <= runs; seed++) {
        scenario_result result = scenario_run(&setup, seed);
        double ratio = (double)result.bytes / plain;
        worst = ratio > worst ? ratio : worst;
        bytes += ratio / runs;
        seconds += result.seconds / runs;
        listened_s += result.listened_s / runs;
        requests += result.requests / runs;
        unanswered += !result.is_answered;
    }
    printf("  %3u%%  %-6s %4u %8.2f %6.2f %8.0f %9.2f %9.1f", setup.loss_percent,
           repairs ? "yes" : "no", runs, bytes, worst, seconds, listened_s, requests);
    if (unanswered)
        printf("  unanswered after an hour in %u", unanswered);
    putchar('\n');
}

static void print_head(const char *title)
{
    printf("%s\n  loss  repair runs    bytes  worst  seconds  listened  requests\n", title);
}

int main(void)
{
    puts("Bytes are those of item and repair frames, over one loss-free broadcast without repair.\n"
         "Seconds run to the last answer. Seconds listened, and requests, are for one client.\n");
    print_head("4,736 bytes to 100 clients, MTU 110");
    static const uint32_t losses[] = {0, 5, 20};
    for (size_t i = 0; i < sizeof losses / sizeof *losses; i++) {
        scenario image = {.size = 4736, .mtu = 110, .clients = 100, .loss_percent = losses[i]};
        print_row(image, false, 20);
        print_row(image, true, 20);
    }

    print_head("\n300,000 bytes that change every 5 minutes to one client, MTU 64");
    scenario changing = {
        .size = 300000, .mtu = 64, .clients = 1, .loss_percent = 5, .change_s = 300};
    print_row(changing, false, 2);
    print_row(changing, true, 20);
    cell_reset(0);
    return EXIT_SUCCESS;
}
