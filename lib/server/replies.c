/* Verdicts for reconnecting clients. Each is judged when it is asked for and says so, since it may
 * wait in the queue through further updates. */
#include "server/state.h"

/* Ahead of the schedule, replies get at most this share of a slot. They also fill idle air. */
#define REPLY_SLOT_SHARE 4

static mobc_reply *queued_reply(const mobcache_server *server, uint32_t position)
{
    return &server->replies[(server->reply_first + position) % server->config.max_replies];
}

void mobc_server_judge(mobcache_server *server, uint32_t tag, mobc_reader section,
                       mobc_judge_fn is_valid, void *context)
{
    if (server->reply_count == server->config.max_replies) {
        server->stats.shed++;
        return;
    }
    mobc_reply *reply = queued_reply(server, server->reply_count);
    memset(reply, 0, sizeof *reply);
    mobc_question_token(reply->body, tag, section.at, section.end);
    for (uint32_t i = 0; i < server->reply_count; i++)
        if (memcmp(queued_reply(server, i)->body, reply->body, MOBC_TOKEN_SIZE) == 0)
            return;

    mobc_question question;
    mobc_question_open(&question, section);
    uint32_t room = mobc_min32(sizeof reply->body, server->config.mtu - MOBC_MAX_OVERHEAD);
    mobc_writer out = {reply->body + MOBC_TOKEN_SIZE, reply->body + room, false};
    mobc_put(&out, server->stats.stamp);
    uint32_t count = mobc_min32(question.keys.left, ((uint32_t)mobc_room(&out) - 2) * 8);
    mobc_put(&out, count);
    for (uint32_t i = 0; i < count; i++) {
        uint64_t key;
        mobc_run_read(&question.keys, &key, 1, 1);
        if (is_valid(context, &question, key))
            out.at[i / 8] |= (uint8_t)(1u << i % 8);
    }
    reply->size = (uint8_t)(out.at + (count + 7) / 8 - reply->body);
    server->reply_count++;
}

uint64_t mobc_replies_reserve(mobcache_server *server)
{
    uint64_t bytes = 0;
    server->replies_due = 0;
    while (server->replies_due < server->reply_count &&
           mobc_air_us(server, bytes) < server->period_us / REPLY_SLOT_SHARE)
        bytes += mobc_server_overhead(server) + queued_reply(server, server->replies_due++)->size;
    return bytes;
}

uint64_t mobc_step_reply(mobcache_server *server)
{
    const mobc_reply *reply = queued_reply(server, 0);
    mobc_writer out;
    uint64_t next;
    mobc_server_begin(server, &out, MOBC_FRAME_VERDICT);
    mobc_put_bytes(&out, reply->body, reply->size);
    if (mobc_server_send_message(server, &out, &next)) {
        server->reply_first = (server->reply_first + 1) % server->config.max_replies;
        server->reply_count--;
        server->replies_due -= server->replies_due > 0;
    }
    return next;
}
