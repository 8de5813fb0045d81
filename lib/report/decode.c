#include "report/report.h"

static void append_fragment(mobcache_report *report, const mobc_fragment *fragment)
{
    /* Fragments that come in order need no sort, unless their ids wrap or repeat. */
    bool sorted = report->sorted;
    uint64_t *row = mobc_report_row(report, report->count);
    uint64_t last_back = report->count ? row[MOBC_ROW_BACK - MOBC_ROW_WORDS] : 0;
    uint64_t last_id = report->count ? row[MOBC_ROW_ID - MOBC_ROW_WORDS] : 0;

    for (mobc_reader layers = fragment->layers; mobc_has_more(&layers);) {
        uint64_t top;
        mobc_run opened;
        mobc_fragment_next(&layers, report->header.stamp, &top, &opened);
        uint64_t back = report->header.stamp - top;
        bool opens_layer = back > last_back || row == report->rows;
        sorted &= back >= last_back;
        last_back = opened.left ? back : last_back;
        for (mobc_run run = opened; run.left; mobc_run_next(&run), row += MOBC_ROW_WORDS) {
            if (run.id <= last_id && !opens_layer)
                sorted = false;
            opens_layer = false;
            row[MOBC_ROW_BACK] = back;
            row[MOBC_ROW_ID] = last_id = run.id;
        }
    }
    report->count += fragment->items;
    report->sorted = sorted;
}

mobcache_status mobcache_report_decode(mobcache_report *report, const uint8_t *frame, size_t size)
{
    if (!report || !frame)
        return MOBCACHE_INVALID;
    mobc_frame opened;
    mobcache_status status = mobc_frame_open(&opened, frame, size);
    if (status != MOBCACHE_OK)
        return status;
    if (opened.header.type != MOBC_FRAME_IR && opened.header.type != MOBC_FRAME_UIR)
        return MOBCACHE_NOT_FOUND;
    mobc_fragment fragment;
    if (!mobc_fragment_open(&fragment, &opened))
        return MOBCACHE_MALFORMED;

    bool goes_on =
        report->pieces.heard && memcmp(&report->header, &opened.header, sizeof opened.header) == 0;
    if (goes_on && (report->whole || !mobc_pieces_needs(&report->pieces, fragment.index)))
        return report->whole ? MOBCACHE_OK : MOBCACHE_BUSY;
    if (fragment.items > report->capacity - (goes_on ? report->count : 0))
        return MOBCACHE_NO_ROOM;
    if (!goes_on) {
        mobc_report_start(report, &opened.header, 0);
        report->sorted = true;
    }

    if (mobc_pieces_add(&report->pieces, fragment.index)) {
        append_fragment(report, &fragment);
        if (fragment.last) {
            report->fragments = fragment.index + 1;
            report->floor = fragment.reach;
        }
    }
    report->whole = report->fragments && report->pieces.whole >= report->fragments;
    return report->whole ? MOBCACHE_OK : MOBCACHE_BUSY;
}
