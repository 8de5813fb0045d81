/* Writes frames as classic pcap of link type USER0: a direction byte, then the frame. Errors stay
 * in the stream, for whoever closes it. */
#ifndef SIM_CAPTURE_H
#define SIM_CAPTURE_H

#include <stdint.h>
#include <stdio.h>

typedef enum {
    CAPTURE_DOWN,
    CAPTURE_UP
} capture_direction;

void capture_begin(FILE *out);
void capture_frame(FILE *out, uint64_t at_us, capture_direction direction, const uint8_t *frame,
                   size_t size);

#endif
