/* Prints the size of a report that lists some of a database's items, numbered and named. */
#include <mobcache/name.h>
#include <mobcache/report.h>

#include <stdio.h>
#include <stdlib.h>

#define MTU 1200u

typedef uint64_t (*id_fn)(uint32_t item);

static void require(mobcache_status status)
{
    if (status != MOBCACHE_OK) {
        fprintf(stderr, "%s\n", mobcache_strerror(status));
        exit(EXIT_FAILURE);
    }
}

static uint64_t numbered(uint32_t item)
{
    return item;
}

static uint64_t named(uint32_t item)
{
    char name[32];
    int size = snprintf(name, sizeof name, "sku/4006381%06lu/price", (unsigned long)item);
    return mobcache_name_id(name, (size_t)size);
}

/* Each item is as likely to be listed as any other, and every run lists the same ones. */
static void list_items(mobcache_report *report, uint32_t items, uint32_t listed, id_fn id_of)
{
    uint64_t random = 1;
    for (uint32_t item = 0; listed; item++) {
        random = random * 6364136223846793005u + 1442695040888963407u;
        if ((random >> 32) % (items - item) < listed) {
            require(mobcache_report_add(report, id_of(item), 1));
            listed--;
        }
    }
}

static size_t report_bytes(uint32_t items, uint32_t listed, id_fn id_of)
{
    mobcache_report_config config = {.struct_size = sizeof config, .max_items = listed};
    mobcache_report_header header = {.struct_size = sizeof header, .sequence = 1, .stamp = 1};
    mobcache_report *report;
    require(mobcache_report_new(&config, &report));
    require(mobcache_report_begin(report, &header));
    list_items(report, items, listed, id_of);

    uint8_t frame[MTU];
    uint64_t cursor = 0;
    size_t total = 0, size;
    while (mobcache_report_encode(report, &cursor, frame, sizeof frame, &size) == MOBCACHE_OK)
        total += size;
    mobcache_report_free(report);
    return total;
}

int main(void)
{
    static const struct {
        uint32_t items, listed;
    } cases[] = {{200, 1}, {200, 20}, {100000, 20}, {100000, 1000}};
    puts("  items  listed  bytes if numbered  bytes if named");
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        printf("%7lu %7lu %18zu %15zu\n", (unsigned long)cases[i].items,
               (unsigned long)cases[i].listed,
               report_bytes(cases[i].items, cases[i].listed, numbered),
               report_bytes(cases[i].items, cases[i].listed, named));
    return EXIT_SUCCESS;
}
