/* A client, its radio, and an application that uses it in every way allowed. */
#include "faults/world.h"

#include <string.h>

enum {
    TYPE_IR = 1
};

static uint64_t device_clock(void *user)
{
    device *self = user;
    uint64_t reading = clock_read(&self->clock);
    if (reading > self->last_reading)
        self->elapsed += reading - self->last_reading;
    return self->last_reading = reading;
}

static mobcache_status device_send(void *user, const uint8_t *frame, size_t size, size_t air_size)
{
    device *self = user;
    REQUIRE(size == air_size && size <= self->config.mtu);
    if (transport_is_busy(&self->busy_until))
        return MOBCACHE_BUSY;
    air_uplink(self, frame, size);
    return MOBCACHE_OK;
}

static void count_answer(const mobcache_answer *answer)
{
    campaign_tally *tally = world.tally;
    bool unanswered = answer->status == MOBCACHE_TIMED_OUT || answer->status == MOBCACHE_CANCELLED;
    tally->answers += !unanswered;
    tally->hits += answer->status == MOBCACHE_OK && !(answer->flags & MOBCACHE_ANSWER_MISS);
    tally->joins += answer->hot != NULL;
    tally->not_found += answer->status == MOBCACHE_NOT_FOUND;
    tally->too_large += answer->status == MOBCACHE_TOO_LARGE;
    tally->timed_out += answer->status == MOBCACHE_TIMED_OUT;
    tally->cancelled += answer->status == MOBCACHE_CANCELLED;
}

static void device_answer(void *user, const mobcache_answer *answer)
{
    device *self = user;
    NARRATE("device %d query %llu item %llu: %s at position %d, flags %u\n", device_number(self),
            (unsigned long long)answer->tag, (unsigned long long)answer->id,
            mobcache_strerror(answer->status), (int)truth_position(answer->epoch, answer->stamp),
            answer->flags);
    REQUIRE(!self->calling);
    const char *wrong = oracle_judge(&self->judge, answer, self->elapsed);
    if (wrong)
        fail(wrong);
    count_answer(answer);
    self->last_answer = *answer;
    self->answered_at = world.now;
    /* The bytes are a copy, so spoiling them must harm no later answer. */
    if (answer->size)
        *(uint8_t *)answer->value ^= 0xff;
    if (answer->hot)
        *(uint8_t *)answer->hot ^= 0xff;
    if (self->follow_ups && one_in(world.odds.query_from_callback)) {
        self->follow_ups--;
        TALLY(queries_from_callbacks);
        device_act(self);
    }
}

static void draw_client_config(device *self)
{
    mobcache_client_config *config = &self->config;
    *config = (mobcache_client_config){
        .struct_size = sizeof *config,
        .database = world.database,
        .seed = roll(),
        .fall_back_s = MOBCACHE_FALL_BACK_NEVER,
        .clock = device_clock,
        .send = device_send,
        .answer = device_answer,
        .user = self,
    };
    config->cache_items = PICK(1, 3, 12, 50, 50, 50, 200);
    config->eviction = PICK(MOBCACHE_EVICT_LRU, MOBCACHE_EVICT_SIEVE);
    config->max_item_size = world.usual_size + PICK(1, 8, MAX_VALUE);
    if (one_in(6))
        config->cache_bytes = (uint64_t)config->max_item_size * PICK(1, 4);
    if (one_in(6))
        config->cache_nominal_bytes = (uint64_t)(world.usual_size + 1) * PICK(1, 10);
    config->max_pending = PICK(1, 4, 16, MAX_OPEN, MAX_OPEN);
    config->max_prefetches = PICK(1, 4, 16);
    config->mtu = PICK(MOBCACHE_MIN_MTU, 256);
    config->flags = one_in(4) ? MOBCACHE_CLIENT_NO_PREFETCH : 0;
    config->listen = PICK(MOBCACHE_LISTEN_ALWAYS, MOBCACHE_LISTEN_IRS, MOBCACHE_LISTEN_ON_DEMAND);
    config->guard_us = PICK(0, 300);
}

void device_boot(device *self)
{
    draw_client_config(self);
    const mobcache_client_config *config = &self->config;
    size_t size;
    REQUIRE(mobcache_client_size(config, &size, NULL) == MOBCACHE_OK);
    void *block = memory_take(&self->memory, size);
    REQUIRE(mobcache_client_init(block, size, config, &self->client) == MOBCACHE_OK);
    self->life++;
    self->dozes = one_in(2);
    self->queues = one_in(4);
    self->poll_at = world.now;
    self->listen_from = self->drain_at = MOBCACHE_NEVER;
    self->judge = (oracle){
        .max_item_size = (uint32_t)earlier(config->max_item_size, world.max_item_size),
    };
    NARRATE("device %d boots: %u items, %u pending, listen %u, flags %u, dozes %d, queues %d\n",
            device_number(self), config->cache_items, config->max_pending, config->listen,
            config->flags, self->dozes, self->queues);
    policies_attach_to_device(self);
}

static mobcache_client_stats client_stats(const device *self)
{
    mobcache_client_stats stats = {.struct_size = sizeof stats};
    REQUIRE(mobcache_client_get_stats(self->client, &stats) == MOBCACHE_OK);
    return stats;
}

void device_verify(const device *self)
{
    REQUIRE(mobcache_client_verify(self->client) == MOBCACHE_OK);
    REQUIRE(client_stats(self).pending == self->judge.open_count);
}

void device_shut_down(device *self)
{
    device_verify(self);
    world.tally->gaps += client_stats(self).gaps;
    world.tally->prefetches += client_stats(self).prefetches;
    while (self->inbox_count)
        air_release(self->inbox[--self->inbox_count].frame);
    memory_free(&self->memory);
}

void device_poll(device *self)
{
    mobcache_wake wake = {.struct_size = sizeof wake};
    REQUIRE(mobcache_client_poll(self->client, &wake) == MOBCACHE_OK);
    self->poll_at = clock_when(&self->clock, wake.poll_at_us);
    if (self->dozes) {
        uint64_t listen_at = clock_when(&self->clock, wake.listen_at_us);
        if (listen_at > world.now || self->listen_from > world.now)
            self->listen_from = listen_at;
    }
    if (one_in(256))
        device_verify(self);
}

void device_ask(device *self, const uint64_t *ids, uint32_t count, uint32_t flags)
{
    mobcache_query_options options = {.struct_size = sizeof options, .flags = flags};
    if (one_in(world.odds.timeout))
        options.timeout_us = 1 + below(8 * world.period_us);
    uint32_t room = self->config.max_pending;
    mobcache_status due = count > room                            ? MOBCACHE_NO_ROOM
                          : count > room - self->judge.open_count ? MOBCACHE_BUSY
                                                                  : MOBCACHE_OK;
    uint64_t tag = ++world.moment;
    self->calling = true;
    REQUIRE(mobcache_client_query(self->client, tag, ids, count, &options) == due);
    self->calling = false;
    uint64_t deadline = options.timeout_us ? self->elapsed + options.timeout_us : MOBCACHE_NEVER;
    for (uint32_t i = 0; due == MOBCACHE_OK && i < count; i++) {
        NARRATE("device %d query %llu asks for item %llu, flags %u\n", device_number(self),
                (unsigned long long)tag, (unsigned long long)ids[i], flags);
        oracle_ask(&self->judge, tag, ids[i], deadline, flags & MOBCACHE_QUERY_JOIN);
    }
}

static void make_query(device *self)
{
    uint64_t ids[16];
    uint32_t count = PICK(1, 1, 2, 6, 12, COUNT(ids));
    if (!one_in(16))
        count = (uint32_t)earlier(count, self->config.max_pending - self->judge.open_count);
    /* Runs of neighbours give the predictors something to learn. */
    for (uint32_t i = 0; i < count; i++) {
        self->last_item = one_in(2) ? (self->last_item + 1) % world.popular : database_pick_item();
        ids[i] = truth_id(one_in(200) ? truth.item_count : self->last_item);
    }
    uint32_t flags = one_in(world.priority_odds) ? MOBCACHE_QUERY_PRIORITY : 0;
    if (self->joins && one_in(3))
        flags |= MOBCACHE_QUERY_JOIN;
    if (count)
        device_ask(self, ids, count, flags);
}

void device_act(device *self)
{
    oracle *judge = &self->judge;
    if (one_in(world.odds.cancel)) {
        uint64_t tag = judge->open_count ? judge->open[below(judge->open_count)].tag : 0;
        NARRATE("device %d cancels query %llu\n", device_number(self), (unsigned long long)tag);
        mobcache_status due = oracle_cancel(judge, tag) ? MOBCACHE_OK : MOBCACHE_NOT_FOUND;
        REQUIRE(mobcache_client_cancel(self->client, tag) == due);
    } else if (one_in(world.odds.invalidate)) {
        uint64_t id = truth_id(database_pick_item());
        NARRATE("device %d invalidates item %llu\n", device_number(self), (unsigned long long)id);
        oracle_invalidate(judge, id);
        REQUIRE(mobcache_client_invalidate(self->client, id) == MOBCACHE_OK);
    } else {
        make_query(self);
    }
}

static void hand_in(device *self, air_frame *frame, uint64_t moment, const uint64_t *arrived_us)
{
    const frame_facts *facts = &frame->facts;
    oracle *judge = &self->judge;
    if (oracle_excuses(judge, facts))
        return;
    NARRATE("device %d hears type %u, sender %u, message %llu\n", device_number(self), facts->type,
            facts->sender, (unsigned long long)facts->sequence);
    bool foreign = facts->database != world.database || facts->epoch < judge->epoch;
    uint32_t *life = &frame->heard_in_life[device_number(self)];
    if (!foreign)
        oracle_hear(judge, facts, *life == self->life, moment);
    *life = self->life;
    if (facts->type == TYPE_IR)
        self->heard_ir_at = world.now;
    TALLY(frames);
    world.tally->foreign += foreign;
    mobcache_status status =
        mobcache_client_receive(self->client, frame->bytes, frame->size, arrived_us);
    REQUIRE(status == (foreign ? MOBCACHE_FOREIGN : MOBCACHE_OK));
}

void device_drain(device *self)
{
    for (const queued_frame *each = self->inbox; each < self->inbox + self->inbox_count; each++) {
        hand_in(self, each->frame, each->moment, &each->arrived_us);
        air_release(each->frame);
        TALLY(handed_in_late);
    }
    self->inbox_count = 0;
    self->drain_at = MOBCACHE_NEVER;
    self->poll_at = world.now;
}

void device_arrive(device *self, air_frame *frame, bool damaged)
{
    if (world.now < self->asleep_until)
        return;
    if (self->dozes && self->listen_from > world.now - frame->air_us) {
        TALLY(dozed_through);
    } else if (damaged) {
        uint8_t copy[MAX_FRAME];
        size_t size = damage(memcpy(copy, frame->bytes, frame->size), frame->size);
        REQUIRE(mobcache_client_receive(self->client, copy, size, NULL) == MOBCACHE_MALFORMED);
    } else if (self->queues) {
        frame->holders++;
        self->inbox[self->inbox_count++] =
            (queued_frame){frame, ++world.moment, clock_read(&self->clock)};
        if (self->inbox_count == 1)
            self->drain_at = after_about(world.period_us / PICK(1, 8, 64));
        if (self->inbox_count == MAX_INBOX)
            device_drain(self);
    } else {
        hand_in(self, frame, ++world.moment, NULL);
        device_poll(self);
    }
}
