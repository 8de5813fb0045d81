/* A store in Redis, which any number of cells can follow. store.lua does the work. */
#include "store.h"

#include <arpa/inet.h>
#include <hiredis/hiredis.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/time.h>

#define SCRIPT "EVALSHA %s 2 mobcache:items mobcache:log "

/* The text of store.lua, which the build turns into an array. */
extern const char store_script[];

typedef struct {
    store base;
    struct sockaddr_in address;
    redisContext *connection; /* or NULL */
    char script_hash[41];
} redis_store;

/* After a timeout the reply may yet come, so a connection is never used again after a fault. */
static void hang_up(redis_store *redis, const char *why)
{
    snprintf(redis->base.error, sizeof redis->base.error, "%s", why);
    redisFree(redis->connection);
    redis->connection = NULL;
}

/* Returns a reply of the given type, or NULL. */
static redisReply *command(redis_store *redis, int type, const char *format, ...)
{
    if (!redis->connection)
        return NULL;
    va_list arguments;
    va_start(arguments, format);
    redisReply *reply = redisvCommand(redis->connection, format, arguments);
    va_end(arguments);
    if (reply && reply->type == type && (type != REDIS_REPLY_ARRAY || reply->elements >= 2))
        return reply;
    hang_up(redis, !reply                             ? redis->connection->errstr
                   : reply->type == REDIS_REPLY_ERROR ? reply->str
                                                      : "an unexpected reply");
    freeReplyObject(reply);
    return NULL;
}

static void dial(redis_store *redis)
{
    if (redis->connection)
        return;
    const struct timeval timeout = {.tv_sec = 2};
    char host[INET_ADDRSTRLEN];
    inet_ntop(AF_INET, &redis->address.sin_addr, host, sizeof host);
    redis->connection = redisConnectWithTimeout(host, ntohs(redis->address.sin_port), timeout);
    if (!redis->connection)
        die("store", "out of memory");
    if (redis->connection->err || redisSetTimeout(redis->connection, timeout) != REDIS_OK)
        hang_up(redis, redis->connection->errstr);
    redisReply *reply = command(redis, REDIS_REPLY_STRING, "SCRIPT LOAD %s", store_script);
    if (reply)
        snprintf(redis->script_hash, sizeof redis->script_hash, "%s", reply->str);
    freeReplyObject(reply);
}

/* Every reply of the script starts with one. */
static position position_of(const redisReply *reply)
{
    return (position){(uint32_t)reply->element[0]->integer, (uint64_t)reply->element[1]->integer};
}

static mobcache_status redis_follow(store *self, position known, log_tail *tail)
{
    redis_store *redis = (redis_store *)self;
    dial(redis);
    redisReply *reply = command(redis, REDIS_REPLY_ARRAY, SCRIPT "follow %u %" PRIu64 " %u",
                                redis->script_hash, known.epoch, known.stamp, MAX_TAIL);
    if (!reply)
        return MOBCACHE_IO;
    tail->head = position_of(reply);
    tail->count = 0;
    for (size_t i = 2; i < reply->elements && tail->count < MAX_TAIL; i++, tail->count++) {
        const char *id = reply->element[i]->str;
        if (!id || !parse_number(id, UINT64_MAX, &tail->ids[tail->count]))
            break;
    }
    freeReplyObject(reply);
    return tail->head.epoch ? MOBCACHE_OK : MOBCACHE_BUSY;
}

/* Redis has only the newest value. That is the value as of `known` too, unless it is newer. */
static mobcache_status redis_read(store *self, position known, uint64_t id, uint8_t *buffer,
                                  size_t capacity, mobcache_item *item)
{
    redis_store *redis = (redis_store *)self;
    redisReply *reply =
        command(redis, REDIS_REPLY_ARRAY, SCRIPT "get %" PRIu64, redis->script_hash, id);
    if (!reply)
        return MOBCACHE_IO;
    position changed = position_of(reply);
    mobcache_status status = reply->elements > 2 ? MOBCACHE_OK : MOBCACHE_NOT_FOUND;
    if (changed.epoch != known.epoch || changed.stamp > known.stamp)
        status = MOBCACHE_BUSY;
    if (status == MOBCACHE_OK) {
        item->changed_at = changed.stamp;
        item->size = (uint32_t)reply->element[2]->len;
        if (item->size <= capacity)
            memcpy(buffer, reply->element[2]->str, item->size);
    }
    freeReplyObject(reply);
    return status;
}

static mobcache_status redis_write(store *self, uint64_t id, const char *value, position *written)
{
    redis_store *redis = (redis_store *)self;
    dial(redis);
    const char *format = value ? SCRIPT "set %" PRIu64 " %s" : SCRIPT "del %" PRIu64;
    redisReply *reply = command(redis, REDIS_REPLY_ARRAY, format, redis->script_hash, id, value);
    if (!reply)
        return MOBCACHE_IO;
    *written = position_of(reply);
    freeReplyObject(reply);
    return MOBCACHE_OK;
}

static void redis_close(store *self)
{
    redisFree(((redis_store *)self)->connection);
    free(self);
}

store *open_redis_store(const struct sockaddr_in *address)
{
    redis_store *redis = calloc(1, sizeof *redis);
    if (!redis)
        die("store", "out of memory");
    redis->base = (store){redis_follow, redis_read, redis_write, redis_close, ""};
    redis->address = *address;
    return &redis->base;
}
