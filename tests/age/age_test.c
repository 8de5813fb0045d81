/* The bound on a frame's age, on a downlink whose queue grows from nothing to hours. */
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include <mobcache/mobcache.h>

#include "support/suite.h"

#define SECOND UINT64_C(1000000)
#define MINUTE (60 * SECOND)
#define HOUR (60 * MINUTE)
#define STEP (SECOND / 10)
#define MAX_AGE (30 * SECOND)
#define ITEM 7

enum {
    QUEUE = 1 << 15,
    MTU = 100
};

static struct {
    uint64_t now;
    uint64_t delay_us; /* of the frames sent from now on */
    int64_t clock_ppm; /* how fast the client's clock runs */
    uint64_t clock_step;
    uint64_t value;     /* the item's: when it was written */
    uint64_t worst_age; /* of any answer, as of its query */
    uint32_t answers, timeouts;
    mobcache_server *server;
    mobcache_client *client;
    uint64_t blocks[2][32];
    uint32_t head, tail;
    struct {
        uint64_t due;
        size_t size;
        uint8_t bytes[MTU];
    } queue[QUEUE];
} world;

static uint64_t server_clock(void *user)
{
    (void)user;
    return world.now;
}

static uint64_t client_clock(void *user)
{
    (void)user;
    return 5 * HOUR + world.clock_step +
           (uint64_t)((int64_t)world.now + (int64_t)world.now * world.clock_ppm / 1000000);
}

static mobcache_status downlink(void *user, const uint8_t *frame, size_t size, size_t air_size)
{
    (void)user, (void)air_size;
    if (world.tail - world.head == QUEUE)
        abort();
    world.queue[world.tail % QUEUE].due = world.now + world.delay_us;
    world.queue[world.tail % QUEUE].size = size;
    memcpy(world.queue[world.tail++ % QUEUE].bytes, frame, size);
    return MOBCACHE_OK;
}

static mobcache_status uplink(void *user, const uint8_t *frame, size_t size, size_t air_size)
{
    (void)user, (void)air_size;
    return mobcache_server_receive(world.server, frame, size);
}

static mobcache_status read_item(void *user, uint64_t id, uint8_t *buffer, size_t capacity,
                                 mobcache_item *item)
{
    (void)user, (void)id;
    item->size = sizeof world.value;
    if (capacity >= item->size)
        memcpy(buffer, &world.value, item->size);
    return MOBCACHE_OK;
}

/* The item is written once a minute, so a value stays current for that long. */
static void take_answer(void *user, const mobcache_answer *answer)
{
    (void)user;
    if (answer->status != MOBCACHE_OK) {
        world.timeouts++;
        return;
    }
    uint64_t written_at;
    memcpy(&written_at, answer->value, sizeof written_at);
    world.answers++;
    if (answer->tag > written_at + MINUTE + world.worst_age)
        world.worst_age = answer->tag - written_at - MINUTE;
}

static void start(bool client_half, bool server_half)
{
    mobcache_server_free(world.server);
    mobcache_client_free(world.client);
    memset(&world, 0, sizeof world);
    mobcache_server_config server = {sizeof server,         .nonce = 99,      .mtu = MTU,
                                     .clock = server_clock, .send = downlink, .read = read_item};
    mobcache_client_config client = {sizeof client, .cache_items = 4, .clock = client_clock,
                                     .send = uplink, .answer = take_answer};
    mobcache_age_config age = {sizeof age, .max_age_us = MAX_AGE};
    ck_assert_ok(mobcache_server_new(&server, &world.server));
    ck_assert_ok(mobcache_client_new(&client, &world.client));
    if (server_half)
        ck_assert_ok(mobcache_age_server_attach(world.server, world.blocks[0],
                                                sizeof world.blocks[0], NULL));
    if (client_half)
        ck_assert_ok(
            mobcache_age_attach(world.client, world.blocks[1], sizeof world.blocks[1], &age));
}

/* Queries once a minute, while the link's delay grows by `growth_us` at each step. */
static void run(uint64_t duration_us, uint64_t growth_us)
{
    const uint64_t id = ITEM;
    const mobcache_query_options options = {sizeof options, .timeout_us = 58 * SECOND};
    world.answers = world.timeouts = 0;
    for (uint64_t end = world.now + duration_us; world.now < end; world.now += STEP) {
        uint64_t poll_at;
        mobcache_wake wake = {.struct_size = sizeof wake};
        world.delay_us += growth_us;
        if (world.now % MINUTE == 30 * SECOND) {
            world.value = world.now;
            mobcache_server_update(world.server, &id, 1, 0);
        }
        if (world.now % MINUTE == SECOND)
            mobcache_client_query(world.client, world.now, &id, 1, &options);
        mobcache_client_poll(world.client, &wake);
        mobcache_server_poll(world.server, &poll_at);
        for (; world.head != world.tail && world.queue[world.head % QUEUE].due <= world.now;
             world.head++)
            mobcache_client_receive(world.client, world.queue[world.head % QUEUE].bytes,
                                    world.queue[world.head % QUEUE].size, NULL);
    }
}

static void drop_the_queue(void)
{
    world.head = world.tail;
    world.delay_us = 0;
}

START_TEST(without_the_bound_a_long_queue_gives_old_answers)
{
    start(false, true);
    run(4 * HOUR, STEP / 2);
    ck_assert_uint_gt(world.worst_age, HOUR);
}
END_TEST

START_TEST(with_it_they_time_out_until_the_queue_is_gone)
{
    static const uint64_t growths[] = {STEP / 2, STEP / 20, STEP / 50};
    start(true, true);
    run(4 * HOUR, growths[_i]);
    ck_assert_uint_le(world.worst_age, MAX_AGE);
    ck_assert_uint_gt(world.timeouts, 100);
    drop_the_queue();
    /* The requests have backed off, for up to 66 intervals. */
    run(22 * MINUTE, 0);
    run(10 * MINUTE, 0);
    ck_assert_uint_eq(world.answers, 10);
}
END_TEST

START_TEST(drift_and_a_steady_delay_are_not_taken_for_a_queue)
{
    /* Over this time the clocks part by more than the bound. */
    start(false, true);
    mobcache_age_config age = {sizeof age, .drift_ppm = 3000, .max_age_us = MAX_AGE};
    ck_assert_ok(mobcache_age_attach(world.client, world.blocks[1], sizeof world.blocks[1], &age));
    world.clock_ppm = _i ? 2900 : -2900;
    world.delay_us = 2 * SECOND;
    run(4 * HOUR, 0);
    ck_assert(world.answers == 240 && world.timeouts == 0);
}
END_TEST

START_TEST(a_server_without_its_half_answers_nothing)
{
    start(true, false);
    run(10 * MINUTE, 0);
    ck_assert(world.answers == 0 && world.timeouts == 10);
}
END_TEST

START_TEST(starting_over_mends_a_step_of_the_clock)
{
    start(true, true);
    run(2 * MINUTE, 0);
    world.clock_step = HOUR;
    run(2 * MINUTE, 0);
    ck_assert_uint_eq(world.answers, 0);
    ck_assert_ok(mobcache_client_search(world.client, MOBCACHE_SEARCH_START_OVER));
    run(2 * MINUTE, 0);
    ck_assert_uint_eq(world.answers, 2);
}
END_TEST

START_TEST(a_bad_config_is_named)
{
    size_t size;
    const char *field;
    start(false, false);
    ck_assert_status(mobcache_age_size(world.client, NULL, &size, &field), MOBCACHE_INVALID);
    ck_assert_str_eq(field, "max_age_us");
    mobcache_age_config age = {sizeof age, MOBCACHE_PPM, MAX_AGE};
    ck_assert_status(mobcache_age_size(world.client, &age, &size, &field), MOBCACHE_INVALID);
    ck_assert_str_eq(field, "drift_ppm");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, without_the_bound_a_long_queue_gives_old_answers);
    tcase_add_loop_test(tests, with_it_they_time_out_until_the_queue_is_gone, 0, 3);
    tcase_add_loop_test(tests, drift_and_a_steady_delay_are_not_taken_for_a_queue, 0, 2);
    tcase_add_test(tests, a_server_without_its_half_answers_nothing);
    tcase_add_test(tests, starting_over_mends_a_step_of_the_clock);
    tcase_add_test(tests, a_bad_config_is_named);
}
