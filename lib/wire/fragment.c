#include "wire/fragment.h"

void mobc_fragment_next(mobc_reader *layers, uint64_t stamp, uint64_t *top, mobc_run *run)
{
    uint64_t back = mobc_get(layers);
    layers->bad |= back > stamp;
    *top = stamp - back;
    run->left = 0;
    if (mobc_has_more(layers))
        mobc_run_open(run, layers);
}

static void read_report_timing(mobc_fragment *fragment, mobc_reader *in, bool is_ir)
{
    mobc_timing *timing = &fragment->timing;
    uint32_t flags = mobc_get32(in);
    timing->has_schedule = flags & 1;
    timing->refused = flags & 2;
    timing->uirs_left = flags >> 2;
    timing->next_ticks = mobc_get32(in);
    if (timing->has_schedule)
        timing->schedule_ticks = mobc_get32(in);
    if (is_ir) {
        mobc_cadence *cadence = &fragment->cadence;
        cadence->period_us = mobc_get32(in);
        cadence->reports = mobc_get32(in);
        cadence->window = mobc_get32(in);
        cadence->slack_ticks = mobc_get32(in);
        in->bad |= cadence->reports - 1 >= UINT8_MAX || cadence->window - 1 >= UINT8_MAX;
    }
    in->bad |= timing->uirs_left >= UINT8_MAX;
}

bool mobc_fragment_open(mobc_fragment *fragment, const mobc_frame *frame)
{
    mobc_reader in = frame->body;
    uint32_t place = mobc_get32(&in);
    *fragment = (mobc_fragment){.index = place >> 1, .last = place & 1, .reach = MOBCACHE_NEVER};
    if (fragment->index == 0)
        read_report_timing(fragment, &in, frame->header.type == MOBC_FRAME_IR);
    fragment->layers = in;

    bool closed = false;
    while (mobc_has_more(&in)) {
        uint64_t top;
        mobc_run run;
        mobc_fragment_next(&in, frame->header.stamp, &top, &run);
        in.bad |= top > fragment->reach;
        fragment->reach = top;
        fragment->items += run.left;
        closed = !run.left;
    }
    return !in.bad && (closed || !fragment->last);
}
