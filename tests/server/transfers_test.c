/* Items that must not hold up others or be held up: long ones, slow ones and static ones. */
#include "support/rig.h"

#include "wire/item.h"

enum {
    LONG_ID = 1,
    LONG_SIZE = 300000,
    MTU = 250,
    RATE = 5000
};

static rig_client *const alice = &rig.clients[0], *const bob = &rig.clients[1],
                         *const carol = &rig.clients[2], *const dave = &rig.clients[3];

/* Alice's long item fills the server's buffer, and is on the air when this returns. */
static void start_long_transfer(uint32_t size)
{
    rig.server_config.bits_per_second = RATE;
    rig.server_config.mtu = MTU;
    rig.server_config.max_item_size = rig.client_config.max_item_size = size;
    rig.client_config.cache_items = 8;
    rig.items[LONG_ID].size = size;
    rig_start(4);
    rig_query(alice, LONG_ID, 0);
    while (!rig.items[LONG_ID].reads)
        rig_run(SECOND);
}

static uint64_t time_priority_miss(rig_client *client, uint64_t id)
{
    uint64_t asked_at = rig.now;
    rig_query(client, id, MOBCACHE_QUERY_PRIORITY);
    const rig_answer *last = rig_finish(client);
    ck_assert_ok(last->answer.status);
    return last->at - asked_at;
}

/* The rig checks every byte of each answer, so this also shows that the values did not mix. */
static void expect_one_broadcast(rig_client *client, uint64_t id)
{
    ck_assert_ok(rig_finish(client)->answer.status);
    ck_assert_uint_eq(rig.items[id].reads, 1);
}

START_TEST(a_priority_item_goes_between_the_fragments_of_a_long_one)
{
    const uint32_t sizes[] = {16, 1000}, most_seconds[] = {2, 6};
    start_long_transfer(LONG_SIZE);
    /* The misses fall at all points of a period. */
    for (uint64_t id = 10; id < 50; id++) {
        rig.items[id].size = sizes[_i];
        ck_assert_uint_lt(time_priority_miss(bob, id), most_seconds[_i] * SECOND);
        rig_run(2 * SECOND + id * SECOND / 100);
    }
    ck_assert_uint_eq(alice->answer_count, 0);
    expect_one_broadcast(alice, LONG_ID);
}
END_TEST

START_TEST(a_short_priority_item_passes_any_number_of_long_ones)
{
    const uint32_t sizes[] = {280000, 60000, 20000, 5000};
    start_long_transfer(LONG_SIZE);
    rig_run(150 * SECOND);
    rig_client *const askers[] = {alice, carol, dave, bob};
    for (uint64_t i = 0; i < 4; i++) {
        rig.items[10 + i].size = sizes[i];
        rig_query(askers[i], 10 + i, MOBCACHE_QUERY_PRIORITY);
        rig_run(5 * SECOND);
    }
    ck_assert_uint_eq(rig.items[10].reads, 0);
    ck_assert_uint_eq(rig.items[12].reads, 1);
    rig_query(carol, 20, MOBCACHE_QUERY_PRIORITY);
    rig_run(3 * SECOND);
    ck_assert_uint_eq(carol->answer_count, 1);
    expect_one_broadcast(dave, 12);
    expect_one_broadcast(carol, 11);
    ck_assert_ok(rig_finish(bob)->answer.status);
    expect_one_broadcast(alice, LONG_ID);
}
END_TEST

static void ask_for_the_next(rig_client *client, const mobcache_answer *answer)
{
    if (client == bob)
        rig_query(bob, 10 + (answer->id + 7) % 1000, MOBCACHE_QUERY_PRIORITY);
}

START_TEST(a_flood_of_priority_items_leaves_a_long_one_half_of_the_air)
{
    for (uint64_t id = 10; id < RIG_ITEMS; id++)
        rig.items[id].size = 900;
    start_long_transfer(30000);
    uint64_t began_at = rig.now, alone_us = SECOND * 30000 * 8 / RATE * 5 / 4;
    rig.on_answer = ask_for_the_next;
    for (uint64_t id = 10; id < 14; id++)
        rig_query(bob, id, MOBCACHE_QUERY_PRIORITY);
    expect_one_broadcast(alice, LONG_ID);
    ck_assert_uint_lt(rig.now - began_at, 2 * alone_us);
    ck_assert_uint_gt(bob->answer_count, 20);
}
END_TEST

START_TEST(a_dozing_client_gets_an_item_that_waits_behind_an_interrupted_one)
{
    /* All of this happens within one period. */
    rig.server_config.interval_us = 200 * SECOND;
    rig.server_config.reports = 1;
    rig.server_config.bits_per_second = RATE;
    rig.server_config.mtu = MTU;
    rig.server_config.max_item_size = rig.client_config.max_item_size = 30000;
    rig.items[LONG_ID].size = 20000;
    rig.items[2].size = rig.items[3].size = 1000;
    rig_start(4);
    rig_query(alice, LONG_ID, 0);
    rig_run(SECOND);
    rig_query(carol, 2, 0);
    rig_query(dave, 3, 0);
    rig_run(200 * SECOND);
    uint64_t listened_us = dave->listened_us;
    for (uint64_t id = 10; id < 15; id++) {
        rig.items[id].size = 1000;
        ck_assert_uint_lt(time_priority_miss(bob, id), 6 * SECOND);
    }
    expect_one_broadcast(alice, LONG_ID);
    expect_one_broadcast(carol, 2);
    expect_one_broadcast(dave, 3);
    ck_assert_uint_lt(rig.now, 300 * SECOND);
    /* Dave is awake for the delay and his own item, but not for the 35 s of the long one. */
    ck_assert_uint_lt(dave->listened_us - listened_us, 15 * SECOND);
}
END_TEST

START_TEST(a_priority_item_that_outgrows_its_room_leaves_the_long_one_whole)
{
    start_long_transfer(30000);
    rig.link_busy = true;
    rig_query(bob, 10, MOBCACHE_QUERY_PRIORITY);
    rig_run(SECOND / 2);
    ck_assert_uint_gt(rig.items[10].reads, 0);
    rig.items[10].size = 25000;
    rig_update(10);
    rig.link_busy = false;
    expect_one_broadcast(alice, LONG_ID);
    ck_assert_uint_eq(rig_finish(bob)->answer.size, 25000);
    ck_assert_uint_eq(rig_server_stats().shed, 1);
}
END_TEST

enum {
    SLOW_ID = 5
};

static mobcache_read_fn plain_read;
static mobcache_send_fn plain_send;
static uint64_t slow_read_us;
static bool has_lost_touch;

static mobcache_status read_slowly(void *user, uint64_t id, uint8_t *buffer, size_t capacity,
                                   mobcache_item *item)
{
    if (id == SLOW_ID && capacity) {
        rig.now += slow_read_us;
        has_lost_touch = true;
    }
    return plain_read(user, id, buffer, capacity, item);
}

static mobcache_status send_if_in_touch(void *user, const uint8_t *frame, size_t size,
                                        size_t air_size)
{
    bool refuses = has_lost_touch;
    has_lost_touch = false;
    return refuses ? MOBCACHE_BUSY : plain_send(user, frame, size, air_size);
}

START_TEST(an_item_that_makes_send_busy_goes_to_the_back_and_is_shed)
{
    /* The server notices the first length at once, and the second only by the refusals. */
    slow_read_us = _i % 2 ? SECOND / 20 : SECOND / 2;
    uint32_t flags = _i / 2 ? MOBCACHE_QUERY_PRIORITY : 0;
    has_lost_touch = false;
    plain_read = rig.server_config.read;
    plain_send = rig.server_config.send;
    rig.server_config.read = read_slowly;
    rig.server_config.send = send_if_in_touch;
    rig.server_config.bits_per_second = 0;
    rig_start(2);
    rig_query(alice, SLOW_ID, flags);
    rig_run(SECOND / 10);
    alice->asleep = true;
    rig_query(bob, 6, flags);
    uint64_t due_at = flags ? rig.now : 20 * SECOND;
    ck_assert_uint_lt(rig_finish(bob)->at, due_at + (_i % 2 ? 5 : 1) * SECOND);
    rig_run(12 * SECOND);
    ck_assert_uint_eq(rig_server_stats().shed, 1);
    ck_assert_uint_eq(rig_server_stats().queued, 0);
}
END_TEST

START_TEST(a_link_that_is_often_busy_sheds_nothing)
{
    rig.server_config.bits_per_second = 0;
    rig.client_config.listen = MOBCACHE_LISTEN_ALWAYS;
    rig_start(1);
    for (uint64_t id = 0; id < 40; id++) {
        rig.link_busy = true;
        rig_query(alice, id, MOBCACHE_QUERY_PRIORITY);
        rig_run(SECOND * 7 / 10);
        rig.link_busy = false;
        rig_run(SECOND / 100);
        ck_assert_uint_eq(alice->answer_count, id + 1);
    }
    ck_assert_uint_eq(rig_server_stats().shed, 0);
}
END_TEST

enum {
    STATIC_ITEMS = 200,
    BUSY_IDS = 800
};

static uint64_t announced_change[STATIC_ITEMS];

static bool note_last_change(const rig_frame *heard)
{
    mobc_frame frame;
    mobc_piece piece;
    if (rig_frame_type(heard) == MOBC_FRAME_ITEM &&
        mobc_frame_open(&frame, heard->bytes, heard->size) == MOBCACHE_OK &&
        mobc_piece_open(&piece, &frame))
        announced_change[piece.id] = piece.changed_at;
    return false;
}

static void overflow_history(void)
{
    for (uint64_t id = 0; id < BUSY_IDS; id++)
        rig_update(STATIC_ITEMS + id);
}

static void broadcast_static_items(void)
{
    memset(announced_change, 0xff, sizeof announced_change);
    for (uint64_t id = 0; id < STATIC_ITEMS; id++) {
        mobcache_client_invalidate(alice->handle, id);
        rig_query(alice, id, MOBCACHE_QUERY_PRIORITY);
        rig_finish(alice);
    }
}

START_TEST(fragmented_items_keep_their_true_age_while_the_history_overflows)
{
    rig.server_config.max_history = 16;
    rig.server_config.mtu = MOBCACHE_MIN_MTU;
    for (uint64_t id = 0; id < STATIC_ITEMS; id++)
        rig.items[id].size = 100;
    rig_start(1);
    rig.lose = note_last_change;
    broadcast_static_items();
    rig_update(7);
    overflow_history();
    broadcast_static_items();
    for (uint64_t id = 0; id < STATIC_ITEMS; id++)
        ck_assert_uint_eq(announced_change[id], rig.items[id].changed_at);

    /* After a skip, any of them may have changed. */
    ck_assert_ok(mobcache_server_skip(rig.server, ++rig.stamp));
    broadcast_static_items();
    for (uint64_t id = 0; id < STATIC_ITEMS; id++)
        ck_assert_uint_eq(announced_change[id], rig.stamp);
}
END_TEST

static uint32_t item_frames;

static bool lose_every_tenth_item_frame(const rig_frame *frame)
{
    return rig_frame_type(frame) == MOBC_FRAME_ITEM && ++item_frames % 10 == 0;
}

START_TEST(a_client_combines_broadcasts_of_a_static_item_amid_other_updates)
{
    rig.server_config.max_history = 2 * BUSY_IDS / 3;
    rig.server_config.mtu = 128;
    rig.server_config.max_item_size = rig.client_config.max_item_size = 3000;
    rig.items[LONG_ID].size = 3000;
    rig_start(1);
    item_frames = 0;
    rig.lose = lose_every_tenth_item_frame;
    rig_query(alice, LONG_ID, 0);
    for (uint64_t count = 0; !alice->answer_count && rig.now < 600 * SECOND; count++) {
        rig_update(STATIC_ITEMS + count % BUSY_IDS);
        rig_run(SECOND / 40);
    }
    ck_assert_uint_eq(alice->answer_count, 1);
    ck_assert_uint_gt(rig_server_stats().floor, 0);
    ck_assert_uint_gt(rig.items[LONG_ID].reads, 1);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, rig_reset, rig_reset);
    tcase_add_loop_test(tests, a_priority_item_goes_between_the_fragments_of_a_long_one, 0, 2);
    tcase_add_test(tests, a_short_priority_item_passes_any_number_of_long_ones);
    tcase_add_test(tests, a_flood_of_priority_items_leaves_a_long_one_half_of_the_air);
    tcase_add_test(tests, a_dozing_client_gets_an_item_that_waits_behind_an_interrupted_one);
    tcase_add_test(tests, a_priority_item_that_outgrows_its_room_leaves_the_long_one_whole);
    tcase_add_loop_test(tests, an_item_that_makes_send_busy_goes_to_the_back_and_is_shed, 0, 4);
    tcase_add_test(tests, a_link_that_is_often_busy_sheds_nothing);
    tcase_add_test(tests, fragmented_items_keep_their_true_age_while_the_history_overflows);
    tcase_add_test(tests, a_client_combines_broadcasts_of_a_static_item_amid_other_updates);
}
