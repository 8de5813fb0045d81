#include "parts/store/recognition.h"

#include "parts/store/arrival.h"

/* Returns the item's area if its value has this size and is from another history. */
static mobc_area *foreign_area(mobc_store *store, const mobc_header *frame, const mobc_piece *piece)
{
    mobc_area *area = mobc_areas_find(&store->areas, piece->id);
    bool is_foreign = area && area->header.size == piece->shape.size &&
                      !mobc_is_in_history_of(frame, area->header.epoch, area->header.stamp);
    return is_foreign ? area : NULL;
}

static bool log_is_foreign(const mobc_log *log, const mobc_header *frame)
{
    return !mobc_is_in_history_of(frame, log->header.epoch, log->reception.turn.download.stamp);
}

static void compare_digests(mobc_store *store, const mobc_header *header,
                            const mobc_repair_frame *frame)
{
    /* Comparing the checksums first saves reading nearly every value that has changed. */
    mobc_area *area = foreign_area(store, header, &frame->piece);
    if (area && area->header.checksum == frame->checksum &&
        mobc_area_has_digest(&store->areas, area, frame->digest)) {
        area->header.epoch = header->epoch;
        area->header.stamp = header->stamp;
    }
    mobc_log *log = mobc_logs_find(&store->logs, frame->piece.id);
    if (log && log_is_foreign(log, header) && mobc_log_has_digest(log, frame->digest)) {
        log->header.epoch = header->epoch;
        mobc_download_resume(&log->reception.turn.download, frame->piece.id, header->stamp);
    }
}

/* Says whether to keep fragment 0 aside until the digest that follows it has come. Logging the
 * fragment would erase the log, though the digest may show that the value has not changed. */
static bool should_defer(mobc_store *store, const mobc_heard *heard, const mobc_piece *piece)
{
    const mobc_header *header = &heard->frame.header;
    if (piece->index != 0 || piece->count == 1 || !mobc_download_may_begin(heard))
        return false;
    /* A transfer in this history has shown that the value is new. If that transfer is whole, the
     * server sends fragment 0 alone. */
    const mobc_log *log = mobc_logs_find(&store->logs, piece->id);
    if (log && !log_is_foreign(log, header))
        return false;
    return ((log && log->digest_record) || foreign_area(store, header, piece)) &&
           mobc_logs_fit(&store->logs, &piece->shape);
}

static bool is_same_message(const mobc_header *a, const mobc_header *b)
{
    return a->epoch == b->epoch && a->sender == b->sender && a->sequence == b->sequence;
}

void mobc_store_recognise(mobc_store *store, const mobc_heard *heard, const mobc_piece *piece)
{
    const mobc_header *header = &heard->frame.header;
    mobc_deferred_frame *deferred = &store->deferred;
    mobc_areas_load(&store->areas);
    if (should_defer(store, heard, piece)) {
        deferred->exists = true;
        deferred->heard = *heard;
        deferred->piece = *piece;
        deferred->piece.bytes = memcpy(mobc_copier_spare_room(&store->copier, &store->device),
                                       piece->bytes, (size_t)piece->byte_count);
        return;
    }
    if (header->type == MOBC_FRAME_DIGEST && mobc_download_may_begin(heard))
        compare_digests(store, header, (const mobc_repair_frame *)piece);

    /* The deferred frame may still begin a download only if this frame of its message may. */
    bool resumes = deferred->exists && is_same_message(&deferred->heard.frame.header, header) &&
                   mobc_download_may_begin(heard);
    deferred->exists = false;
    if (resumes)
        mobc_store_hear(store, &deferred->heard, &deferred->piece);
    mobc_store_hear(store, heard, piece);
}

static void list_if_requested(const mobc_store *store, mobc_writer *out, uint64_t id)
{
    if (mobc_client_find_want(store->client, MOBC_WANT_IN_FRAME, id))
        mobc_put(out, id);
}

/* The client may not have heard of a new epoch yet, so it lists every item that it holds. */
void mobc_store_ask_for_digests(mobc_store *store, mobc_writer *out)
{
    uint8_t *section = mobc_section_begin(out, MOBC_ASK_DIGESTS);
    for (const mobc_area *area = store->areas.first; area < store->areas.end; area++)
        if (area->state == MOBC_AREA_LIVE && !mobc_logs_find(&store->logs, area->header.id))
            list_if_requested(store, out, area->header.id);
    for (const mobc_log *log = store->logs.all; log < store->logs.all + store->logs.count; log++)
        if (mobc_log_is_in_use(log))
            list_if_requested(store, out, log->header.id);
    mobc_section_end(out, section);
}
