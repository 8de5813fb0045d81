/* Bit-Sequences on the air.
 *
 * The top sequence has a bit for each id, and each lower one a bit for each mark above it. The same
 * bits go out id by id rather than sequence by sequence: a one for each sequence that marks the id,
 * then a zero. So each frame settles its own range of ids, whichever others are lost, and a client
 * buffers nothing. An edition is the sequences as of one stamp: a head of numbers, then slices. */
#ifndef MOBC_WIRE_BITS_H
#define MOBC_WIRE_BITS_H

#include "wire/frame.h"

#define MOBC_BITS_MAX_IDS (UINT32_C(1) << 26)
/* Halving 2^25 marks, down to none. */
#define MOBC_BITS_MAX_LEVELS 27u

/* The head's numbers, by position. */
enum {
    MOBC_BITS_ID_COUNT,
    MOBC_BITS_STAMP,
    MOBC_BITS_LEVELS,
    MOBC_BITS_STEPS /* from here, how far back each sequence's stamp is, smallest sequence first */
};

typedef struct {
    uint32_t edition;
    bool is_slice;
    uint32_t first; /* a slice's first id, or the position of the frame's first number */
    mobc_reader rest;
} mobc_bits_frame;

bool mobc_bits_open(mobc_bits_frame *bits, mobc_reader body);

/* The ids that a client asks for. */
typedef struct {
    uint64_t lowest, highest;
} mobc_bits_range;

bool mobc_bits_range_open(mobc_bits_range *range, mobc_reader section);

#endif
