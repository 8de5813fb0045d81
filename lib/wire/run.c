#include "wire/run.h"

#define RUN_MAX_LOW_WIDTH 56u

void mobc_run_open(mobc_run *run, mobc_reader *in)
{
    *run = (mobc_run){0};
    uint32_t gaps = mobc_get32(in);
    run->id = mobc_get(in);
    if (gaps) {
        run->low_width = mobc_get32(in);
        if (run->low_width > RUN_MAX_LOW_WIDTH || gaps / 8 > mobc_unread(in)) {
            in->bad = true;
            return;
        }
        run->low = mobc_get_bytes(in, (gaps * run->low_width + 7) / 8);
        run->high = in->at;
        uint32_t ones = 0;
        while (ones < gaps && in->at < in->end)
            for (unsigned byte = *in->at++; byte; byte &= byte - 1)
                ones++;
        in->bad |= ones != gaps;
    }
    run->left = in->bad ? 0 : gaps + 1;
}

static void set_run_bit(uint8_t *bytes, uint32_t bit)
{
    bytes[bit / 8] |= (uint8_t)(1u << bit % 8);
}

uint32_t mobc_run_write(mobc_writer *out, const uint64_t *ids, uint32_t count, size_t stride)
{
    uint32_t room = (uint32_t)mobc_room(out);
    uint32_t first_size = mobc_number_size(ids[0]);
    if (room <= first_size)
        return 0;

    /* Near the best width: the mean gap's highest bit. It keeps the high parts to 3 bits a gap. */
    uint32_t most = mobc_min32(count - 1, room * 8), width = 0;
    for (uint64_t span = ids[most * stride] - ids[0]; most && width < RUN_MAX_LOW_WIDTH; width++)
        if ((span >>= 1) < most)
            break;

    uint32_t gaps = 0, high_count = 0;
    for (const uint64_t *id = ids; gaps < most; gaps++, id += stride) {
        uint32_t more = high_count + (uint32_t)((id[stride] - *id - 1) >> width) + 1;
        if (mobc_number_size(gaps + 1) + first_size + 1 + ((gaps + 1) * width + 7) / 8 +
                (more + 7) / 8 >
            room)
            break;
        high_count = more;
    }

    mobc_put(out, gaps);
    mobc_put(out, ids[0]);
    if (gaps)
        mobc_put(out, width);
    uint8_t *low = out->at, *high = low + (gaps * width + 7) / 8;
    out->at = high + (high_count + 7) / 8;
    memset(low, 0, (size_t)(out->at - low));
    for (uint32_t i = 0, high_bit = 0; i < gaps; i++, ids += stride) {
        uint64_t gap = ids[stride] - *ids - 1;
        for (uint32_t bit = 0; bit < width; bit++, gap >>= 1)
            low[(i * width + bit) / 8] |= (uint8_t)((gap & 1) << (i * width + bit) % 8);
        high_bit += (uint32_t)gap;
        set_run_bit(high, high_bit++);
    }
    return gaps + 1;
}
