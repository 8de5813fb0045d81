#include "wire/run.h"

static uint32_t ones_in_byte(uint32_t byte)
{
    static const uint8_t ones[16] = {0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4};
    return (uint32_t)ones[byte & 15] + ones[byte >> 4];
}

/* `bits` is not zero. */
static uint32_t trailing_zeros(uint32_t bits)
{
#ifdef __GNUC__
    return (uint32_t)__builtin_ctzl(bits);
#else
    uint32_t zeros = 0;
    while (!(bits >> zeros & 1))
        zeros++;
    return zeros;
#endif
}

/* The next MOBC_RUN_MAX_LOW_WIDTH low bits, or as many as there are. */
static uint64_t peek_low_bits(const mobc_run *run, uint32_t bit)
{
    const uint8_t *at = run->low + bit / 8;
    if (run->end - at >= 8) /* Compilers turn this expression into one load. */
        return (at[0] | (uint64_t)at[1] << 8 | (uint64_t)at[2] << 16 | (uint64_t)at[3] << 24 |
                (uint64_t)at[4] << 32 | (uint64_t)at[5] << 40 | (uint64_t)at[6] << 48 |
                (uint64_t)at[7] << 56) >>
               bit % 8;
    uint64_t bits = 0;
    for (const uint8_t *byte = run->end; byte > at;)
        bits = bits << 8 | *--byte;
    return bits >> bit % 8;
}

static uint32_t take_high_part(mobc_run *run, uint32_t *bits)
{
    for (uint32_t part = 0;; *bits = *run->high++ | 0x100u) {
        uint32_t zeros = trailing_zeros(*bits);
        part += zeros;
        *bits = *bits >> zeros >> 1;
        if (*bits) /* If no bits are left, the 1 was the marker and not data. */
            return part;
    }
}

uint32_t mobc_run_read(mobc_run *run, uint64_t *restrict ids, uint32_t most, size_t stride)
{
    uint32_t count = mobc_min32(most, run->left), width = run->low_width;
    run->left -= count;
    bool ends = count && !run->left; /* a gap follows each id but the run's last */
    uint64_t id = run->id, step = (uint64_t)1 << width, low_bits = 0;
    uint32_t low_end = run->low_bit, high_bits = run->high_bits;
    int32_t low_left = 0; /* in `low_bits`, which reach to `low_end` */
    for (const uint64_t *end = ids + (count - ends) * stride; ids != end; ids += stride) {
        *ids = id;
        if ((low_left -= (int32_t)width) < 0) {
            low_end -= (uint32_t)low_left + width;
            low_bits = peek_low_bits(run, low_end);
            low_end += MOBC_RUN_MAX_LOW_WIDTH;
            low_left = (int32_t)(MOBC_RUN_MAX_LOW_WIDTH - width);
        }
        id += take_high_part(run, &high_bits) * step + (low_bits & (step - 1)) + 1;
        low_bits >>= width;
    }
    if (ends)
        *ids = id;
    run->id = id;
    run->low_bit = low_end - (uint32_t)low_left;
    run->high_bits = high_bits;
    return count;
}

void mobc_run_open(mobc_run *run, mobc_reader *in)
{
    *run = (mobc_run){.high_bits = 1};
    uint32_t gaps = mobc_get32(in);
    run->id = mobc_get(in);
    if (gaps) {
        run->low_width = mobc_get32(in);
        if (run->low_width > MOBC_RUN_MAX_LOW_WIDTH || gaps / 8 > mobc_unread(in)) {
            in->bad = true;
            return;
        }
        run->low = mobc_get_bytes(in, (gaps * run->low_width + 7) / 8);
        run->high = in->at;
        run->end = in->end;
        uint32_t ones = 0;
        const uint8_t *at = in->at;
        while (ones < gaps && at < run->end)
            ones += ones_in_byte(*at++);
        in->at = at;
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

    /* The mean gap's highest bit is nearly the best width, and keeps a high part to 3 bits. */
    uint32_t most = mobc_min32(count - 1, room * 8), width = 0;
    for (uint64_t span = ids[most * stride] - ids[0]; most && width < MOBC_RUN_MAX_LOW_WIDTH;
         width++)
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
