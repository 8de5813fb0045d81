/* One repair, byte for byte. Released programs speak these frames, so they never change. */
#include "repair/cell.h"
#include "support/suite.h"
#include "wire/frame.h"

#include <stdio.h>

enum {
    ITEM = 5
};

static const char *const conversation[] = {
    /* IR: items may be large */
    "214d030101e807018000a5e20480dac409010a1500d5737806",
    /* request: item 5, up to 8,192 bytes */
    "384d030c820080400181000501b65306",
    /* fragment 0 */
    ("244d030104e8070564000a00270001000000c4a4aebdd70cb415adefa305b28dfada4ed8113b238876d26ab2"
     "dd35f0ba0a00fe0b9b5de6236d"),
    /* checksum */
    "2c4d030104e80705640a2724af8361ca6e4e08",
    /* fragment 1, which is lost */
    ("244d030104e8070564000a002701d1bb6410aa753ef915cab73da6521c715787e5a79ace6beb25e17d712edd"
     "392865f88891812da2d3e5c422"),
    /* fragment 2, which is lost */
    "244d030104e8070564000a00270280d6fea18f9b16d2d2e08d241dfc8e1d556e61bf6734216d2055",
    /* request: block 0 lacks 2 */
    "384d030c82008040018100050d88000503e807270001027873d861",
    /* fragment 0 again */
    ("244d030108e8070564000a00270001000000c4a4aebdd70cb415adefa305b28dfada4ed8113b238876d26ab2"
     "dd35f0ba0a00fe0b9bcc3d379c"),
    /* coded, point 64 */
    ("2c4d030108e80705640a2724af83614024e2a96c2c71b3c04ea8a74c92a2f825516564773e412c239279b494"
     "524f93e910973a60489bac26716669"),
    /* coded, point 65 */
    ("2c4d030108e80705640a2724af836141f459cd7c42a023848c6ea464991f4751b46f7b0aea5756f39410bf37"
     "162077f485d5b8f137bd95a8728126"),
};

static size_t said;

static void expect(const cell_frame *frame)
{
    char hex[2 * CELL_MTU + 1];
    for (size_t i = 0; i < frame->size; i++)
        (void)snprintf(hex + 2 * i, 3, "%02x", frame->bytes[i]);
    ck_assert_uint_lt(said, MOBC_COUNT(conversation));
    ck_assert_str_eq(hex, conversation[said++]);
}

static void expect_downlink(const cell_frame *frame)
{
    uint32_t type = cell_frame_type(frame);
    if (!said || type == MOBC_FRAME_ITEM || type == MOBC_FRAME_REPAIR)
        expect(frame);
}

static cell_frame held_request;

static bool hold_first_request(cell_frame *frame)
{
    if (!held_request.size)
        held_request = *frame;
    return true;
}

/* Hands over a request at a fixed time, so that when the client asks does not matter. */
static void pass_request_at(uint64_t time)
{
    cell_run(time - cell.now);
    expect(&held_request);
    ck_assert_ok(mobcache_server_receive(cell.server, held_request.bytes, held_request.size));
    held_request.size = 0;
}

static bool lose_the_last_two_fragments(cell_client *client, cell_frame *frame)
{
    (void)client;
    return cell_frame_type(frame) == MOBC_FRAME_ITEM &&
           (cell.item_frames == 3 || cell.item_frames == 4);
}

START_TEST(a_repair_is_as_it_was_released)
{
    cell_reset(1);
    cell.server_config.database = cell.client_config.database = 77;
    cell.server_config.epoch = 3;
    cell.server_config.stamp = 1000;
    cell.server_config.mtu = cell.client_config.mtu = 64;
    cell.server_config.reports = 1;
    cell.items[ITEM] = (cell_item){.size = 100, .version = 1, .changed_at = 990};
    cell.on_send = expect_downlink;
    cell.on_uplink = hold_first_request;
    cell.on_downlink = lose_the_last_two_fragments;
    cell_start_server(true);
    cell_client *client = cell_add_client(CELL_REPAIR);
    cell_run(CELL_SECOND);
    cell_query(client, ITEM, 0);
    pass_request_at(2 * CELL_SECOND);
    pass_request_at(59 * CELL_SECOND);
    ck_assert(cell_finish(10 * CELL_SECOND));
    ck_assert_ok(client->status);
    cell_reset(0);
    ck_assert_uint_eq(said, MOBC_COUNT(conversation));
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_repair_is_as_it_was_released);
}
