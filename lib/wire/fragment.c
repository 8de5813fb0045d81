#include "wire/fragment.h"

uint64_t mobc_fragment_next(mobc_reader *layers, mobc_run *run, uint64_t stamp)
{
    uint64_t back = mobc_get(layers);
    if (back > stamp)
        layers->bad = true;
    run->left = 0;
    if (mobc_has_more(layers))
        mobc_run_open(run, layers);
    return stamp - back;
}

static bool read_report_timing(mobc_fragment *fragment, mobc_reader *in)
{
    mobc_timing *timing = &fragment->timing;
    const uint8_t *start = in->at;
    uint32_t flags = mobc_get32(in);
    /* The flags have no bit to spare, so padding says this. Clients of 1.0 ignore the padding. */
    timing->has_large_items = in->at > start + 1 && !in->at[-1];
    timing->has_schedule = flags & 1;
    timing->refused = flags & 2;
    timing->uirs_left = flags >> 2;
    timing->next_ticks = mobc_get32(in);
    if (timing->has_schedule)
        timing->schedule_ticks = mobc_get32(in);
    if (fragment->is_ir) {
        mobc_cadence *cadence = &fragment->cadence;
        cadence->period_us = mobc_period_of_field(mobc_get(in));
        cadence->reports = mobc_get32(in);
        cadence->window = mobc_get32(in);
        cadence->slack_ticks = mobc_get32(in);
        if (cadence->reports - 1 >= UINT8_MAX || cadence->window - 1 >= UINT8_MAX ||
            cadence->period_us >= mobc_ticks_to_us(MOBC_MAX_TICKS / cadence->reports))
            return false;
    }
    return timing->uirs_left < UINT8_MAX && (timing->next_ticks | timing->schedule_ticks |
                                             fragment->cadence.slack_ticks) <= MOBC_MAX_TICKS;
}

bool mobc_fragment_open(mobc_fragment *fragment, const mobc_frame *frame)
{
    mobc_reader in = frame->body;
    *fragment = (mobc_fragment){.reach = MOBCACHE_NEVER};
    fragment->is_ir = frame->header.type == MOBC_FRAME_IR;
    uint32_t place = mobc_get32(&in);
    fragment->index = place >> 1;
    fragment->last = place & 1;
    if (!fragment->index && !read_report_timing(fragment, &in))
        return false;
    fragment->layers = in;

    mobc_run run;
    run.left = 1; /* This is zero only after a bound with no run, which ends a last fragment. */
    while (mobc_has_more(&in)) {
        uint64_t top = mobc_fragment_next(&in, &run, frame->header.stamp);
        if (top > fragment->reach)
            return false;
        fragment->reach = top;
        fragment->items += run.left;
    }
    return !in.bad && (!run.left || !fragment->last);
}
