/* Stays connected to the master, and puts questions to store.lua, which does the work. */
#include "gateway/log.h"
#include "gateway/options.h"
#include "gateway/store/sentinel.h"
#include "gateway/store/store.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define SCRIPT "EVALSHA %s 2 mobcache:items mobcache:log "
#define RETRY_US 100000u
#define SENTINEL_LEASE_US 1000000u

/* The text of store.lua, and the same as a library of Redis functions. The build makes both. */
extern const char store_script[], store_function[];

/* The reply that comes next. */
typedef enum {
    EXPECT_NOTHING,
    EXPECT_SCRIPT_HASH,
    EXPECT_FUNCTION,
    EXPECT_MEMORY_INFO,
    EXPECT_ANSWER
} expectation;

typedef struct {
    store base;
    endpoint address; /* unused if there are Sentinels */
    credentials login;
    sentinel_settings sentinel_settings;
    uint64_t timeout_us;
    sentinel_group sentinels;
    endpoint master; /* that the connection is to */
    redis_connection connection;
    uint64_t retry_at_us;
    uint64_t first_attempt_ends_us; /* until then, the Sentinels may just not have replied yet */
    expectation expected;
    question_kind asked;
    char script_hash[41];
    bool has_warned;        /* of this Redis's setup, since its last answer */
    redisReply *last_reply; /* the values of an answer point into it */
    const char **texts;     /* these also point into the last reply */
    char requests[MAX_READS * sizeof "18446744073709551615vc"];
} redis_store;

static void dial(redis_store *redis, const endpoint *master)
{
    redis_connection *connection = &redis->connection;
    redis->master = *master;
    connection_open(connection, master, &redis->login, redis->timeout_us);
    connection_send(connection, "SCRIPT LOAD %s", store_script);
    connection_send(connection, "FUNCTION LOAD REPLACE %s", store_function);
    connection_send(connection, "INFO memory");
    redis->expected = EXPECT_SCRIPT_HASH;
}

static void ask_to_write(redis_store *redis, const store_question *question)
{
    const char *head[] = {"EVALSHA", redis->script_hash, "0", "write",
                          question->is_fed ? "1" : "0"};
    size_t count = 0, most = sizeof head / sizeof *head + 3 * question->write_count;
    const char **words = allocate(most * sizeof *words);
    size_t *sizes = allocate(most * sizeof *sizes);
    for (; count < sizeof head / sizeof *head; count++)
        sizes[count] = strlen(words[count] = head[count]);
    for (size_t i = 0; i < question->write_count; i++, count += 3) {
        const item_write *write = &question->writes[i];
        sizes[count] = strlen(words[count] = write->value ? "set" : "del");
        sizes[count + 1] = strlen(words[count + 1] = write->key.text);
        sizes[count + 2] = write->size;
        words[count + 2] = write->value ? write->value : "";
    }
    connection_send_words(&redis->connection, count, words, sizes);
    free(words);
    free(sizes);
}

/* The writes go as one word. Each takes a line of it: the id, a space, and the line or nothing. */
static void ask_for_devices(redis_store *redis, const store_question *question)
{
    char *writes;
    size_t size;
    FILE *out = open_memstream(&writes, &size);
    for (size_t i = 0; out && i < question->write_count; i++) {
        const device_write *write = &question->device_writes[i];
        fprintf(out, "%" PRIu64 " %s\n", write->id, write->line ? write->line : "");
    }
    if (!out || fclose(out))
        die("open_memstream", "out of memory");
    connection_send(&redis->connection, SCRIPT "devices %b %s %u", redis->script_hash, writes, size,
                    question->replaceable_from, (unsigned)question->lists_devices);
    free(writes);
}

static void ask_to_follow(redis_store *redis, const store_question *question)
{
    size_t size = 0;
    for (size_t i = 0; i < question->request_count; i++) {
        const item_request *request = &question->requests[i];
        size +=
            (size_t)snprintf(redis->requests + size, sizeof redis->requests - size,
                             "%s%" PRIu64 "%s%s", i ? " " : "", request->id,
                             request->needs_value ? "v" : "", request->only_if_changed ? "c" : "");
    }
    connection_send(&redis->connection, SCRIPT "follow %u %" PRIu64 " %u %u %b %u",
                    redis->script_hash, question->known.epoch, question->known.stamp, MAX_TAIL,
                    question->max_value, redis->requests, size, (unsigned)question->reads_updated);
}

static void redis_ask(store *self, const store_question *question)
{
    static const char *const verbs[] = {
        [ASK_ACCEPT] = "accept", [ASK_FED_KEYS] = "fed", [ASK_UNFEED] = "unfeed"};
    redis_store *redis = (redis_store *)self;
    if (question->kind == ASK_FOLLOW)
        ask_to_follow(redis, question);
    else if (question->kind == ASK_WRITE)
        ask_to_write(redis, question);
    else if (question->kind == ASK_DEVICES)
        ask_for_devices(redis, question);
    else if (question->kind == ASK_GET)
        connection_send(&redis->connection, SCRIPT "get %s", redis->script_hash,
                        question->key->text);
    else
        connection_send(&redis->connection, SCRIPT "%s", redis->script_hash, verbs[question->kind]);
    redis->asked = question->kind;
    redis->expected = EXPECT_ANSWER;
}

static bool is_array(const redisReply *reply, size_t least, size_t most)
{
    return reply->type == REDIS_REPLY_ARRAY && reply->elements >= least && reply->elements <= most;
}

static bool parse_id(const redisReply *reply, uint64_t *id)
{
    return reply->type == REDIS_REPLY_STRING && parse_number(reply->str, UINT64_MAX, id);
}

/* Every reply of the script starts with one. */
static position position_of(const redisReply *reply)
{
    return (position){(uint32_t)reply->element[0]->integer, (uint64_t)reply->element[1]->integer};
}

static bool parse_reading(const redisReply *reply, item_reading *reading)
{
    if (!is_array(reply, 3, 4) || !parse_id(reply->element[0], &reading->id))
        return false;
    long long size = reply->element[2]->integer;
    const redisReply *value = reply->elements == 4 ? reply->element[3] : NULL;
    reading->changed_at = (uint64_t)reply->element[1]->integer;
    reading->exists = size >= 0;
    reading->size = size < 0 ? 0 : size > UINT32_MAX ? UINT32_MAX : (uint32_t)size;
    reading->value = value ? value->str : NULL;
    return !value || (size_t)value->len == reading->size;
}

static bool parse_followed(const redisReply *reply, store_answer *answer)
{
    if (!is_array(reply, 7, 7) || !is_array(reply->element[2], 0, MAX_TAIL) ||
        !is_array(reply->element[3], 0, MAX_READINGS))
        return false;
    const redisReply *ids = reply->element[2], *readings = reply->element[3];
    answer->head = position_of(reply);
    answer->first_epoch = (uint32_t)reply->element[4]->integer;
    answer->accepted_epoch = (uint32_t)reply->element[5]->integer;
    answer->item_count = (uint64_t)reply->element[6]->integer;
    /* An entry that someone else put in the stream counts as a hole. */
    size_t count = 0;
    while (count < ids->elements && parse_id(ids->element[count], &answer->updated[count]))
        count++;
    answer->update_count = count;
    answer->reading_count = readings->elements;
    for (size_t i = 0; i < readings->elements; i++)
        if (!parse_reading(readings->element[i], &answer->readings[i]))
            return false;
    return true;
}

static bool parse_answer(redis_store *redis, const redisReply *reply, store_answer *answer)
{
    clear_answer(answer);
    if (redis->asked == ASK_FOLLOW)
        return parse_followed(reply, answer);
    /* A refusal, as for a collision or a lack of memory, does not end the connection. */
    if (reply->type == REDIS_REPLY_ERROR) {
        snprintf(answer->refusal, sizeof answer->refusal, "%s",
                 strncmp(reply->str, "ERR ", 4) == 0 ? reply->str + 4 : reply->str);
        answer->is_collision = strstr(reply->str, " collides with ") != NULL;
        return true;
    }
    if (!is_array(reply, redis->asked == ASK_GET ? 2 : 3, 4))
        return false;
    answer->head = position_of(reply);
    if (reply->elements == 2)
        return true;
    const redisReply *result = reply->element[2];
    if (redis->asked == ASK_GET) {
        answer->readings[answer->reading_count++] =
            (item_reading){.exists = true, .size = (uint32_t)result->len, .value = result->str};
    } else if (redis->asked == ASK_FED_KEYS || redis->asked == ASK_DEVICES) {
        answer->changes = reply->elements == 4 ? (uint64_t)reply->element[3]->integer : 0;
        free(redis->texts);
        answer->texts = redis->texts = allocate(result->elements * sizeof *redis->texts);
        for (; answer->text_count < result->elements; answer->text_count++)
            redis->texts[answer->text_count] = result->element[answer->text_count]->str;
    } else {
        answer->changes = (uint64_t)result->integer;
    }
    return true;
}

static void warn_of_eviction(const char *memory_info)
{
    if (strstr(memory_info, "maxmemory_policy:allkeys") && !strstr(memory_info, "\nmaxmemory:0\r"))
        log_warning("Redis may evict all items at once; set its maxmemory-policy to noeviction "
                    "or a volatile one");
}

/* False if the reply is an error that ends the connection, or makes no sense. */
static bool take_reply(redis_store *redis, const redisReply *reply, store_answer *answer)
{
    switch (redis->expected) {
    case EXPECT_SCRIPT_HASH:
        redis->expected = EXPECT_FUNCTION;
        if (reply->type != REDIS_REPLY_STRING)
            return false;
        snprintf(redis->script_hash, sizeof redis->script_hash, "%s", reply->str);
        return true;
    case EXPECT_FUNCTION:
        redis->expected = EXPECT_MEMORY_INFO;
        /* Only writers use the function, so the cell can serve without it. */
        if (reply->type == REDIS_REPLY_ERROR && !redis->has_warned)
            log_warning("cannot install the function for FCALL: %s", reply->str);
        return true;
    case EXPECT_MEMORY_INFO:
        redis->expected = EXPECT_NOTHING;
        if (reply->type != REDIS_REPLY_STRING)
            return false;
        if (!redis->has_warned)
            warn_of_eviction(reply->str);
        redis->has_warned = true;
        return true;
    case EXPECT_ANSWER:
        redis->expected = EXPECT_NOTHING;
        return parse_answer(redis, reply, answer);
    default:
        return false;
    }
}

/* True once a question has its whole answer. */
static bool take_replies(redis_store *redis, store_answer *answer)
{
    for (redisReply *reply; (reply = connection_receive(&redis->connection));) {
        bool is_answer = redis->expected == EXPECT_ANSWER;
        freeReplyObject(redis->last_reply);
        redis->last_reply = reply;
        if (!take_reply(redis, reply, answer)) {
            connection_close(&redis->connection,
                             reply->type == REDIS_REPLY_ERROR ? reply->str : "an unexpected reply");
        } else if (is_answer) {
            redis->has_warned = false;
            return true;
        }
    }
    return false;
}

static store_state redis_step(store *self, store_answer *answer)
{
    redis_store *redis = (redis_store *)self;
    redis_connection *connection = &redis->connection;
    sentinels_step(&redis->sentinels);
    const endpoint *master =
        redis->sentinel_settings.count ? sentinels_master(&redis->sentinels) : &redis->address;
    uint64_t now = now_us(NULL);
    if (!connection->context && now < redis->retry_at_us)
        return STORE_WAITING;
    if (!master) {
        connection_close(connection, "no master");
        sentinels_explain(&redis->sentinels, self->error, sizeof self->error);
        redis->retry_at_us = now + RETRY_US;
        return now < redis->first_attempt_ends_us ? STORE_WAITING : STORE_FAILED;
    }

    if (!connection->context)
        dial(redis, master);
    else if (!is_same_address(master, &redis->master))
        connection_close(connection, "the Sentinels name another master");
    if (take_replies(redis, answer))
        return STORE_ANSWERED;
    if (connection->context)
        return redis->expected == EXPECT_NOTHING ? STORE_READY : STORE_WAITING;
    snprintf(self->error, sizeof self->error, "%s (%s:%u)", connection->error, redis->master.host,
             redis->master.port);
    redis->retry_at_us = now + RETRY_US;
    return STORE_FAILED;
}

static void redis_plan_wait(const store *self, wait_set *wait)
{
    const redis_store *redis = (const redis_store *)self;
    sentinels_plan_wait(&redis->sentinels, wait);
    connection_plan_wait(&redis->connection, wait);
    if (!redis->connection.context)
        wake_at(wait, redis->retry_at_us);
}

static void redis_close(store *self)
{
    redis_store *redis = (redis_store *)self;
    sentinels_close(&redis->sentinels);
    connection_close(&redis->connection, "closed");
    freeReplyObject(redis->last_reply);
    free(redis->texts);
    free(redis);
}

static void take_sentinels(sentinel_settings *sentinels, const gateway_options *options)
{
    for (; options->sentinels[sentinels->count]; sentinels->count++) {
        const char *text = options->sentinels[sentinels->count];
        endpoint address = endpoint_option(text, NULL, 0);
        for (size_t i = 0; i < sentinels->count; i++)
            if (is_same_address(&sentinels->addresses[i], &address))
                die(text, "this Sentinel is given twice");
        sentinels->addresses[sentinels->count] = address;
    }
    sentinels->master_name = options->master ? options->master : "mymaster";
    load_credentials(&sentinels->login, options->sentinel_auth, "MOBCACHE_SENTINEL_USER",
                     "MOBCACHE_SENTINEL_PASSWORD");
}

store *open_redis_store(const gateway_options *options, uint64_t patience_us)
{
    redis_store *redis = allocate(sizeof *redis);
    redis->base = (store){redis_ask, redis_step, redis_plan_wait, redis_close, ""};
    if (options->redis)
        redis->address = endpoint_option(options->redis, NULL, 0);
    load_credentials(&redis->login, options->redis_auth, "MOBCACHE_REDIS_USER",
                     "MOBCACHE_REDIS_PASSWORD");
    take_sentinels(&redis->sentinel_settings, options);
    redis->timeout_us = patience_us;
    redis->sentinels.settings = &redis->sentinel_settings;
    redis->sentinels.lease_us = SENTINEL_LEASE_US + options->max_lag_ms * 1000;
    redis->first_attempt_ends_us = now_us(NULL) + redis->sentinels.lease_us;
    return &redis->base;
}
