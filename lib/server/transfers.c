#include "server/transfers.h"

void mobc_transfers_lay_out(mobc_transfers *transfers, mobc_block *block, mobc_downlink *link,
                            const mobc_update_history *history)
{
    *transfers = (mobc_transfers){
        .link = link, .history = history, .value = mobc_take(block, history->max_item_size)};
}

/* Reads an item, into `value` unless that is NULL, and divides it into fragments for a message that
 * is sent now. Returns false if the read failed. */
static bool prepare_transfer(mobc_transfers *transfers, mobc_transfer *transfer, uint64_t id,
                             uint8_t *value)
{
    const mobc_downlink *link = transfers->link;
    const mobc_update_history *history = transfers->history;
    mobcache_item item;
    mobcache_status status =
        mobc_updates_read_item(history, id, value, history->max_item_size, &item);
    if (status == MOBCACHE_BUSY) {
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
    if (!prepare_transfer(transfers, &transfer, id, NULL))
        return false;
    *traffic = mobc_transfer_remaining(&transfer);
    return true;
}

mobcache_status mobc_transfers_continue(mobc_transfers *transfers, uint64_t *next)
{
    mobc_downlink *link = transfers->link;
    mobc_transfer *transfer = &transfers->current;
    mobc_piece *piece = &transfer->piece;
    mobc_writer out;
    mobc_frame_begin(&out, link->frame, link->mtu, &transfer->header);
    uint32_t nominal_only = mobc_piece_write(&out, piece, transfer->header.stamp, transfers->value);
    size_t size = mobc_frame_seal(&out, link->frame);
    mobc_outgoing frame = {
        .size = size, .air_size = size + nominal_only, .begins_message = piece->index == 0};
    mobcache_status status = mobc_downlink_send(link, &frame, next);
    if (status != MOBCACHE_OK)
        return status;
    bool is_complete = ++piece->index == mobc_piece_count(&piece->shape);
    transfers->count = !is_complete;
    transfers->completed += is_complete;
    return MOBCACHE_OK;
}

mobcache_status mobc_transfers_begin(mobc_transfers *transfers, uint64_t id, uint64_t *next)
{
    /* The first fragment vouches for the moment that it is sent, so each attempt reads afresh. */
    *next = transfers->link->clock.now;
    if (!prepare_transfer(transfers, &transfers->current, id, transfers->value))
        return MOBCACHE_IO;
    return mobc_transfers_continue(transfers, next);
}
