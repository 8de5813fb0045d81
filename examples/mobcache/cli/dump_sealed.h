/* The envelope of a sealed frame, as in doc/reference/seal-format.md. */
#ifndef CLI_DUMP_SEALED_H
#define CLI_DUMP_SEALED_H

#include "keys/key_file.h"

/* Whether the frame has the first bits and the length of a sealed frame, and no valid CRC. */
bool dump_is_sealed(const uint8_t *frame, size_t size);

/* Prints the frame's header. With `keys`, it also opens the frame in place and explains it, and
 * returns false if the frame does not open or is damaged inside. */
bool dump_sealed_frame(uint8_t *frame, size_t size, const key_file *keys);

#endif
