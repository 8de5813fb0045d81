/* One client asks for everything, in every way, as fast as it can. */
#include "support/rig.h"

#include "faults/dice.h"
#include "wire/frame.h"
#include "wire/run.h"

enum {
    MAX_REQUESTS = 50,
    PLANNED = 65, /* announced or on the air, besides the two queues */
    GUARD = 4096,
    KEYS = 20
};

#define PERIOD (4 * SECOND)

static rig_client *const alice = &rig.clients[0];

static void write_section(mobc_writer *out, uint32_t tag)
{
    uint8_t *section = mobc_section_begin(out, tag);
    uint64_t keys[KEYS];
    for (uint32_t i = 0; i < KEYS; i++)
        keys[i] = (i ? keys[i - 1] + 1 : 0) + below(RIG_ITEMS / KEYS);
    if (tag == MOBC_ASK_ITEMS || tag == MOBC_ASK_PRIORITY) {
        for (uint32_t i = 0; i < KEYS; i++)
            mobc_put(out, one_in(2) ? keys[i] : roll());
    } else {
        mobc_put(out, below(rig.stamp));
        mobc_put(out, UINT32_MAX);
    }
    if (tag == MOBC_ASK_CHECK || tag == MOBC_ASK_GCORE)
        mobc_run_write(out, keys, KEYS, 1);
    mobc_section_end(out, section);
}

static void flood(void)
{
    static const uint32_t tags[] = {MOBC_ASK_ITEMS, MOBC_ASK_PRIORITY, MOBC_ASK_CATCHUP,
                                    MOBC_ASK_CHECK, MOBC_ASK_GCORE,    MOBC_ASK_BITS};
    uint8_t frame[RIG_MTU];
    mobc_writer out;
    mobc_frame_begin(&out, frame, RIG_MTU, &(mobc_header){.type = MOBC_FRAME_REQUEST, .epoch = 1});
    for (size_t i = 0; i < COUNT(tags); i++)
        write_section(&out, tags[i]);
    ck_assert_ok(mobcache_server_receive(rig.server, frame, mobc_frame_seal(&out, frame)));
}

/* Moves the rig's server into a block with a guard after it, and returns the guard. */
static const uint8_t *guard_server(void)
{
    size_t size;
    mobcache_server_free(rig.server);
    ck_assert_ok(mobcache_server_size(&rig.server_config, &size, NULL));
    uint8_t *block = memset(rig_block(size + GUARD), 0x5a, size + GUARD);
    ck_assert_ok(mobcache_server_init(block, size, &rig.server_config, &rig.server));
    return block + size;
}

START_TEST(a_flood_neither_grows_the_server_nor_delays_a_report)
{
    rig.server_config.max_requests = MAX_REQUESTS;
    rig.server_config.window = 1;
    for (uint32_t id = 0; id < RIG_ITEMS; id++)
        rig.items[id].size = 1000;
    rig_start(1);
    rig.server_config.sender++;
    const uint8_t *guard = guard_server();
    uint64_t start = rig.now;
    RIG_ATTACH(gcore_server, rig.server,
               (&(mobcache_gcore_config){.struct_size = 8, .group_count = 16}));
    RIG_ATTACH(bits_server, rig.server, (&(mobcache_bits_config){8, 1000000}));
    rig_get(alice, 0);
    rig_run(PERIOD - (rig.now - start) % PERIOD);

    for (uint32_t slot = 0; slot < 20; slot++) {
        uint64_t reports = (rig.now - start) / PERIOD;
        ck_assert_uint_eq(rig_server_stats().reports, reports);
        rig_run(1);
        ck_assert_uint_eq(rig_server_stats().reports, reports + 1);
        for (uint32_t i = 0; i < 200; i++) {
            flood();
            rig_update(1 + below(RIG_ITEMS - 1));
            if (i == 100)
                rig_query(alice, 0, 0);
            rig_run(PERIOD / 200 - (i == 0));
        }
        ck_assert_uint_le(rig_server_stats().queued, 2 * MAX_REQUESTS + PLANNED);
        /* Hits go on: each waits only for the next report. */
        ck_assert_uint_eq(rig_stats(alice).hits, slot);
    }
    ck_assert_uint_gt(rig_server_stats().shed, 100000);
    ck_assert(guard[0] == 0x5a && memcmp(guard, guard + 1, GUARD - 1) == 0);
    ck_assert(!rig_get(alice, 1));
    rig.server = NULL; /* not the heap's to free */
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, rig_reset, rig_reset);
    tcase_add_test(tests, a_flood_neither_grows_the_server_nor_delays_a_report);
}
