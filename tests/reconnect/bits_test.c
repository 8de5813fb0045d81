/* Bit-Sequences, end to end. */
#include "reconnect/fixture.h"

enum {
    KEPT_FRAMES = 8
};

static uint32_t bits_frames, luck;
static rig_frame aired[KEPT_FRAMES];

static bool note_bits(const rig_frame *frame)
{
    if (rig_frame_type(frame) == MOBC_FRAME_BITS)
        aired[bits_frames++ % KEPT_FRAMES] = *frame;
    return false;
}

static void start_covering(uint32_t id_count, uint64_t stride)
{
    mobcache_bits_config config = {sizeof config, id_count};
    rig_start(1);
    RIG_ATTACH(bits_server, rig.server, &config);
    RIG_ATTACH(bits, alice->handle, &config);
    fetch(alice, HELD, stride);
    rig.lose = note_bits;
    bits_frames = 0;
}

static void assert_body(const rig_frame *aired_frame, const uint8_t *body, size_t size)
{
    mobc_frame frame;
    ck_assert_ok(mobc_frame_open(&frame, aired_frame->bytes, aired_frame->size));
    ck_assert_uint_eq(mobc_unread(&frame.body), size);
    ck_assert_mem_eq(frame.body.at, body, size);
}

/* Ids 1, 2, 3 and 4 change in turn. The sequences mark the last 4, 2, 1 and 0 of them. */
START_TEST(an_edition_is_as_specified)
{
    start_covering(HELD, 1);
    sleep_through(1, 4);
    rig_run(2 * INTERVAL);
    const uint8_t head[] = {1, 0, HELD, 4, 4, 0, 1, 1, 2};
    const uint8_t slice[] = {1, 1, 0x6a, 0x07, 0x00, 0xf8}; /* 0 10 10 110 1110, and 15 more 0s */
    ck_assert_uint_eq(bits_frames, 3);
    assert_body(&aired[0], head, sizeof head);
    assert_body(&aired[1], head, sizeof head);
    assert_body(&aired[2], slice, sizeof slice);
    ck_assert_uint_eq(misses(alice), 15 << 1);
}
END_TEST

/* Of 8 updates the client has heard of `_i`, and refetched them. */
START_TEST(a_client_uses_the_smallest_sequence_that_reaches_back_to_it)
{
    static const uint32_t marked[] = {0xff, 0xff, 0xff, 0xff, 0xf0, 0xf0, 0xc0, 0x80};
    start_covering(RIG_ITEMS, 1);
    for (int id = 0; id < _i; id++) {
        rig_update((uint64_t)id);
        rig_get(alice, (uint64_t)id);
    }
    sleep_through((uint64_t)_i, 8 - (uint64_t)_i);
    ck_assert_uint_eq(misses(alice), marked[_i]);
}
END_TEST

START_TEST(more_than_half_changed_drops_everything)
{
    start_covering(40, 1);
    sleep_through(19, 20 + (uint64_t)_i);
    ck_assert_uint_eq(misses(alice), _i ? ALL_MISSED : 1 << 19);
}
END_TEST

START_TEST(ids_outside_the_range_are_not_kept)
{
    start_covering(_i ? 1 : 8, 1);
    sleep_through(12, 1);
    ck_assert_uint_eq(misses(alice), ALL_MISSED & (_i ? ~1u : ~255u));
}
END_TEST

static bool lose_a_fifth(const rig_frame *frame)
{
    luck = luck * 1664525 + 1013904223;
    return note_bits(frame) || luck < UINT32_MAX / 5;
}

/* So slow a link also spreads an edition over several slots. */
START_TEST(tiny_frames_on_a_lossy_link_still_settle_every_entry)
{
    rig.server_config.mtu = rig.client_config.mtu = 64;
    rig.server_config.bits_per_second = _i % 2 ? 800 : 100000;
    start_covering(RIG_ITEMS, 53);
    sleep_through(100, 400);
    luck = (uint32_t)_i;
    rig.lose = lose_a_fifth;
    rig_run(20 * INTERVAL);
    rig.lose = NULL;
    ck_assert_uint_gt(bits_frames, 6);
    for (uint64_t id = 0; id < 53 * (uint64_t)HELD; id += 53)
        ck_assert_int_eq(rig_get(alice, id), id < 100 || id >= 500);
}
END_TEST

START_TEST(clients_that_wake_together_share_an_edition)
{
    start_warm(BITS, RIG_CLIENTS);
    sleep_through(3, 1);
    rig.lose = note_bits;
    bits_frames = 0;
    rig_run(3 * INTERVAL);
    ck_assert_uint_eq(bits_frames, 3);
    for (uint32_t i = 0; i < RIG_CLIENTS; i++)
        ck_assert(rig_stats(&rig.clients[i]).invalidations == 1 && rig_get(&rig.clients[i], 4));
}
END_TEST

static mobcache_status hear_body(const uint8_t *body, size_t size)
{
    uint8_t bytes[64];
    mobc_header header = {MOBC_FRAME_BITS, 0, 1, 9, 1, rig.stamp};
    mobc_writer out;
    mobc_frame_begin(&out, bytes, sizeof bytes, &header);
    mobc_put_bytes(&out, body, size);
    return mobcache_client_receive(alice->handle, bytes, mobc_frame_seal(&out, bytes), NULL);
}

#define HEAR(...) hear_body((const uint8_t[]){__VA_ARGS__}, sizeof((const uint8_t[]){__VA_ARGS__}))

START_TEST(nonsense_and_strays_settle_nothing)
{
    start_warm(BITS, 1);
    sleep_through(3, 1);
    alice->mute = true;
    rig_run(INTERVAL + SECOND);
    ck_assert_int_eq(HEAR(1, 0), MOBCACHE_MALFORMED);
    ck_assert_int_eq(HEAR(1, 0, 0x80), MOBCACHE_MALFORMED);
    ck_assert_int_eq(HEAR(1, 0x81, 0x80, 0x80, 0x40, 0), MOBCACHE_MALFORMED);

    static const uint8_t heads[][9] = {
        {1, 0, 0x81, 0x80, 0x80, 0x20, 1, 1, 1}, /* too many ids */
        {2, 0, HELD, 1, 0, 1, 1, 1, 1},          /* no sequence */
        {3, 0, HELD, 1, 1, 2, 1, 1, 1},          /* a stamp before the first */
        {4, 2, 1, 1, 1, 1, 1, 1, 1},             /* its start was lost */
    };
    for (uint8_t i = 0; i < 4; i++) {
        ck_assert_ok(hear_body(heads[i], sizeof heads[i]));
        ck_assert_ok(HEAR(heads[i][0], 1, 0, 0, 0));
    }
    ck_assert_ok(HEAR(5, 0, HELD, 1, 1, 1));
    ck_assert_ok(HEAR(6, 1, 0, 0, 0));
    alice->mute = false;
    ck_assert_uint_eq(misses(alice), 1 << 3);
}
END_TEST

START_TEST(a_request_with_a_wrong_range_is_refused)
{
    start_warm(BITS, 1);
    uint8_t bytes[64];
    mobc_writer out;
    mobc_frame_begin(&out, bytes, sizeof bytes, &(mobc_header){.type = MOBC_FRAME_REQUEST});
    uint8_t *section = mobc_section_begin(&out, MOBC_ASK_BITS);
    mobc_put(&out, UINT64_MAX);
    for (int i = 0; i < _i; i++)
        mobc_put(&out, _i == 1);
    mobc_section_end(&out, section);
    ck_assert_int_eq(mobcache_server_receive(rig.server, bytes, mobc_frame_seal(&out, bytes)),
                     MOBCACHE_MALFORMED);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, rig_reset, rig_reset);
    tcase_add_test(tests, an_edition_is_as_specified);
    tcase_add_loop_test(tests, a_client_uses_the_smallest_sequence_that_reaches_back_to_it, 0, 8);
    tcase_add_loop_test(tests, more_than_half_changed_drops_everything, 0, 2);
    tcase_add_loop_test(tests, ids_outside_the_range_are_not_kept, 0, 2);
    tcase_add_loop_test(tests, tiny_frames_on_a_lossy_link_still_settle_every_entry, 0, 8);
    tcase_add_test(tests, clients_that_wake_together_share_an_edition);
    tcase_add_test(tests, nonsense_and_strays_settle_nothing);
    tcase_add_loop_test(tests, a_request_with_a_wrong_range_is_refused, 0, 3);
}
