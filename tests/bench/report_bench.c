/* Sizes of a real server's reports, and the work of applying one. Takes the cache's size.
 * Under callgrind, `apply_at_client` and `apply_by_handle` are what is counted. */
#include <mobcache/mobcache.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    UNIVERSE = 100000,
    UPDATES = 1000,
    SLOTS = 50,
    PERIOD_US = 4000000,
    MAX_FRAMES = 16,
    MTU = 1200
};

static uint64_t now_us;
static struct {
    uint8_t bytes[MTU];
    size_t size;
} frames[MAX_FRAMES];
static size_t frame_count, frame_bytes;
static mobcache_server *server;
static mobcache_client *client;
static int live; /* whether frames go straight to the client */

static void must(mobcache_status status)
{
    if (status != MOBCACHE_OK) {
        fprintf(stderr, "report_bench: %s\n", mobcache_strerror(status));
        exit(EXIT_FAILURE);
    }
}

static uint64_t read_clock(void *user)
{
    (void)user;
    return now_us;
}

static mobcache_status broadcast(void *user, const uint8_t *frame, size_t size, size_t air_size)
{
    (void)user;
    if (live)
        return mobcache_client_receive(client, frame, size, NULL);
    must(frame_count < MAX_FRAMES ? MOBCACHE_OK : MOBCACHE_NO_ROOM);
    memcpy(frames[frame_count].bytes, frame, size);
    frames[frame_count++].size = size;
    frame_bytes += air_size;
    return MOBCACHE_OK;
}

static mobcache_status uplink(void *user, const uint8_t *frame, size_t size, size_t air_size)
{
    (void)user, (void)air_size;
    return mobcache_server_receive(server, frame, size);
}

static mobcache_status read_item(void *user, uint64_t id, uint8_t *buffer, size_t capacity,
                                 mobcache_item *item)
{
    (void)user, (void)id, (void)buffer, (void)capacity, (void)item;
    return MOBCACHE_OK;
}

static void ignore(void *user, const mobcache_answer *answer)
{
    (void)user, (void)answer;
}

static void next_slot(void)
{
    frame_count = frame_bytes = 0;
    must(mobcache_server_poll(server, &now_us));
}

static void fill_caches(mobcache_cache *cache, uint32_t items)
{
    mobcache_query_options priority = {sizeof priority, .flags = MOBCACHE_QUERY_PRIORITY};
    mobcache_wake wake = {.struct_size = sizeof wake};
    uint64_t next;
    live = 1;
    for (uint64_t i = 0; i < items; i++) {
        uint64_t id = i * UNIVERSE / items;
        must(mobcache_cache_put(cache, id, NULL, 0, 0, 0));
        must(mobcache_client_query(client, 0, &id, 1, &priority));
        must(mobcache_client_poll(client, &wake));
        must(mobcache_server_poll(server, &next));
    }
    live = 0;
    now_us += PERIOD_US;
}

static void update_over_a_window(void)
{
    static uint8_t taken[UNIVERSE];
    uint64_t state = 1;
    for (uint32_t done = 0; done < UPDATES;) {
        state = state * 6364136223846793005u + 1442695040888963407u;
        uint64_t id = (state >> 33) % UNIVERSE;
        if (taken[id])
            continue;
        taken[id] = 1;
        must(mobcache_server_update(server, &id, 1, 0));
        if (++done % (UPDATES / SLOTS) == 0)
            next_slot();
    }
}

__attribute__((noinline)) static void apply_at_client(void)
{
    for (size_t i = 0; i < frame_count; i++)
        must(mobcache_client_receive(client, frames[i].bytes, frames[i].size, NULL));
}

__attribute__((noinline)) static void apply_by_handle(mobcache_report *report,
                                                      mobcache_cache *cache, uint64_t stamp)
{
    for (size_t i = 0; i < frame_count; i++)
        mobcache_report_decode(report, frames[i].bytes, frames[i].size);
    must(mobcache_report_apply(report, cache, &stamp));
}

int main(int argc, char **argv)
{
    uint32_t items = argc > 1 ? (uint32_t)strtoul(argv[1], NULL, 10) : 100;
    /* A server some weeks old, with the time of its start for an epoch. */
    const uint64_t first_stamp = 1000000;
    mobcache_server_config server_config = {.struct_size = sizeof server_config,
                                            .database = 1,
                                            .epoch = 1800000000,
                                            .stamp = first_stamp,
                                            .clock = read_clock,
                                            .send = broadcast,
                                            .read = read_item};
    mobcache_client_config client_config = {.struct_size = sizeof client_config,
                                            .database = 1,
                                            .cache_items = items,
                                            .max_item_size = 1,
                                            .clock = read_clock,
                                            .send = uplink,
                                            .answer = ignore};
    mobcache_cache_config cache_config = {.struct_size = sizeof cache_config, .max_items = items};
    mobcache_report_config report_config = {sizeof report_config, UPDATES};
    mobcache_cache *cache;
    mobcache_report *report;
    must(mobcache_server_new(&server_config, &server));
    must(mobcache_client_new(&client_config, &client));
    must(mobcache_cache_new(&cache_config, &cache));
    must(mobcache_report_new(&report_config, &report));

    for (int i = 0; i < 20000; i++)
        next_slot();
    size_t empty_uir = frame_bytes;
    fill_caches(cache, items);
    update_over_a_window();
    apply_at_client();
    apply_by_handle(report, cache, first_stamp);

    mobcache_client_stats stats = {.struct_size = sizeof stats};
    must(mobcache_client_get_stats(client, &stats));
    must(stats.stamp == first_stamp + UPDATES && stats.entries == items && !stats.gaps
             ? MOBCACHE_OK
             : MOBCACHE_STALE);
    printf("%d %zu %zu %llu\n", UPDATES, frame_bytes, empty_uir,
           (unsigned long long)stats.invalidations);
    return 0;
}
