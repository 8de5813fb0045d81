#include "faults/nanos.h"

#include "nano/state.h"

#include <string.h>

enum {
    TYPE_ITEM = 4,
    LARGEST_VALUE = 255,
    /* These are the bounds of doc/reference/nano.md. */
    LONGEST_REST_PERIODS = 256,
    SEARCHES_TO_A_WHOLE_ONE = 4,
    BACK_OFF_INTERVALS = 64 + 10,
    /* A period may carry as little as one fragment, behind all that the cell publishes. */
    PATIENCE_PERIODS = 8000,
    QUIET_PERIODS = 40
};

typedef struct {
    mobcache_nano array[MOBCACHE_NANO_LENGTH(MAX_WATCHES, LARGEST_VALUE)];
    mobcache_nano_config config;
    mobcache_nano_step step;
    oracle judge;
    uint64_t sent_at, heard_at, told_at, requests;
    uint64_t ids[MAX_WATCHES];
    uint32_t count;
    uint32_t limits[MAX_WATCHES]; /* the largest value that the item's last frame could have held */
    bool has_sent;
    bool is_drawn; /* The display shows all that the client has given. */
} nano_device;

static nano_device nanos[MAX_DEVICES];

static nano_device *nano_of(const device *self)
{
    return &nanos[device_number(self)];
}

static const nano_client *state_of(const nano_device *nano)
{
    return (const nano_client *)nano->array;
}

/* Reads the device's clock, and counts its moves forward. */
static uint64_t read_clock(device *self)
{
    return self->config.clock(self);
}

/* ---- The application ---- */

static void choose_items(device *self)
{
    nano_device *nano = nano_of(self);
    uint32_t first = below(world.popular), old_count = nano->count;
    nano->count = between(1, (uint32_t)earlier(MAX_WATCHES, world.popular));
    for (uint32_t i = 0; i < MAX_WATCHES; i++) {
        uint64_t id = truth_id((first + i) % world.popular);
        if (i >= nano->count) {
            nano->judge.watches[i].item.tag = 0;
        } else if (i >= old_count || nano->ids[i] != id) {
            NARRATE("device %d watches item %llu\n", device_number(self), (unsigned long long)id);
            oracle_watch(&nano->judge.watches[i], ++world.moment, id, world.now);
            nano->ids[i] = id;
            nano->limits[i] = LARGEST_VALUE;
            nano->is_drawn = false;
        }
    }
    nano->is_drawn &= nano->count == old_count;
    REQUIRE(mobcache_nano_watch(nano->array, nano->ids, nano->count) == MOBCACHE_OK);
}

void nanos_boot(device *self)
{
    nano_device *nano = nano_of(self);
    self->query_at = MOBCACHE_NEVER;
    nano->has_sent = false;
    /* A client in retained RAM lives on, though its clock starts anew. */
    if (world.now && one_in(2)) {
        self->config.flags = nano->config.flags ? MOBCACHE_CLIENT_NO_UPLINK : 0;
        self->config.drift_ppm = nano->config.drift_ppm;
        clock_set_drift(&self->clock, nano->config.drift_ppm * 2 / 3);
        return;
    }

    memset(nano, 0, sizeof *nano);
    memset(nano->array, 0xa5, sizeof nano->array);
    mobcache_nano_config *config = &nano->config;
    *config = (mobcache_nano_config){
        .struct_size = sizeof *config,
        .period_ms = world.period_us * 3 / 2 / 1000,
        .device = (uint64_t)device_number(self),
        .max_item_size = (uint32_t)earlier(self->config.max_item_size, LARGEST_VALUE),
        .database = world.database,
        .flags = device_has_uplink(self) ? 0 : MOBCACHE_NANO_NO_UPLINK,
        .guard_us = self->config.guard_us,
        .drift_ppm = self->config.drift_ppm,
        .fall_back_s = self->config.fall_back_s};
    config->send_gap_s = world.period_us >= SECOND && one_in(2);
    config->heartbeat_s = device_has_uplink(self) && one_in(2);
    REQUIRE(mobcache_nano_init(nano->array, sizeof nano->array, config, NULL) == MOBCACHE_OK);
    nano->judge.may_lose_nominal_size = true;
    nano->judge.heard.fall_back_s = config->fall_back_s;
    choose_items(self);
}

/* Returns the judge, set to the largest value that the client could take for this item. */
static oracle *judge_of_item(nano_device *nano, uint64_t index)
{
    uint64_t limit = earlier(nano->config.max_item_size, world.max_item_size);
    nano->judge.max_item_size = (uint32_t)earlier(limit, nano->limits[index]);
    return &nano->judge;
}

static void read_values(device *self)
{
    nano_device *nano = nano_of(self);
    mobcache_answer answer = {.struct_size = sizeof answer};
    while (mobcache_nano_read(nano->array, &answer) == MOBCACHE_OK) {
        NARRATE("device %d reads item %llu: %s at position %d\n", device_number(self),
                (unsigned long long)answer.id, mobcache_strerror(answer.status),
                (int)truth_position(answer.epoch, answer.stamp));
        REQUIRE(answer.tag < nano->count);
        oracle *judge = judge_of_item(nano, answer.tag);
        answer.tag = judge->watches[answer.tag].item.tag;
        const char *wrong = oracle_judge_notice(judge, MOBCACHE_NOTICE_VALUE, &answer);
        if (wrong)
            fail(wrong);
        nano->is_drawn = false;
        nano->told_at = world.now;
        TALLY(answers);
        TALLY(values_told);
        world.tally->too_large += answer.status == MOBCACHE_TOO_LARGE;
        world.tally->told_with_no_uplink += !device_has_uplink(self);
    }
    if (one_in(2)) {
        REQUIRE(mobcache_nano_shown(nano->array, NULL, 0) == MOBCACHE_OK);
        nano->is_drawn = true;
    }
}

/* ---- What must hold ---- */

static bool is_true_at(const true_version *shown, uint64_t id, uint32_t epoch, uint64_t stamp)
{
    uint32_t position = truth_position(epoch, stamp);
    if (!shown || position == NO_POSITION)
        return false;
    const true_version *version = truth_at(id, position);
    if (!shown->exists || !version->exists || shown->size != version->size)
        return !shown->exists && !version->exists;
    uint8_t bytes[2][MAX_VALUE];
    truth_bytes(shown, 0, bytes[0], shown->size);
    truth_bytes(version, 0, bytes[1], shown->size);
    return memcmp(bytes[0], bytes[1], shown->size) == 0;
}

/* A missed invalidation gives no answer for the oracle to judge, so look for one in the state. */
static void check_held_values(const nano_device *nano)
{
    const nano_client *state = state_of(nano);
    for (uint32_t i = 0; i < nano->count; i++) {
        const nano_item *item = mobc_nano_item(state, i);
        if (item->standing != NANO_MISSING && item->size != MOBCACHE_TOO_LARGE &&
            !is_true_at(nano->judge.watches[i].version, item->id, state->epoch, item->stamp))
            fail("stale: a nano client holds a value that was not current at its stamp");
    }
}

static void check_status(const nano_device *nano, uint32_t epoch, mobc_reader section)
{
    mobc_status_section status;
    REQUIRE(mobc_status_open(&status, section));
    TALLY(statuses);
    if (!status.is_shown)
        return;
    if (!nano->is_drawn || status.digest != mobcache_device_digest(nano->ids, nano->count))
        fail("status: it claims other values than those on show");
    for (uint32_t i = 0; i < nano->count; i++)
        if (!is_true_at(nano->judge.watches[i].version, nano->ids[i], epoch, status.stamp))
            fail("status: it claims a stamp at which a value on show was not current");
    TALLY(claims);
}

/* ---- The radio ---- */

static void transmit(device *self, const uint8_t *bytes, size_t size)
{
    nano_device *nano = nano_of(self);
    REQUIRE(device_has_uplink(self));
    REQUIRE(!nano->has_sent || self->elapsed - nano->sent_at >= nano->config.send_gap_s * SECOND);
    nano->has_sent = true;
    nano->sent_at = self->elapsed;
    mobc_frame frame;
    mobc_reader section;
    REQUIRE(mobc_frame_open(&frame, bytes, size) == MOBCACHE_OK);
    if (mobc_has_more(&frame.body) && mobc_section_next(&frame.body, &section) == MOBC_ASK_STATUS)
        check_status(nano, frame.header.epoch, section);
    else
        nano->requests++;
    air_uplink(self, bytes, size);
}

static void narrate_state(const device *self)
{
    const nano_client *state = state_of(nano_of(self));
    char standings[MAX_WATCHES + 1] = "";
    for (uint32_t i = 0; i < state->item_count; i++)
        standings[i] = "MDC"[mobc_nano_item(state, i)->standing];
    NARRATE("device %d has items %s, missed %u, search %u; it listens from %llu to %llu\n",
            device_number(self), standings, state->missed, state->search,
            (unsigned long long)clock_when(&self->clock, nano_of(self)->step.listen_at_us),
            (unsigned long long)self->poll_at);
}

void nanos_poll(device *self)
{
    nano_device *nano = nano_of(self);
    if (one_in(4 * world.odds.change_watch))
        choose_items(self);
    uint8_t frame[MAX_FRAME];
    nano->step.struct_size = sizeof nano->step;
    REQUIRE(mobcache_nano_poll(nano->array, read_clock(self), frame, self->config.mtu,
                               &nano->step) == MOBCACHE_OK);
    if (nano->step.send_size)
        transmit(self, frame, nano->step.send_size);
    self->poll_at = clock_when(&self->clock, nano->step.poll_at_us);
    narrate_state(self);
    uint64_t listen_at = clock_when(&self->clock, nano->step.listen_at_us);
    if (listen_at > world.now || self->listen_from > world.now) {
        device_listened_us(self);
        self->listen_from = listen_at;
    }
}

/* Notes the size of the pieces of each watched item that the client has just taken. */
static void note_limits(nano_device *nano, const air_frame *frame)
{
    for (uint32_t i = 0; i < nano->count; i++) {
        const nano_item *item = mobc_nano_item(state_of(nano), i);
        if (item->size != MOBCACHE_TOO_LARGE)
            nano->limits[i] = LARGEST_VALUE;
        message each = message_first(frame->bytes, frame->size);
        do {
            mobc_reader in = {each.body, each.rest, false};
            if (each.type != TYPE_ITEM || mobc_get(&in) != item->id)
                continue;
            uint32_t size = mobc_get32(&in);
            mobc_get(&in), mobc_get(&in), mobc_get_bytes(&in, 1);
            uint32_t piece = mobc_get32(&in);
            if (size > piece && item->size == MOBCACHE_TOO_LARGE)
                nano->limits[i] = (uint32_t)earlier(nano->limits[i], piece);
        } while (message_next(&each));
    }
}

void nanos_receive(device *self, const air_frame *frame, bool damaged)
{
    nano_device *nano = nano_of(self);
    uint64_t now_us = read_clock(self);
    uint8_t bytes[MAX_FRAME];
    memcpy(bytes, frame->bytes, frame->size);
    size_t size = damaged ? damage(bytes, frame->size) : frame->size;
    bool had_rival = state_of(nano)->timers[NANO_RIVAL_SINCE] != NANO_STOPPED;
    mobcache_status status = mobcache_nano_receive(nano->array, now_us, bytes, size);
    message first = message_first(frame->bytes, frame->size);
    if (damaged || first.database != world.database) {
        REQUIRE(status == (damaged ? MOBCACHE_MALFORMED : MOBCACHE_FOREIGN));
        return;
    }
    nano->heard_at = world.now;
    NARRATE("device %d hears type %u, sender %u, message %llu\n", device_number(self), first.type,
            first.sender, (unsigned long long)first.sequence);

    arrival heard = {frame->bytes, frame->size, frame->origin, world.now, self->elapsed};
    hearing trial = nano->judge.heard;
    bool is_fresh = hearing_take(&trial, &heard).vouches_until;
    if (had_rival && !is_fresh && state_of(nano)->timers[NANO_RIVAL_SINCE] == NANO_STOPPED) {
        NARRATE("device %d falls back\n", device_number(self));
        const char *wrong = hearing_fall_back(&nano->judge.heard, &heard);
        if (wrong)
            fail(wrong);
        oracle_reset(&nano->judge, true);
        world.tally->fall_backs += !world.has_nonces;
        world.tally->nonces_followed += world.has_nonces;
    }
    oracle_hear(&nano->judge, &heard, ++world.moment);
    REQUIRE(state_of(nano)->epoch == nano->judge.heard.epoch);
    REQUIRE(status == (first.epoch == state_of(nano)->epoch ? MOBCACHE_OK : MOBCACHE_FOREIGN));
    TALLY(frames);
    world.tally->packed_frames += first.is_packed;
    if (first.type == TYPE_IR)
        self->heard_ir_at = world.now;
    note_limits(nano, frame);
    read_values(self);
    check_held_values(nano);
    nanos_poll(self);
}

/* ---- Progress ---- */

/* A client that the last fault has cut off may not have noticed yet, so it must have heard a frame
 * since then. */
static bool is_in_touch(const device *self, uint64_t since)
{
    const nano_device *nano = nano_of(self);
    return nano->step.contact == MOBCACHE_CONTACT_IN_TOUCH && !state_of(nano)->missed &&
           nano->heard_at >= since && nano->judge.heard.epoch == self->cell->epoch &&
           nano->judge.heard.stamp <= truth.log[truth.head].stamp;
}

static bool is_behind(const device *self)
{
    nano_device *nano = nano_of(self);
    for (uint32_t i = 0; i < nano->count; i++)
        if (!oracle_watch_is_current(judge_of_item(nano, i), &nano->judge.watches[i]))
            return true;
    return mobc_nano_has(state_of(nano), NANO_MISSING) ||
           mobc_nano_has(state_of(nano), NANO_IN_DOUBT);
}

static void await_touch(device *self, uint64_t since)
{
    nano_device *nano = nano_of(self);
    uint64_t search_us = 2 * later(world.longest_period_us, nano->config.period_ms * 1000);
    uint64_t bound_us = SEARCHES_TO_A_WHOLE_ONE * LONGEST_REST_PERIODS * search_us;
    bool may_fall_back = nano->config.fall_back_s != MOBCACHE_FALL_BACK_NEVER;
    bound_us += 13 * (uint64_t)world.longest_interval_us;
    bound_us += may_fall_back ? nano->config.fall_back_s * SECOND : 0;
    for (; !is_in_touch(self, since); world_run_until(world.now + world.period_us)) {
        if (!may_fall_back && !world.has_nonces &&
            nano->step.contact == MOBCACHE_CONTACT_OTHER_HISTORY) {
            NARRATE("device %d starts over\n", device_number(self));
            mobcache_nano_init(nano->array, sizeof nano->array, &nano->config, NULL);
            hearing_start_over(&nano->judge.heard);
            nano->count = 0;
            nano->has_sent = false;
            choose_items(self);
            nanos_poll(self);
            since = world.now;
        }
        if (world.now - since > bound_us)
            fail("late: a nano client is not in touch within the bound after the faults stopped");
    }
}

/* A busy cell excuses a wait, as it does for the full client. */
static void await_values(device *self)
{
    uint64_t start = world.now, idle_since = world.now, shed = 0;
    uint64_t idle_bound_us = BACK_OFF_INTERVALS * (uint64_t)world.longest_interval_us;
    for (; is_behind(self); world_run_until(world.now + world.period_us)) {
        mobcache_server_stats stats = cell_stats(self->cell);
        if (stats.queued || stats.shed != shed || !device_has_uplink(self))
            idle_since = world.now;
        shed = stats.shed;
        if (world.now - later(idle_since, nano_of(self)->told_at) > idle_bound_us)
            fail("late: a nano client is still behind after the bound, though its cell is idle");
        if (world.now - start > (uint64_t)world.period_us * PATIENCE_PERIODS + idle_bound_us)
            fail("lost: a nano client is still behind long after the faults stopped");
    }
}

/* A client whose values are current stays in touch, and asks for nothing. */
static void check_rest(device *self)
{
    nano_device *nano = nano_of(self);
    world_run_until(world.now + 2 * (uint64_t)world.longest_interval_us);
    await_values(self);
    uint64_t requests = nano->requests;
    world_run_until(world.now + QUIET_PERIODS * (uint64_t)world.period_us);
    if (nano->requests != requests || nano->step.contact != MOBCACHE_CONTACT_IN_TOUCH ||
        nano->step.unconfirmed_s * SECOND > 2 * (uint64_t)world.longest_interval_us)
        fail("restless: a nano client that is up to date does not rest");
}

void nanos_check_progress(void)
{
    uint64_t start = world.now;
    world.update_at = MOBCACHE_NEVER;
    /* On a grid, a server that is polled late may overrun the slack that it announces. */
    if (world.link == LINK_DUTY_CYCLED || world.link == LINK_SLOTTED)
        world.most_late_us = 0;
    for (device *each = world.devices; each < world.devices + world.device_count; each++) {
        NARRATE("device %d is checked\n", device_number(each));
        await_touch(each, start);
        await_values(each);
        check_rest(each);
    }
}
