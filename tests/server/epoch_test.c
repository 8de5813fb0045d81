/* A server that starts from a nonce, and the count of clients that are ahead of a server. */
#include "support/rig.h"

#include "wire/frame.h"

static void use_nonce(uint64_t nonce)
{
    rig.server_config.epoch = 0;
    rig.server_config.nonce = nonce;
}

static void expect_refusal(const char *expected)
{
    size_t size;
    const char *field;
    ck_assert_status(mobcache_server_size(&rig.server_config, &size, &field), MOBCACHE_INVALID);
    ck_assert_str_eq(field, expected);
}

START_TEST(a_nonce_replaces_the_epoch_and_the_sender)
{
    use_nonce(0);
    expect_refusal("epoch");
    use_nonce(5);
    rig.server_config.sender = 1;
    expect_refusal("sender");
    rig.server_config.epoch = 1;
    expect_refusal("epoch");
}
END_TEST

START_TEST(a_nonce_gives_a_nonzero_epoch_that_is_marked_as_random)
{
    const uint64_t nonces[] = {1, UINT64_C(7) << 32, UINT64_C(0x500000005), UINT64_C(0xf0000000ff)};
    const uint32_t epochs[] = {1, 7, 5, 0x0f};
    use_nonce(nonces[_i]);
    rig.holding = true;
    rig_start(0);
    mobc_frame frame;
    ck_assert_ok(mobc_frame_open(&frame, rig.held[0].bytes, rig.held[0].size));
    ck_assert_uint_eq(frame.header.epoch, epochs[_i]);
    ck_assert_uint_eq(frame.header.sender, 0x3fff);
    ck_assert_uint_eq(rig_server_stats().epoch, epochs[_i]);
}
END_TEST

/* Sends a request with two like sections, each of `count` copies of one number. */
static mobcache_status send_request(uint32_t epoch, uint32_t tag, uint64_t number, uint32_t count)
{
    uint8_t frame[MOBCACHE_MIN_MTU];
    mobc_writer out;
    mobc_frame_begin(&out, frame, sizeof frame,
                     &(mobc_header){.type = MOBC_FRAME_REQUEST, .epoch = epoch});
    for (int copy = 0; copy < 2; copy++) {
        uint8_t *section = mobc_section_begin(&out, tag);
        for (uint32_t i = 0; i < count; i++)
            mobc_put(&out, number);
        mobc_section_end(&out, section);
    }
    return mobcache_server_receive(rig.server, frame, mobc_frame_seal(&out, frame));
}

/* The server is in epoch 5, at stamp 10. */
static const struct {
    bool has_nonce;
    uint32_t epoch, tag;
    uint32_t number;
    uint32_t ahead;
} requests[] = {
    {false, 6, MOBC_ASK_ITEMS, 1, 1},     {false, 5, MOBC_ASK_ITEMS, 11, 0},
    {false, 4, MOBC_ASK_POSITION, 11, 0}, {false, 5, MOBC_ASK_POSITION, 10, 0},
    {false, 5, MOBC_ASK_POSITION, 11, 1}, {false, 5, MOBC_ASK_CATCHUP, 10, 0},
    {false, 5, MOBC_ASK_CATCHUP, 11, 1},  {true, 4, MOBC_ASK_ITEMS, 1, 1},
    {true, 6, MOBC_ASK_ITEMS, 1, 1},      {true, 0, MOBC_ASK_ITEMS, 1, 0},
    {true, 5, MOBC_ASK_POSITION, 10, 0},  {true, 5, MOBC_ASK_POSITION, 11, 1},
};

START_TEST(a_request_from_a_client_that_is_ahead_counts_once)
{
    rig.server_config.epoch = 5;
    if (requests[_i].has_nonce)
        use_nonce(5);
    rig.stamp = 10;
    rig_start(0);
    uint32_t tag = requests[_i].tag, count = tag == MOBC_ASK_CATCHUP ? 2 : 1;
    ck_assert_ok(send_request(requests[_i].epoch, tag, requests[_i].number, count));
    ck_assert_uint_eq(rig_server_stats().ahead, requests[_i].ahead);
}
END_TEST

START_TEST(a_position_with_bytes_left_over_is_malformed)
{
    rig_start(0);
    ck_assert_status(send_request(1, MOBC_ASK_POSITION, 11, 2), MOBCACHE_MALFORMED);
    ck_assert_uint_eq(rig_server_stats().ahead, 0);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, rig_reset, rig_reset);
    tcase_add_test(tests, a_nonce_replaces_the_epoch_and_the_sender);
    tcase_add_loop_test(tests, a_nonce_gives_a_nonzero_epoch_that_is_marked_as_random, 0, 4);
    tcase_add_loop_test(tests, a_request_from_a_client_that_is_ahead_counts_once, 0,
                        MOBC_COUNT(requests));
    tcase_add_test(tests, a_position_with_bytes_left_over_is_malformed);
}
