/* A thousand watchers of one item, on a link with no delay and no collisions. */
#include <mobcache/mobcache.h>

#include <stdbool.h>
#include <string.h>

#include "support/suite.h"

#define INTERVAL_US UINT64_C(20000000)

enum {
    WATCHERS = 1000,
    ITEM = 7
};

typedef struct {
    mobcache_client *client;
    mobcache_wake wake;
    uint8_t value;
    uint32_t notices;
    uint8_t memory[2560], watches_memory[256];
} watcher;

static struct {
    uint64_t now;
    uint8_t value;
    uint32_t requests;
    mobcache_server *server;
    uint8_t publisher_memory[4096];
    watcher watchers[WATCHERS];
} cell;

static uint64_t read_clock(void *user)
{
    (void)user;
    return cell.now;
}

static mobcache_status read_item(void *user, uint64_t id, uint8_t *buffer, size_t capacity,
                                 mobcache_item *item)
{
    (void)user, (void)id;
    item->size = 1;
    if (capacity)
        *buffer = cell.value;
    return MOBCACHE_OK;
}

static mobcache_status broadcast(void *user, const uint8_t *frame, size_t size, size_t air_size)
{
    (void)user, (void)air_size;
    for (watcher *each = cell.watchers; each < cell.watchers + WATCHERS; each++) {
        if (each->wake.listen_at_us <= cell.now) {
            mobcache_client_receive(each->client, frame, size, NULL);
            each->wake.poll_at_us = cell.now;
        }
    }
    return MOBCACHE_OK;
}

static mobcache_status ask_server(void *user, const uint8_t *frame, size_t size, size_t air_size)
{
    (void)user, (void)air_size;
    cell.requests++;
    return mobcache_server_receive(cell.server, frame, size);
}

static void ignore_answer(void *user, const mobcache_answer *answer)
{
    (void)user, (void)answer;
}

static void take_notice(void *user, uint32_t notice, const mobcache_answer *answer)
{
    (void)notice;
    watcher *self = user;
    self->value = *answer->value;
    self->notices++;
}

static void run(uint32_t intervals)
{
    for (uint64_t end = cell.now + intervals * INTERVAL_US; cell.now < end;) {
        uint64_t next;
        mobcache_server_poll(cell.server, &next);
        for (watcher *each = cell.watchers; each < cell.watchers + WATCHERS; each++) {
            if (each->wake.poll_at_us <= cell.now)
                mobcache_client_poll(each->client, &each->wake);
            next = each->wake.poll_at_us < next ? each->wake.poll_at_us : next;
        }
        cell.now = next < end ? next : end;
    }
}

static void start_watcher(watcher *self, uint32_t crowd)
{
    mobcache_client_config config = {.struct_size = sizeof config,
                                     .cache_items = 1,
                                     .max_item_size = 1,
                                     .max_pending = 1,
                                     .max_prefetches = 1,
                                     .seed = (uint64_t)(self - cell.watchers),
                                     .clock = read_clock,
                                     .send = ask_server,
                                     .answer = ignore_answer};
    mobcache_watches_config watches = {sizeof watches, 1, take_notice, self, .crowd = crowd};
    ck_assert_ok(mobcache_client_init(self->memory, sizeof self->memory, &config, &self->client));
    ck_assert_ok(mobcache_watches_attach(self->client, self->watches_memory,
                                         sizeof self->watches_memory, &watches));
    ck_assert_ok(mobcache_client_watch(self->client, ITEM, NULL));
    self->wake.struct_size = sizeof self->wake;
}

static void start_cell(uint32_t crowd)
{
    memset(&cell, 0, sizeof cell);
    mobcache_server_config config = {.struct_size = sizeof config,
                                     .epoch = 1,
                                     .bits_per_second = 100000,
                                     .clock = read_clock,
                                     .send = broadcast,
                                     .read = read_item};
    ck_assert_ok(mobcache_server_new(&config, &cell.server));
    for (watcher *each = cell.watchers; each < cell.watchers + WATCHERS; each++)
        start_watcher(each, crowd);
    run(3);
    cell.requests = 0;
}

/* Checks that everyone is told of each change in time, and returns the requests for each. */
static double requests_per_change(uint32_t intervals)
{
    const uint32_t changes = 10;
    for (uint32_t change = 1; change <= changes; change++) {
        cell.value++;
        ck_assert_ok(mobcache_server_update(cell.server, &(uint64_t){ITEM}, 1, 0));
        run(intervals);
        uint32_t told = 0;
        for (watcher *each = cell.watchers; each < cell.watchers + WATCHERS; each++)
            told += each->value == cell.value && each->notices == 1 + change;
        ck_assert_uint_eq(told, WATCHERS);
    }
    mobcache_server_free(cell.server);
    return (double)cell.requests / changes;
}

START_TEST(by_default_one_in_sixteen_asks)
{
    start_cell(0);
    ck_assert_double_eq_tol(requests_per_change(2), WATCHERS / 16.0, 10);
}

START_TEST(few_ask_if_the_crowd_is_known)
{
    start_cell(WATCHERS);
    ck_assert_double_lt(requests_per_change(3), 12);
}

START_TEST(nobody_asks_a_server_that_publishes)
{
    start_cell(1);
    mobcache_publisher_config config = {sizeof config, .max_items = 1, .max_changes = 1};
    ck_assert_ok(mobcache_publisher_attach(cell.server, cell.publisher_memory,
                                           sizeof cell.publisher_memory, &config));
    ck_assert_double_eq(requests_per_change(1), 0);
}

void add_tests(TCase *tests)
{
    tcase_add_test(tests, by_default_one_in_sixteen_asks);
    tcase_add_test(tests, few_ask_if_the_crowd_is_known);
    tcase_add_test(tests, nobody_asks_a_server_that_publishes);
}
