#include "server/transfers.h"

/* An interrupted item next sends as many fragments as the interruption took, so that it keeps about
 * half of the air. This limit on them keeps the next priority item's wait short. */
#define TRANSFER_MAX_FRAMES_OWED 8u

void mobc_transfers_lay_out(mobc_transfers *transfers, mobc_block *block, mobc_downlink *link,
                            mobc_update_history *history)
{
    *transfers = (mobc_transfers){
        .link = link, .history = history, .buffer = mobc_take(block, history->max_item_size)};
}

/* Reads an item, into `value` if it fits `capacity`, and divides it into fragments for a message
 * that is sent now. Returns false if the read failed. */
static bool prepare_transfer(mobc_transfers *transfers, mobc_transfer *transfer, uint64_t id,
                             uint8_t *value, uint32_t capacity)
{
    const mobc_downlink *link = transfers->link;
    const mobc_update_history *history = transfers->history;
    mobcache_item item;
    mobcache_status status = mobc_updates_read_item(history, id, value, capacity, &item);
    if (status == MOBCACHE_BUSY || (status == MOBCACHE_OK && value && item.size > capacity)) {
        transfers->failed_reads++;
        return false;
    }
    uint32_t type = status == MOBCACHE_OK ? MOBC_FRAME_ITEM : MOBC_FRAME_ABSENT;
    transfer->header = mobc_downlink_header(link, type, history->stamp);
    transfer->piece = (mobc_piece){.id = id, .status = status};
    if (status == MOBCACHE_OK) {
        transfer->piece.changed_at = item.changed_at;
        transfer->piece.shape = (mobc_shape){item.size, item.nominal_size, 0};
        transfer->piece.update_code = mobc_updates_gap_code(history, id, link->clock.now);
    }
    uint32_t overhead = mobc_downlink_overhead(link, history->stamp);
    transfer->frame_overhead =
        overhead + mobc_piece_fit(&transfer->piece, history->stamp, link->mtu - overhead);
    return true;
}

mobc_traffic mobc_transfer_remaining(const mobc_transfer *transfer)
{
    const mobc_piece *piece = &transfer->piece;
    uint64_t frames = mobc_piece_count(&piece->shape) - piece->index;
    uint64_t bytes = piece->shape.nominal_size - piece->index * piece->shape.piece_size;
    return (mobc_traffic){frames, bytes + frames * transfer->frame_overhead};
}

bool mobc_transfers_measure(mobc_transfers *transfers, uint64_t id, mobc_traffic *traffic)
{
    mobc_transfer transfer;
    if (!prepare_transfer(transfers, &transfer, id, NULL, 0))
        return false;
    *traffic = mobc_transfer_remaining(&transfer);
    return true;
}

static uint32_t unsent_value_bytes(const mobc_transfer *transfer)
{
    const mobc_shape *shape = &transfer->piece.shape;
    return shape->size - mobc_min32(shape->size, transfer->piece.index * shape->piece_size);
}

/* How much of the buffer one more transfer could use. */
static uint32_t room_for_transfer(const mobc_transfers *transfers)
{
    if (!transfers->count)
        return transfers->history->max_item_size;
    const mobc_transfer *top = &transfers->stack[transfers->count - 1];
    return top->room - unsent_value_bytes(top);
}

static void move_value_to_end(uint8_t *buffer, mobc_transfer *transfer)
{
    uint32_t size = transfer->piece.shape.size, unsent = unsent_value_bytes(transfer);
    uint32_t offset = transfer->room - size, sent = size - unsent;
    if (offset != transfer->offset)
        memmove(buffer + offset + sent, buffer + transfer->offset + sent, unsent);
    transfer->offset = offset;
}

static mobc_traffic top_transfer_remaining(const mobc_transfers *transfers)
{
    return mobc_transfer_remaining(&transfers->stack[transfers->count - 1]);
}

bool mobc_transfers_can_be_interrupted(const mobc_transfers *transfers)
{
    return transfers->count && transfers->count < MOBC_MAX_TRANSFERS && !transfers->frames_owed &&
           mobc_downlink_takes_long(transfers->link, top_transfer_remaining(transfers));
}

mobcache_status mobc_transfers_admit(mobc_transfers *transfers, uint64_t id, mobc_traffic *traffic)
{
    mobc_transfer transfer;
    if (!prepare_transfer(transfers, &transfer, id, NULL, 0))
        return MOBCACHE_IO;
    *traffic = mobc_transfer_remaining(&transfer);
    bool is_much_shorter = traffic->frames <= top_transfer_remaining(transfers).frames / 2;
    /* Nothing can interrupt the last transfer of a full stack, so that one must not be long. */
    bool would_block = transfers->count == MOBC_MAX_TRANSFERS - 1 &&
                       mobc_downlink_takes_long(transfers->link, *traffic);
    if (is_much_shorter && !would_block &&
        transfer.piece.shape.size <= room_for_transfer(transfers))
        return MOBCACHE_OK;
    transfers->frames_owed = 1;
    return MOBCACHE_NO_ROOM;
}

/* Tries to send the next fragment of the transfer at this level, which then is the top. */
static mobcache_status send_item_fragment(mobc_transfers *transfers, uint32_t level, uint64_t *next)
{
    mobc_downlink *link = transfers->link;
    mobc_transfer *transfer = &transfers->stack[level];
    mobc_piece *piece = &transfer->piece;
    mobc_writer out;
    mobc_frame_begin(&out, link->frame, link->mtu, &transfer->header);
    uint32_t nominal_only =
        mobc_piece_write(&out, piece, transfer->header.stamp, transfers->buffer + transfer->offset);
    size_t size = mobc_frame_seal(&out, link->frame);
    mobc_outgoing frame = {
        .size = size, .air_size = size + nominal_only, .begins_message = piece->index == 0};
    mobcache_status status = mobc_downlink_send(link, &frame, next);
    if (status != MOBCACHE_OK)
        return status;

    if (++piece->index < mobc_piece_count(&piece->shape)) {
        transfers->count = level + 1;
        transfers->frames_owed -= transfers->frames_owed > 0;
    } else {
        transfers->count = level;
        transfers->frames_owed = level ? mobc_min32(piece->index, TRANSFER_MAX_FRAMES_OWED) : 0;
        transfers->completed++;
    }
    return MOBCACHE_OK;
}

mobcache_status mobc_transfers_begin(mobc_transfers *transfers, uint64_t id, uint64_t *next)
{
    uint32_t level = transfers->count;
    mobc_transfer *transfer = &transfers->stack[level];
    *transfer = (mobc_transfer){.room = room_for_transfer(transfers)};
    if (level)
        move_value_to_end(transfers->buffer, &transfers->stack[level - 1]);

    /* The first fragment vouches for the moment that it is sent, so each attempt reads afresh. */
    *next = transfers->link->clock.now;
    if (!prepare_transfer(transfers, transfer, id, transfers->buffer, transfer->room))
        return MOBCACHE_IO;
    if (mobc_piece_count(&transfer->piece.shape) > 1)
        mobc_updates_track(transfers->history, id);
    return send_item_fragment(transfers, level, next);
}

mobcache_status mobc_transfers_continue(mobc_transfers *transfers, uint64_t *next)
{
    return send_item_fragment(transfers, transfers->count - 1, next);
}

bool mobc_transfers_verify(const mobc_transfers *transfers)
{
    if (transfers->count > MOBC_MAX_TRANSFERS)
        return false;
    uint32_t room = transfers->history->max_item_size;
    for (uint32_t level = 0; level < transfers->count; level++) {
        const mobc_transfer *transfer = &transfers->stack[level];
        if (transfer->room != room || transfer->offset + transfer->piece.shape.size > room)
            return false;
        room -= unsent_value_bytes(transfer);
    }
    return true;
}
