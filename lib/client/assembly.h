/* Assembly: putting together items that come in fragments.
 *
 * On a lossy link a long item seldom arrives in one broadcast, so its fragments are kept for the
 * next. There are two buffers, and when more items than that are wanted they take turns: an item is
 * asked for again only while it has a buffer. It keeps that until it is whole, unless it changes or
 * stops coming, so no item can shut the others out. */
#ifndef MOBC_CLIENT_ASSEMBLY_H
#define MOBC_CLIENT_ASSEMBLY_H

#include "client/validity.h"
#include "client/wants.h"

#define MOBC_ASSEMBLIES 2

typedef struct {
    uint8_t tries_left; /* requests that may yet be made for it before its turn is over */
    uint8_t *bytes;
    mobc_download download;
    mobc_shape shape;
    mobc_pieces pieces;
} mobc_assembly;

/* `buffers` holds `item_size` bytes for each of the MOBC_ASSEMBLIES. */
static inline void mobc_assemblies_init(mobc_assembly *all, mobc_validity *validity,
                                        uint8_t *buffers, uint32_t item_size)
{
    for (mobc_assembly *self = all; self < all + MOBC_ASSEMBLIES; self++, buffers += item_size) {
        self->bytes = buffers;
        mobc_validity_track(validity, &self->download);
    }
}

/* Returns the assembly that was last given to the item, or NULL. */
mobc_assembly *mobc_assemblies_find(mobc_assembly *all, uint64_t id);

/* Returns the item's assembly, giving it one if one is free. With `displace` it may also take the
 * one that has made less progress. Returns NULL if the item must wait its turn. */
mobc_assembly *mobc_assemblies_claim(mobc_assembly *all, const mobc_wants *wants, uint64_t id,
                                     bool displace);

static inline void mobc_assembly_note_asked(mobc_assembly *self)
{
    if (self->tries_left)
        self->tries_left--;
}

/* Says whether the fragment is part of the broadcast that the assembly last heard. */
bool mobc_assembly_continues(const mobc_assembly *self, const mobc_heard *heard,
                             const mobc_piece *piece);

/* Turns to the fragment's broadcast, keeping the earlier fragments if they are of its value. */
void mobc_assembly_begin(mobc_assembly *self, const mobc_heard *heard, const mobc_piece *piece);

/* Adds a fragment of that broadcast, and says whether the item is now whole. */
bool mobc_assembly_add(mobc_assembly *self, const mobc_piece *piece);

#endif
