#include "slip.h"

enum {
    SLIP_END = 0xc0,
    SLIP_ESCAPE = 0xdb,
    SLIP_ESCAPED_END = 0xdc,
    SLIP_ESCAPED_ESCAPE = 0xdd
};

size_t slip_encode(const uint8_t *frame, size_t size, uint8_t *line)
{
    size_t length = 0;
    /* This first END parts the frame from any noise before it. */
    line[length++] = SLIP_END;
    for (size_t i = 0; i < size; i++) {
        if (frame[i] == SLIP_END || frame[i] == SLIP_ESCAPE) {
            line[length++] = SLIP_ESCAPE;
            line[length++] = frame[i] == SLIP_END ? SLIP_ESCAPED_END : SLIP_ESCAPED_ESCAPE;
        } else {
            line[length++] = frame[i];
        }
    }
    line[length++] = SLIP_END;
    return length;
}

static void append(slip_decoder *decoder, uint8_t byte)
{
    if (decoder->size < decoder->capacity)
        decoder->frame[decoder->size++] = byte;
    else
        decoder->damaged = true;
}

size_t slip_decode(slip_decoder *decoder, uint8_t byte)
{
    bool escaped = decoder->escaped;
    decoder->escaped = byte == SLIP_ESCAPE;
    if (byte == SLIP_END) {
        size_t size = decoder->damaged || escaped ? 0 : decoder->size;
        decoder->size = 0;
        decoder->damaged = false;
        return size;
    }
    if (escaped && byte == SLIP_ESCAPED_END)
        append(decoder, SLIP_END);
    else if (escaped && byte == SLIP_ESCAPED_ESCAPE)
        append(decoder, SLIP_ESCAPE);
    else if (escaped)
        decoder->damaged = true;
    else if (byte != SLIP_ESCAPE)
        append(decoder, byte);
    return 0;
}
