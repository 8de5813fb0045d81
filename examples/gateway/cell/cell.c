#include "gateway/cell/cell.h"

#include "gateway/cell/health.h"
#include "gateway/cell/requests.h"
#include "gateway/cell/serving.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

/* Frames that are due wait this long for a newer answer. With a nearby store they are then as good
 * as current, and a distant one does not upset their schedule. */
#define FRESH_US 5000u
/* The store is asked at least this many times in the lag allowed. */
#define QUESTIONS_PER_LAG 4u
/* The store counts as lost when it is silent for this much longer than the lag allowed. */
#define STORE_PATIENCE_US (2 * SECOND_US)
/* A client that is still waiting for an item asks again within this many intervals, each of which a
 * slow store may stretch. */
#define ITEM_LIFE_INTERVALS 6u

struct cell {
    const gateway_options *options;
    uint64_t max_lag_us; /* a frame vouches for the data, so none goes longer after a question */
    gateway_state state;
    store *store;
    radio *radio;
    cell_health health;

    serving serving;
    uint64_t poll_at_us;
    item_table items;
    request_queue requests;

    position known;
    bool is_following;    /* the last question brought a position that can be served */
    uint64_t known_at_us; /* when that question was asked */
    uint64_t asked_at_us; /* when the last one was, which may still be open */
    store_question question;
    item_request wanted[MAX_READS];
    store_answer answer;
    uint64_t skips;

    const item_write *write; /* udp-server's write that the store has yet to do, or NULL */
    position written;        /* the head after that write until the cell follows it, else zero */
};

static bool may_vouch(const cell *self)
{
    return self->is_following && now_us(NULL) - self->known_at_us <= self->max_lag_us;
}

/* Without a modem the server is not polled, so that what it has to publish is not lost. */
static bool may_send(const cell *self)
{
    return may_vouch(self) && radio_is_up(self->radio);
}

static mobcache_status broadcast(void *user, const uint8_t *frame, size_t size, size_t air_size)
{
    (void)air_size;
    cell *self = user;
    return may_vouch(self) ? radio_send(self->radio, frame, size) : MOBCACHE_BUSY;
}

static mobcache_status read_item(void *user, uint64_t id, uint8_t *buffer, size_t capacity,
                                 mobcache_item *item)
{
    return item_table_read(&((cell *)user)->items, id, buffer, capacity, item);
}

static uint64_t count_shed(const cell *self)
{
    return self->serving.shed_by_past_servers + serving_stats(&self->serving).shed +
           self->requests.dropped;
}

/* True if serving this answer would tell the devices that all their items are gone. */
static bool has_lost_its_items(const cell *self, const store_answer *answer)
{
    const gateway_state *last = &self->state;
    bool is_emptied = !answer->item_count || answer->first_epoch != last->first_epoch;
    return !self->options->is_udp_server && last->reported.stamp && is_emptied &&
           answer->head.epoch != last->reported.epoch &&
           answer->head.epoch != answer->accepted_epoch;
}

/* Brings the server and the item table to the head of the log together. */
static void follow(cell *self, const store_answer *answer)
{
    serving *served = &self->serving;
    uint64_t whole_after = answer->head.stamp - answer->update_count;
    bool is_new_epoch = answer->head.epoch != self->known.epoch;
    bool is_whole = !is_new_epoch && whole_after == self->known.stamp;
    if (is_new_epoch)
        state_begin_epoch(&self->state, answer->head, answer->first_epoch);
    if (!served->server || is_new_epoch || serving_is_outgrown(served, answer->item_count)) {
        bool is_restart = !served->server && !is_new_epoch;
        serving_start(served, answer, is_restart ? &self->state : NULL, &self->items);
    } else if (!is_whole) {
        require(mobcache_server_skip(served->server, whole_after));
        self->skips++;
    }
    publishing_need_updates(&served->publishing, &self->items, answer,
                            (size_t)(answer->head.stamp - serving_stats(served).stamp));
    item_table_apply(&self->items, answer, is_whole);
    serving_update(served, answer, answer->head.stamp);
    self->known = answer->head;
    self->known_at_us = self->asked_at_us;
    requests_release(&self->requests, self->serving.server, &self->serving.config);

    uint64_t now = now_us(NULL);
    uint64_t life_us =
        ITEM_LIFE_INTERVALS * (self->serving.config.long_interval_us + self->max_lag_us);
    item_table_expire(&self->items, now > life_us ? now - life_us : 0);
}

static void take_answer(cell *self)
{
    const store_answer *answer = &self->answer;
    if (self->question.kind == ASK_WRITE) {
        self->write = NULL;
        if (*answer->refusal)
            printf("error: %s\n", answer->refusal);
        else
            self->written = answer->head;
        return;
    }
    /* After a restart the cell asks from before its last report, to replay the history. If the
     * store is behind that report, asking from the report has the store start a new epoch. */
    position reported = self->state.reported;
    if (answer->head.epoch == reported.epoch && answer->head.stamp < reported.stamp) {
        self->known = reported;
        return;
    }
    self->is_following = answer->head.epoch != 0;
    if (self->is_following && has_lost_its_items(self, answer)) {
        self->is_following = false;
        health_note_failure(&self->health,
                            "it had items and came back empty, so the gateway is "
                            "silent. Restore it, or fill it and run 'mobcache-gateway accept'");
        return;
    }
    health_note_answer(&self->health, answer->head, now_us(NULL) - self->asked_at_us);
    if (self->is_following)
        follow(self, answer);
    if (self->written.epoch)
        printf("ok epoch=%" PRIu32 " stamp=%" PRIu64 "\n", self->written.epoch,
               self->written.stamp);
    self->written = (position){0};
}

static void take_failure(cell *self)
{
    health_note_failure(&self->health, self->store->error);
    self->is_following = false;
    if (cell_is_writing(self))
        printf("error: the write is not confirmed: %s\n", self->store->error);
    self->write = NULL;
    self->written = (position){0};
}

static void take_requests(cell *self)
{
    datagram in;
    for (uint32_t i = 0; i < MAX_BURST && radio_receive(self->radio, &in); i++) {
        if (in.size && self->serving.server) {
            requests_add(&self->requests, &in, self->serving.server, &self->serving.config);
            self->poll_at_us = 0;
        }
    }
}

static void poll_server(cell *self)
{
    uint64_t reports = serving_stats(&self->serving).reports;
    self->poll_at_us = serving_poll(&self->serving);
    if (serving_stats(&self->serving).reports != reports)
        state_note_report(&self->state, self->known.stamp, self->serving.config.long_interval_us);
}

/* When to poll the server if no answer comes first. */
static uint64_t next_poll_time(const cell *self, bool is_asking)
{
    if (!may_send(self))
        return MOBCACHE_NEVER;
    if (is_asking) {
        uint64_t waited_at = self->asked_at_us + FRESH_US;
        return self->poll_at_us > waited_at ? self->poll_at_us : waited_at;
    }
    return now_us(NULL) - self->known_at_us <= FRESH_US ? self->poll_at_us : MOBCACHE_NEVER;
}

/* When to ask a store that is ready. */
static uint64_t next_question_time(const cell *self)
{
    bool needs_items = self->requests.count || item_table_is_missing_any(&self->items);
    if (cell_is_writing(self) || (self->is_following && needs_items))
        return 0;
    uint64_t routine_at = self->asked_at_us + self->max_lag_us / QUESTIONS_PER_LAG;
    bool is_polled = self->is_following && radio_is_up(self->radio);
    return is_polled && self->poll_at_us < routine_at ? self->poll_at_us : routine_at;
}

static void ask(cell *self)
{
    if (self->write) {
        self->question =
            (store_question){.kind = ASK_WRITE, .writes = self->write, .write_count = 1};
    } else {
        self->question = (store_question){.kind = ASK_FOLLOW,
                                          .known = self->known,
                                          .max_value = self->items.max_value,
                                          .reads_updated = self->serving.publishing.is_on,
                                          .requests = self->wanted};
        publishing_need_cycle(&self->serving.publishing, &self->items);
        if (!self->requests.count && !serving_stats(&self->serving).queued)
            item_table_clear_needs(&self->items);
        item_table_request(&self->items, &self->question);
    }
    self->asked_at_us = now_us(NULL);
    self->store->ask(self->store, &self->question);
}

void cell_step(cell *self, wait_set *wait)
{
    take_requests(self);
    store_state state = self->store->step(self->store, &self->answer);
    if (state == STORE_ANSWERED)
        take_answer(self);
    else if (state == STORE_FAILED)
        take_failure(self);
    bool is_ready = state == STORE_READY || state == STORE_ANSWERED;

    bool has_news = state == STORE_ANSWERED && self->question.kind == ASK_FOLLOW;
    if (has_news ? may_send(self) : next_poll_time(self, !is_ready) <= now_us(NULL))
        poll_server(self);
    health_note_shed(&self->health, count_shed(self));
    health_note_overflows(&self->health, serving_stats(&self->serving).overflows);
    if (self->serving.devices) {
        mobcache_server_stats stats = serving_stats(&self->serving);
        exchange_note_cell(self->serving.devices, self->is_following && radio_is_up(self->radio),
                           &stats, radio_air_used_us(self->radio));
    }
    if (is_ready && next_question_time(self) <= now_us(NULL)) {
        ask(self);
        is_ready = false;
    }

    wake_at(wait, is_ready ? next_question_time(self) : next_poll_time(self, true));
    self->store->plan_wait(self->store, wait);
    radio_plan_wait(self->radio, wait);
}

void cell_take_statuses(cell *self, exchange *devices)
{
    const mobcache_server_config *config = &self->serving.config;
    devices->server_clock = config->clock;
    devices->interval_us = config->long_interval_us;
    devices->sealed_by = &self->requests.sealed_by;
    devices->figures.duty_cycle = (double)config->link->duty_cycle_ppm / MOBCACHE_PPM;
    self->serving.devices = devices;
}

void cell_reopen_capture(cell *self)
{
    radio_reopen_capture(self->radio);
}

void cell_write(cell *self, const item_write *write)
{
    self->write = write;
}

bool cell_is_writing(const cell *self)
{
    return self->write || self->written.epoch;
}

void cell_print_stats(const cell *self)
{
    mobcache_server_stats stats = serving_stats(&self->serving);
    signing_drops drops = radio_signing_drops(self->radio);
    printf("stats epoch=%" PRIu32 " stamp=%" PRIu64 " skips=%" PRIu64 " frames=%" PRIu64
           " requests=%" PRIu64 " malformed=%" PRIu64 " forged=%" PRIu64 " replayed=%" PRIu64
           " unproven=%" PRIu64 " shed=%" PRIu64 " round_trip_us=%" PRIu64 "\n",
           self->known.epoch, stats.stamp, self->skips, stats.frames_sent, stats.requests,
           stats.malformed, drops.forged, drops.replayed, drops.unproven, count_shed(self),
           self->health.round_trip_us);
}

cell *cell_open(const gateway_options *options)
{
    if (sodium_init() < 0)
        die("libsodium", "cannot start");
    cell *self = allocate(sizeof *self);
    self->options = options;
    self->health.max_lag_us = self->max_lag_us = options->max_lag_ms * 1000;
    self->items.max_value = (uint32_t)options->max_value_size;
    self->requests.items = &self->items;
    state_open(&self->state, options);
    self->known = (position){self->state.reported.epoch, self->state.earlier_stamps[0]};
    self->radio = radio_open(options, &self->state);
    serving_init(&self->serving, options, self->radio, broadcast, read_item, self);

    uint64_t patience_us = STORE_PATIENCE_US + self->max_lag_us;
    self->store = options->db || uses_redis(options)
                      ? open_store(options, patience_us)
                      : open_sqlite_store(NULL, serving_random_epoch(&self->serving), patience_us);
    return self;
}

void cell_close(cell *self)
{
    serving_stop(&self->serving);
    item_table_expire(&self->items, MOBCACHE_NEVER);
    self->store->close(self->store);
    radio_close(self->radio);
    state_close(&self->state);
    free(self);
}
