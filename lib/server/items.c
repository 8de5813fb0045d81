/* Announcing a slot's items, and sending them when they were announced for. */
#include "server/state.h"

/* An IR count by which no ordinary request has been released. */
#define PRIORITY_REQUESTS_ONLY 0

/* The queue whose oldest request is next to be sent, or NULL. */
static mobcache_cache *ready_queue(const mobcache_server *server, uint64_t ir_count)
{
    uint32_t oldest = mobc_cache_next(server->requests, MOBC_NO_ENTRY);
    bool released =
        oldest != MOBC_NO_ENTRY && mobc_entry_stamp(server->requests, oldest) < ir_count;
    /* When both have some they take turns, so that neither can starve the other. */
    if (mobc_cache_count(server->priority_requests) && !(released && server->priority_went_last))
        return server->priority_requests;
    return released ? server->requests : NULL;
}

bool mobc_items_are_ready(const mobcache_server *server, uint64_t ir_count)
{
    return server->transfer.active || server->plan_count || ready_queue(server, ir_count);
}

/* Reads an item and shapes it for a message sent now. False if the read failed. */
static bool prepare_transfer(mobcache_server *server, uint64_t id, mobc_transfer *transfer)
{
    mobcache_item item;
    mobcache_status status = mobc_server_read(server, id, transfer->value, &item);
    if (status == MOBCACHE_BUSY) {
        server->stats.shed++;
        return false;
    }
    transfer->header =
        mobc_server_header(server, status == MOBCACHE_OK ? MOBC_FRAME_ITEM : MOBC_FRAME_ABSENT);
    transfer->piece = (mobc_piece){.id = id, .status = status};
    if (status == MOBCACHE_OK) {
        transfer->piece.changed_at = item.changed_at;
        transfer->piece.shape = (mobc_shape){item.size, item.nominal_size, 0};
        transfer->piece.update_code = mobc_server_update_code(server, id);
    }
    uint32_t overhead = mobc_server_overhead(server);
    transfer->frame_overhead = overhead + mobc_piece_fit(&transfer->piece, server->stats.stamp,
                                                         server->config.mtu - overhead);
    return true;
}

/* At most how long the fragments that are left will take. */
static uint64_t transfer_air_us(const mobcache_server *server, const mobc_transfer *transfer)
{
    const mobc_piece *piece = &transfer->piece;
    uint64_t frames = mobc_piece_count(&piece->shape) - piece->index;
    uint64_t bytes = piece->shape.nominal_size - piece->index * piece->shape.piece_size;
    uint64_t air_us = mobc_air_us(server, bytes + frames * transfer->frame_overhead);
    return air_us ? air_us + frames : 0; /* each frame's time is rounded up */
}

/* Moves the next request into the plan. It leaves the queue now: a client that asks later has not
 * heard this schedule, and needs a broadcast of its own. */
static bool extend_plan(mobcache_server *server, uint64_t ir_count)
{
    for (mobcache_cache *queue; (queue = ready_queue(server, ir_count));) {
        uint32_t oldest = mobc_cache_next(queue, MOBC_NO_ENTRY);
        uint64_t id = mobc_entry_id(queue, oldest);
        mobc_cache_drop(queue, oldest);
        server->priority_went_last = queue == server->priority_requests;
        mobc_transfer facts = {.value = NULL};
        if (prepare_transfer(server, id, &facts)) {
            server->plan[server->plan_count++] =
                (mobc_planned){.id = id, .air_us = transfer_air_us(server, &facts)};
            return true;
        }
    }
    return false;
}

static void shift_plan(mobcache_server *server)
{
    server->announced--;
    memmove(server->plan, server->plan + 1, --server->plan_count * sizeof *server->plan);
}

/* Lists an item, if the frame has room, and moves `*offset_us` past it. */
static bool announce_item(const mobcache_server *server, mobc_writer *out, uint64_t id,
                          uint64_t air_us, uint64_t *offset_us)
{
    /* What runs past the slot's end is announced again in the next. */
    uint64_t left_us = server->report_at - server->clock.now - *offset_us;
    uint64_t ticks = (mobc_min(air_us, left_us) + (1u << MOBC_TICK_SHIFT) - 1) >> MOBC_TICK_SHIFT;
    if (mobc_number_size(id) + mobc_number_size(ticks) > mobc_room(out))
        return false;
    mobc_put(out, id);
    mobc_put(out, ticks);
    *offset_us += ticks << MOBC_TICK_SHIFT;
    return true;
}

uint64_t mobc_step_schedule(mobcache_server *server)
{
    mobc_writer out;
    mobc_server_begin(server, &out, MOBC_FRAME_SCHEDULE);
    uint8_t *more = out.at;
    mobc_put(&out, 0);
    uint64_t offset_us = 0, next;
    const mobc_transfer *transfer = &server->transfer;
    if (transfer->active)
        announce_item(server, &out, transfer->piece.id, transfer_air_us(server, transfer),
                      &offset_us);

    uint32_t count = 0;
    for (;; count++) {
        uint64_t lead = (uint64_t)(out.at - server->frame) + MOBC_PERIOD_MARGIN_BYTES;
        if (server->clock.now + mobc_air_us(server, lead) + offset_us >= server->report_at)
            break;
        if (count == MOBC_PLAN_SIZE) {
            *more = ready_queue(server, server->ir_count) != NULL;
            break;
        }
        if (count == server->plan_count && !extend_plan(server, server->ir_count))
            break;
        mobc_planned *planned = &server->plan[count];
        planned->start_at = offset_us;
        if (!announce_item(server, &out, planned->id, planned->air_us, &offset_us)) {
            *more = 1;
            break;
        }
    }
    if (!mobc_server_send_message(server, &out, &next))
        return next;

    for (uint32_t i = 0; i < count; i++)
        server->plan[i].start_at += server->free_at;
    server->announced = count;
    server->reschedule_at = *more ? server->free_at + offset_us : 0;
    server->phase = MOBC_PHASE_ITEMS;
    return next;
}

static bool send_piece(mobcache_server *server, uint64_t *next)
{
    mobc_transfer *transfer = &server->transfer;
    mobc_writer out;
    mobc_frame_begin(&out, server->frame, server->config.mtu, &transfer->header);
    uint32_t unsent =
        mobc_piece_write(&out, &transfer->piece, transfer->header.stamp, transfer->value);
    size_t size = mobc_frame_seal(&out, server->frame);
    if (!mobc_server_send(server, size, size + unsent, next))
        return false;
    server->items_overdue = false;
    transfer->active = ++transfer->piece.index < mobc_piece_count(&transfer->piece.shape);
    server->stats.items_sent += !transfer->active;
    return true;
}

/* The first fragment vouches for the moment that it is sent, so each attempt reads afresh. */
static uint64_t start_transfer(mobcache_server *server)
{
    uint64_t next = server->clock.now;
    if (prepare_transfer(server, server->plan[0].id, &server->transfer)) {
        if (!send_piece(server, &next))
            return next;
        server->sequence++;
    }
    shift_plan(server);
    return next;
}

uint64_t mobc_step_items(mobcache_server *server)
{
    uint64_t now = server->clock.now, next;
    if (server->transfer.active) {
        send_piece(server, &next);
        return next;
    }
    if (server->announced)
        return server->plan[0].start_at > now ? server->plan[0].start_at : start_transfer(server);
    if (server->reschedule_at) {
        if (server->reschedule_at <= now)
            server->phase = MOBC_PHASE_SCHEDULE;
        return server->reschedule_at;
    }

    /* Idle air goes to those who are listening without a schedule. */
    if (server->reply_count)
        return mobc_step_reply(server);
    if (server->plan_count || !extend_plan(server, PRIORITY_REQUESTS_ONLY))
        return MOBCACHE_NEVER;
    server->announced = 1;
    return now;
}
