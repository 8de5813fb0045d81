#include "cell.h"

#include "health.h"
#include "requests.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

/* Frames that are due wait this long for a newer answer. With a nearby store they are then as good
 * as current, and a distant one does not upset their schedule. */
#define FRESH_US 5000u
/* The store is asked at least this many times in the lag allowed. */
#define QUESTIONS_PER_LAG 4u
/* A client that is still waiting for an item asks again within this many intervals, each of which a
 * slow store may stretch. */
#define ITEM_LIFE_INTERVALS 6u
/* On the air, this sender marks an epoch that was made from a nonce. */
#define RESERVED_SENDER 0x3fffu

struct cell {
    cell_settings settings;
    store *store;
    cell_link *link;
    server_seal seal;
    cell_health health;

    mobcache_server *server; /* NULL until the store is first heard */
    mobcache_server_config config;
    void *publisher; /* its memory, or NULL */
    uint64_t poll_at_us;
    item_table items;
    request_queue requests;

    position known;
    bool is_following;    /* the last question brought a position that can be served */
    uint64_t known_at_us; /* when that question was asked */
    uint64_t asked_at_us; /* when the last one was, which may still be open */
    store_question question;
    store_answer answer;
    bool is_writing;
    item_write write;

    uint64_t skips;
    uint64_t shed_in_past_epochs;
};

static bool may_vouch(const cell *self)
{
    return self->is_following && now_us(NULL) - self->known_at_us <= self->settings.max_lag_us;
}

static mobcache_status broadcast(void *user, const uint8_t *frame, size_t size, size_t air_size)
{
    (void)air_size;
    cell *self = user;
    datagram out;
    server_seal_wrap(&self->seal, frame, size, &out);
    return may_vouch(self) ? self->link->send(self->link, &out) : MOBCACHE_BUSY;
}

static mobcache_status read_item(void *user, uint64_t id, uint8_t *buffer, size_t capacity,
                                 mobcache_item *item)
{
    return item_table_read(&((cell *)user)->items, id, buffer, capacity, item);
}

static uint32_t random_sender(void)
{
    uint32_t sender;
    do
        sender = randombytes_random();
    while (sender == RESERVED_SENDER);
    return sender;
}

static mobcache_server_config server_config(const cell_settings *settings, position start,
                                            cell *user)
{
    return (mobcache_server_config){.struct_size = sizeof(mobcache_server_config),
                                    .epoch = settings->nonce ? 0 : start.epoch,
                                    .sender = settings->nonce ? 0 : random_sender(),
                                    .nonce = settings->nonce,
                                    .stamp = start.stamp,
                                    .bits_per_second = settings->bits_per_second,
                                    .interval_us = settings->interval_us,
                                    .reports = settings->reports,
                                    .max_history = MAX_TAIL,
                                    .max_item_size = MAX_VALUE,
                                    .mtu = settings->mtu,
                                    .clock = now_us,
                                    .send = broadcast,
                                    .read = read_item,
                                    .user = user};
}

bool cell_settings_fit(const cell_settings *settings)
{
    mobcache_server_config config = server_config(settings, (position){.epoch = 1}, NULL);
    size_t size;
    return mobcache_server_size(&config, &size, NULL) == MOBCACHE_OK;
}

uint32_t cell_random_epoch(const cell_settings *settings)
{
    mobcache_server_config config = server_config(settings, (position){0}, NULL);
    mobcache_server_stats stats = {.struct_size = sizeof stats};
    mobcache_server *server;
    require(mobcache_server_new(&config, &server));
    require(mobcache_server_get_stats(server, &stats));
    mobcache_server_free(server);
    return stats.epoch;
}

static mobcache_server_stats server_stats(const cell *self)
{
    mobcache_server_stats stats = {.struct_size = sizeof stats};
    if (self->server)
        require(mobcache_server_get_stats(self->server, &stats));
    return stats;
}

static uint64_t count_shed(const cell *self)
{
    return self->shed_in_past_epochs + server_stats(self).shed + self->requests.dropped;
}

/* It starts at the head. Clients from before check their items against `changed_at`, which keeps
 * more than replaying the log would: a report lumps together the updates that no report parted. */
static void start_epoch(cell *self, position head)
{
    self->shed_in_past_epochs += server_stats(self).shed;
    mobcache_server_free(self->server);
    self->config = server_config(&self->settings, head, self);
    require(mobcache_server_new(&self->config, &self->server));
    free(self->publisher);
    self->publisher = publishing_attach(&self->settings.publishing, self->server);
}

/* Tells the server of the answer's updates. False if some before them are missing. */
static bool apply_updates(cell *self, const store_answer *answer)
{
    uint64_t head = answer->head.stamp, whole_after = head - answer->update_count;
    bool is_whole = whole_after == self->known.stamp;
    if (!is_whole) {
        require(mobcache_server_skip(self->server, whole_after));
        self->skips++;
    }
    for (size_t i = answer->update_count; i-- > 0;)
        require(mobcache_server_update(self->server, &answer->updated[i], 1, head - i));
    return is_whole;
}

/* Brings the server and the item table to the head of the log together. */
static void follow(cell *self, const store_answer *answer)
{
    bool is_whole = false;
    if (answer->head.epoch == self->known.epoch)
        is_whole = apply_updates(self, answer);
    else
        start_epoch(self, answer->head);
    publishing_need_updates(&self->settings.publishing, &self->items, answer);
    item_table_apply(&self->items, answer, is_whole);
    self->known = answer->head;
    self->known_at_us = self->asked_at_us;
    requests_release(&self->requests, self->server, &self->config);

    uint64_t now = now_us(NULL);
    uint64_t life_us =
        ITEM_LIFE_INTERVALS * ((uint64_t)self->settings.interval_us + self->settings.max_lag_us);
    item_table_expire(&self->items, now > life_us ? now - life_us : 0);
}

static void take_answer(cell *self)
{
    const store_answer *answer = &self->answer;
    health_note_answer(&self->health, answer->head, now_us(NULL) - self->asked_at_us);
    self->is_following = answer->head.epoch != 0;
    if (self->is_following)
        follow(self, answer);
    if (!self->question.write)
        return;
    if (*answer->write_error)
        printf("error: %s\n", answer->write_error);
    else
        printf("ok epoch=%" PRIu32 " stamp=%" PRIu64 "\n", answer->written.epoch,
               answer->written.stamp);
    self->is_writing = false;
}

static void take_failure(cell *self)
{
    health_note_failure(&self->health, self->store->error);
    self->is_following = false;
    if (self->is_writing)
        printf("error: the write is not confirmed: %s\n", self->store->error);
    self->is_writing = false;
}

static void take_requests(cell *self)
{
    datagram in;
    for (uint32_t i = 0; i < MAX_BURST && self->link->receive(self->link, &in); i++) {
        seal_result result = server_seal_open(&self->seal, &in);
        if (result == SEAL_REPLY) {
            self->link->send(self->link, &in);
        } else if (result == SEAL_FRAME && self->server) {
            requests_add(&self->requests, &in, self->server, &self->config);
            self->poll_at_us = 0;
        }
    }
}

/* When to poll the server if no answer comes first. */
static uint64_t next_poll_time(const cell *self, bool is_asking)
{
    if (!may_vouch(self))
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
    if (self->is_writing || (self->is_following && needs_items))
        return 0;
    uint64_t routine_at = self->asked_at_us + self->settings.max_lag_us / QUESTIONS_PER_LAG;
    return self->is_following && self->poll_at_us < routine_at ? self->poll_at_us : routine_at;
}

static void ask(cell *self)
{
    self->question.write = self->is_writing ? &self->write : NULL;
    self->question.known = self->known;
    self->question.reads_updated = self->settings.publishing.is_on;
    publishing_need_cycle(&self->settings.publishing, &self->items);
    if (!self->requests.count && !server_stats(self).queued)
        item_table_clear_needs(&self->items);
    item_table_request(&self->items, &self->question);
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

    if (state == STORE_ANSWERED ? may_vouch(self) : next_poll_time(self, !is_ready) <= now_us(NULL))
        require(mobcache_server_poll(self->server, &self->poll_at_us));
    health_note_shed(&self->health, count_shed(self));
    if (is_ready && next_question_time(self) <= now_us(NULL)) {
        ask(self);
        is_ready = false;
    }

    wake_at(wait, is_ready ? next_question_time(self) : next_poll_time(self, true));
    self->store->plan_wait(self->store, wait);
    self->link->plan_wait(self->link, wait);
}

void cell_write(cell *self, const item_write *write)
{
    if (self->is_writing)
        return;
    self->write = *write;
    self->is_writing = true;
}

bool cell_is_writing(const cell *self)
{
    return self->is_writing;
}

void cell_print_stats(const cell *self)
{
    mobcache_server_stats stats = server_stats(self);
    const seal_drops *drops = &self->seal.drops;
    printf("stats epoch=%" PRIu32 " stamp=%" PRIu64 " skips=%" PRIu64 " frames=%" PRIu64
           " requests=%" PRIu64 " malformed=%" PRIu64 " forged=%" PRIu64 " replayed=%" PRIu64
           " unproven=%" PRIu64 " shed=%" PRIu64 " round_trip_us=%" PRIu64 "\n",
           self->known.epoch, stats.stamp, self->skips, stats.frames_sent, stats.requests,
           stats.malformed, drops->forged, drops->replayed, drops->unproven, count_shed(self),
           self->health.round_trip_us);
}

cell *cell_open(const cell_settings *settings, store *source, cell_link *link)
{
    cell *self = allocate(sizeof *self);
    self->settings = *settings;
    self->store = source;
    self->link = link;
    self->health.max_lag_us = settings->max_lag_us;
    self->requests.items = &self->items;
    if (settings->key_path)
        server_seal_init(&self->seal, settings->key_path);
    return self;
}

void cell_close(cell *self)
{
    mobcache_server_free(self->server);
    free(self->publisher);
    item_table_expire(&self->items, MOBCACHE_NEVER);
    self->store->close(self->store);
    self->link->close(self->link);
    free(self);
}
