/* Which fragments of a message were heard, in any order. */
#ifndef MOBC_PIECES_H
#define MOBC_PIECES_H

#include "base/util.h"

/* A fragment this far past the first missing one counts as lost. */
#define MOBC_PIECES_AHEAD 512u

typedef struct {
    uint32_t whole; /* every fragment below this index was heard */
    uint32_t heard;
    uint8_t ahead[MOBC_PIECES_AHEAD / 8];
} mobc_pieces;

bool mobc_pieces_needs(const mobc_pieces *pieces, uint32_t index);
/* Notes a fragment, and says whether it was needed. */
bool mobc_pieces_add(mobc_pieces *pieces, uint32_t index);

#endif
