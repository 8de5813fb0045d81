#include "wire/pieces.h"

static bool piece_is_ahead(const mobc_pieces *pieces, uint32_t index)
{
    return pieces->ahead[index % MOBC_PIECES_AHEAD / 8] >> index % 8 & 1;
}

static void flip_piece(mobc_pieces *pieces, uint32_t index)
{
    pieces->ahead[index % MOBC_PIECES_AHEAD / 8] ^= (uint8_t)(1u << index % 8);
}

bool mobc_pieces_needs(const mobc_pieces *pieces, uint32_t index)
{
    return index - pieces->whole < MOBC_PIECES_AHEAD && !piece_is_ahead(pieces, index);
}

bool mobc_pieces_add(mobc_pieces *pieces, uint32_t index)
{
    if (!mobc_pieces_needs(pieces, index))
        return false;
    flip_piece(pieces, index);
    pieces->heard++;
    while (piece_is_ahead(pieces, pieces->whole))
        flip_piece(pieces, pieces->whole++);
    return true;
}
