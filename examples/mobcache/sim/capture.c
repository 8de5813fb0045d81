#include "sim/capture.h"

#include <mobcache/base.h>

enum {
    PCAP_VERSION_2_4 = 2 | 4 << 16,
    PCAP_LINK_USER0 = 147
};

static void put_words(FILE *out, const uint32_t *words, size_t count)
{
    for (size_t i = 0; i < count * 4; i++)
        fputc((int)(words[i / 4] >> i % 4 * 8 & 0xff), out);
}

void capture_begin(FILE *out)
{
    uint32_t header[] = {0xa1b2c3d4, PCAP_VERSION_2_4, 0, 0, MOBCACHE_MAX_MTU + 1, PCAP_LINK_USER0};
    put_words(out, header, sizeof header / sizeof *header);
}

void capture_frame(FILE *out, uint64_t at_us, capture_direction direction, const uint8_t *frame,
                   size_t size)
{
    uint32_t length = (uint32_t)size + 1;
    uint32_t header[] = {(uint32_t)(at_us / 1000000), (uint32_t)(at_us % 1000000), length, length};
    put_words(out, header, sizeof header / sizeof *header);
    fputc((int)direction, out);
    fwrite(frame, 1, size, out);
}
