/* Assembly: putting together items that come in fragments.
 *
 * On a lossy link a long item seldom arrives in one broadcast, so its fragments are kept for the
 * next. There are two buffers: the wanted item that has come furthest keeps one, and whatever else
 * passes shares the other. */
#ifndef MOBC_CLIENT_ASSEMBLY_H
#define MOBC_CLIENT_ASSEMBLY_H

#include "client/validity.h"
#include "client/wants.h"

#define MOBC_ASSEMBLIES 2

typedef struct {
    mobc_download download;
    uint8_t *bytes;
    mobc_shape shape;
    mobc_pieces pieces;
} mobc_assembly;

/* `buffers` holds `item_size` bytes for each of the MOBC_ASSEMBLIES. */
void mobc_assemblies_init(mobc_assembly *all, mobc_validity *validity, uint8_t *buffers,
                          uint32_t item_size);

/* Returns the item's assembly, or NULL. */
mobc_assembly *mobc_assemblies_find(mobc_assembly *all, uint64_t id);

/* Returns the assembly that loses least by being given to another item. */
mobc_assembly *mobc_assemblies_spare(mobc_assembly *all, const mobc_wants *wants);

/* Says whether the fragment is part of the broadcast that the assembly last heard. */
bool mobc_assembly_continues(const mobc_assembly *self, const mobc_heard *heard,
                             const mobc_piece *piece);

/* Turns to the fragment's broadcast, keeping the earlier fragments if they are of its value. */
void mobc_assembly_begin(mobc_assembly *self, const mobc_heard *heard, const mobc_piece *piece);

/* Adds a fragment of that broadcast, and says whether the item is now whole. */
bool mobc_assembly_add(mobc_assembly *self, const mobc_piece *piece);

#endif
