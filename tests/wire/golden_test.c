/* One conversation, byte for byte. Released programs speak these frames, so they never change:
 * later releases only add to them. */
#include "support/rig.h"

#include <stdio.h>
#include <stdlib.h>

static rig_client *const alice = &rig.clients[0];

static const char *const downlink[] = {
    /* empty IR */
    "214d030901e80701048fb10280ade204020115005113b6bb",
    /* item 5 */
    "244d030902e80705080000000800000000009fa0a1a2afe00f26",
    /* UIR: 10, 30, 90 and 270 */
    "224d030903ec0701008eb10200030a06d33e0313047b183b28",
    /* IR: the same */
    "214d030904ec0701058bb10280800080ade20402011500030a06d33e031304ff895655",
    /* schedule: 300 and 5000 */
    "234d030905ec0700ac021e88270761467da9",
    /* item 300, first fragment */
    ("244d030906ec07ac02320004002a000000000058595a5b5c5d5e5f606162636465666768696a6b6c6d6e6f70"
     "7172737475767778797a7b7c7d4263d364"),
    /* and last */
    "244d030906ec07ac02320004002a017e7f80818283848523a32636",
    /* 5000 is absent */
    "254d030907ec0788270000dc2126",
    /* UIR after a skip */
    "224d030908ee07010091b10200ed4b42c7",
    /* IR */
    "214d030909ee0701048fb10280ade20402011500ec585fea",
    /* UIR: catch-up refused */
    "224d03090aee07010291b102000b307493",
    /* verdict: 5 changed, 300 did not */
    "264d03090bee07ea97c2bc15ab57c6ee070202d0974fa8",
    /* IR */
    "214d03090cee0701048fb10280ade20402011500fa850690",
};

static const char *const uplink[] = {
    "384d0302810005018400ac0288277b5d7fac", /* priority 5; items 300 and 5000 */
    "384d03038300ec07488875fc17",           /* catch up from 1004 */
    "384d03048800ec070201050826028eff6df4", /* check 5 and 300 */
};

#define COUNT(array) (sizeof(array) / sizeof *(array))

static rig_frame from_hex(const char *hex)
{
    rig_frame frame = {0};
    for (; *hex; hex += 2)
        frame.bytes[frame.size++] = (uint8_t)strtoul((char[]){hex[0], hex[1], 0}, NULL, 16);
    return frame;
}

static void assert_frame(const rig_frame *frame, const char *golden)
{
    char hex[2 * RIG_MTU + 1];
    for (size_t i = 0; i < frame->size; i++)
        snprintf(hex + 2 * i, 3, "%02x", frame->bytes[i]);
    ck_assert_str_eq(hex, golden);
}

static void start(void)
{
    rig_reset();
    rig.stamp = 1000;
    rig.server_config.database = rig.client_config.database = 77;
    rig.server_config.epoch = 3;
    rig.server_config.sender = 9;
    rig.server_config.reports = 2;
    rig.server_config.window = 1;
    rig.server_config.mtu = MOBCACHE_MIN_MTU;
    rig.items[300].size = 50;
    rig.holding = true;
    rig_start(1);
    RIG_ATTACH(catchup, alice->handle, NULL);
}

static void serve(size_t request)
{
    rig_frame frame = from_hex(uplink[request]);
    ck_assert_ok(mobcache_server_receive(rig.server, frame.bytes, frame.size));
}

START_TEST(a_server_sends_the_golden_frames)
{
    alice->asleep = true;
    serve(0);
    rig_run(SECOND);
    for (uint64_t id = 10; id < 500; id *= 3)
        rig_update(id);
    rig_run(20 * SECOND);
    rig_update(5);
    ck_assert_ok(mobcache_server_skip(rig.server, ++rig.stamp));
    rig.knows_stamps = true;
    rig_run(20 * SECOND);
    serve(1);
    rig_run(10 * SECOND);
    serve(2);
    rig_run(10 * SECOND);
    ck_assert_uint_eq(rig.held_count, COUNT(downlink));
    for (size_t i = 0; i < COUNT(downlink); i++)
        assert_frame(&rig.held[i], downlink[i]);
}
END_TEST

static size_t heard;

static void hear(size_t count)
{
    for (; count; count--) {
        rig_frame frame = from_hex(downlink[heard++]);
        rig_deliver(alice, &frame);
    }
    rig.now += 5 * SECOND;
    ck_assert_ok(mobcache_client_poll(alice->handle, &alice->wake));
}

START_TEST(a_client_understands_and_answers_them)
{
    alice->mute = true;
    heard = 0;
    rig_query(alice, 5, MOBCACHE_QUERY_PRIORITY);
    rig_query(alice, 300, 0);
    rig_query(alice, 5000, 0);
    hear(1);
    assert_frame(&alice->request, uplink[0]);
    hear(7);
    ck_assert_uint_eq(alice->answer_count, 3);
    ck_assert_uint_eq(alice->answers[1].answer.size, 50);
    ck_assert_uint_eq(alice->answers[1].answer.stamp, 1004);
    ck_assert_status(alice->answers[2].answer.status, MOBCACHE_NOT_FOUND);

    rig_query(alice, 300, 0);
    hear(2);
    assert_frame(&alice->request, uplink[1]);
    hear(1);
    assert_frame(&alice->request, uplink[2]);
    hear(COUNT(downlink) - heard);
    ck_assert_uint_eq(alice->answer_count, 4);
    ck_assert_uint_eq(alice->answers[3].answer.flags, 0);
    ck_assert_uint_eq(alice->answers[3].answer.stamp, 1006);
    ck_assert_uint_eq(rig_stats(alice).invalidations, 1);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, start, rig_reset);
    tcase_add_test(tests, a_server_sends_the_golden_frames);
    tcase_add_test(tests, a_client_understands_and_answers_them);
}
