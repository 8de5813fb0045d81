/* Forged frames, leaps of the clock and changes of items at a nano client, beside a real server.
 * Whatever the client has heard, it must stay inside its array, and then come up to date. */
#include <mobcache/link.h>
#include <mobcache/nano.h>
#include <mobcache/server.h>

#include <string.h>

#include "fuzz/input.h"
#include "nano/state.h"

enum {
    MTU = 100,
    ITEMS = 3,
    VALUE_SIZE = 8,
    PERIOD_US = 1000000,
    /* This covers four of the longest rests, the fall-back and the back-off of
     * doc/reference/nano.md. */
    RECOVERY_PERIODS = 4 * 2 * 256 + 13 + 74,
    MOST_STEPS = 20000
};

static struct {
    fuzz_input *in; /* NULL once the faults have stopped */
    mobcache_nano *nano;
    mobcache_nano_step step;
    mobcache_server *server;
    uint64_t now_us, skew_us, server_at_us;
    mobc_header sent; /* of the server's last frame */
    uint64_t ids[ITEMS];
    uint8_t version, shown[ITEMS];
} rig;

static uint64_t read_clock(void *user)
{
    (void)user;
    return rig.now_us;
}

static mobcache_status read_item(void *user, uint64_t id, uint8_t *buffer, size_t capacity,
                                 mobcache_item *item)
{
    (void)user, (void)id;
    memset(buffer, rig.version, capacity < VALUE_SIZE ? capacity : VALUE_SIZE);
    item->size = VALUE_SIZE;
    return MOBCACHE_OK;
}

static void hand_in(const uint8_t *frame, size_t size)
{
    mobcache_nano_receive(rig.nano, rig.now_us + rig.skew_us, frame, size);
    mobcache_answer answer = {.struct_size = sizeof answer};
    while (mobcache_nano_read(rig.nano, &answer) == MOBCACHE_OK) {
        require(answer.tag < ITEMS && answer.id == rig.ids[answer.tag]);
        require(answer.size <= VALUE_SIZE && !answer.value == (answer.status != MOBCACHE_OK));
        rig.shown[answer.tag] = answer.size ? answer.value[answer.size - 1] : 0;
    }
    mobcache_nano_shown(rig.nano, frame, size % 9);
}

static mobcache_status broadcast(void *user, const uint8_t *frame, size_t size, size_t air_size)
{
    (void)user, (void)air_size;
    mobc_frame opened;
    require(mobc_frame_open(&opened, frame, size) == MOBCACHE_OK);
    rig.sent = opened.header;
    uint8_t fate = rig.in ? take(rig.in) % 4 : 0;
    if (fate == 1) {
        uint8_t bytes[2 * MTU];
        memcpy(bytes, frame, size - MOBC_CRC_SIZE);
        size = forge(rig.in, bytes, size - MOBC_CRC_SIZE, sizeof bytes);
        uint8_t *forged = sealed_copy(bytes, size);
        hand_in(forged, size + MOBC_CRC_SIZE);
        free(forged);
    } else if (fate != 2 && (fate || rig.step.listen_at_us <= rig.now_us + rig.skew_us)) {
        hand_in(frame, size);
    }
    return MOBCACHE_OK;
}

/* Moves on to the next time at which either end is due, and polls both. */
static void take_step(void)
{
    uint8_t frame[MOBCACHE_ABSOLUTE_MIN_MTU];
    require(mobcache_server_poll(rig.server, &rig.server_at_us) == MOBCACHE_OK);
    uint64_t local_us = rig.now_us + rig.skew_us;
    require(mobcache_nano_poll(rig.nano, local_us, frame, sizeof frame, &rig.step) == MOBCACHE_OK);
    require(rig.step.poll_at_us > local_us && rig.step.poll_at_us != MOBCACHE_NEVER);
    if (rig.step.send_size) {
        require(mobcache_server_receive(rig.server, frame, rig.step.send_size) == MOBCACHE_OK);
        return;
    }
    rig.now_us = mobc_min(mobc_max(rig.server_at_us, rig.now_us + 1),
                          rig.now_us + (rig.step.poll_at_us - local_us));
}

static void watch_from(uint64_t first)
{
    for (size_t i = 0; i < ITEMS; i++)
        rig.ids[i] = first + i;
    require(mobcache_nano_watch(rig.nano, rig.ids, ITEMS) == MOBCACHE_OK);
}

static void change_values(uint8_t version)
{
    rig.version = version;
    require(mobcache_server_update(rig.server, rig.ids, ITEMS, 0) == MOBCACHE_OK);
}

static void start_server(uint8_t kind)
{
    mobcache_link link = {.struct_size = sizeof link, .bits_per_second = 100000};
    link.flags = kind & 1 ? MOBCACHE_LINK_FLEET : kind & 2 ? MOBCACHE_LINK_PACK : 0;
    link.duty_cycle_ppm = kind & 4 ? 100000 : 0;
    mobcache_server_config config = {.struct_size = sizeof config,
                                     .epoch = 9,
                                     .sender = 1,
                                     .interval_us = PERIOD_US,
                                     .reports = 1,
                                     .mtu = MTU,
                                     .max_item_size = VALUE_SIZE,
                                     .max_history = 8,
                                     .max_requests = 8,
                                     .link = &link,
                                     .clock = read_clock,
                                     .send = broadcast,
                                     .read = read_item};
    require(mobcache_server_new(&config, &rig.server) == MOBCACHE_OK);
}

/* The bounds are in the longest period that the client believes in. A forged period or `next` can
 * be hours long, and the fuzzer has no time to wait those out. */
static bool believes_in_long_waits(void)
{
    const nano_client *state = (const nano_client *)rig.nano;
    nano_ticks period = state->longest_period;
    return state->period * state->reports > period || state->slack > period ||
           state->timers[NANO_REPORT] > 1000 * period ||
           state->timers[NANO_SEARCH] > 600 * period ||
           (state->timers[NANO_ASK] != NANO_STOPPED && state->timers[NANO_ASK] > 64 * period) ||
           state->timers[NANO_FRAMES_UNTIL] != NANO_STOPPED;
}

/* After a stray with too high a sequence, and a second stray or another server, the client tells
 * its server from a recording only once the stamp has passed the stray's. If the second stray has
 * another epoch, the sequence must pass. nano.md names those limits, and a forged number may be too
 * high ever to be passed. */
static bool awaits_forged_number(void)
{
    const nano_client *state = (const nano_client *)rig.nano;
    bool has_high_sequence = false;
    for (size_t i = 0; i < NANO_SENDERS; i++)
        has_high_sequence |= state->sequences[i] > rig.sent.sequence;
    bool has_second_stray = state->sequence_before > rig.sent.sequence || state->runs[1];
    return has_high_sequence && has_second_stray &&
           (state->stamp > rig.sent.stamp || state->epoch != rig.sent.epoch);
}

static void check_recovery(void)
{
    rig.in = NULL;
    memset(rig.shown, 0, sizeof rig.shown);
    take_step();
    if (believes_in_long_waits() || awaits_forged_number())
        return;
    /* A forged value may carry any stamp that the server has, or will have. Only a later change is
     * sure to replace it, so the values keep changing. */
    uint64_t start_us = rig.now_us, change_at_us = 0;
    while (rig.shown[0] < 128 || rig.shown[1] < 128 || rig.shown[2] < 128) {
        require(rig.now_us - start_us < (uint64_t)RECOVERY_PERIODS * PERIOD_US);
        if (rig.now_us >= change_at_us) {
            change_values((uint8_t)(128 | (rig.version + 1)));
            change_at_us = rig.now_us + 4 * (uint64_t)PERIOD_US;
        }
        take_step();
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    fuzz_input in = {data, data + size};
    memset(&rig, 0, sizeof rig);
    rig.in = &in;
    rig.step.struct_size = sizeof rig.step;
    uint8_t kind = take(&in);
    start_server(kind);

    /* The array is on the heap, so that the sanitizer sees a step past its end. */
    size_t length = MOBCACHE_NANO_LENGTH(ITEMS, VALUE_SIZE);
    rig.nano = calloc(length, sizeof *rig.nano);
    mobcache_nano_config config = {.struct_size = sizeof config,
                                   .period_ms = PERIOD_US / 1000,
                                   .max_item_size = VALUE_SIZE,
                                   .heartbeat_s = kind & 8,
                                   .fall_back_s = 1};
    require(mobcache_nano_init(rig.nano, length * sizeof *rig.nano, &config, NULL) == MOBCACHE_OK);
    watch_from(1);

    for (int steps = 0; in.at < in.end && steps < MOST_STEPS; steps++) {
        uint8_t action = take(&in) % 16;
        if (action == 1)
            change_values(take(&in) % 128);
        else if (action == 2)
            watch_from(take_number(&in));
        else if (action == 3)
            rig.skew_us = take_number(&in) / 4;
        take_step();
    }
    check_recovery();
    mobcache_server_free(rig.server);
    free(rig.nano);
    return 0;
}
