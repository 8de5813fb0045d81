#include "client/assembly.h"

void mobc_assemblies_init(mobc_assembly *all, mobc_validity *validity, uint8_t *buffers,
                          uint32_t item_size)
{
    for (mobc_assembly *self = all; self < all + MOBC_ASSEMBLIES; self++, buffers += item_size) {
        self->bytes = buffers;
        mobc_validity_track(validity, &self->download);
    }
}

mobc_assembly *mobc_assemblies_find(mobc_assembly *all, uint64_t id)
{
    for (mobc_assembly *self = all; self < all + MOBC_ASSEMBLIES; self++)
        if (self->download.active && self->download.id == id)
            return self;
    return NULL;
}

/* Returns how many fragments of a wanted item it holds. */
static uint32_t assembly_progress(const mobc_assembly *self, const mobc_wants *wants)
{
    bool wanted =
        self->download.active && mobc_wants_find(wants, MOBC_WANT_MISSING, self->download.id);
    return wanted ? self->pieces.heard : 0;
}

mobc_assembly *mobc_assemblies_spare(mobc_assembly *all, const mobc_wants *wants)
{
    return assembly_progress(&all[1], wants) < assembly_progress(&all[0], wants) ? &all[1]
                                                                                 : &all[0];
}

static bool has_same_shape(const mobc_assembly *self, const mobc_piece *piece)
{
    return memcmp(&self->shape, &piece->shape, sizeof piece->shape) == 0;
}

bool mobc_assembly_continues(const mobc_assembly *self, const mobc_heard *heard,
                             const mobc_piece *piece)
{
    return mobc_download_continues(&self->download, heard) && has_same_shape(self, piece);
}

void mobc_assembly_begin(mobc_assembly *self, const mobc_heard *heard, const mobc_piece *piece)
{
    if (!mobc_download_begin(&self->download, heard, piece) || !has_same_shape(self, piece))
        memset(&self->pieces, 0, sizeof self->pieces);
    self->shape = piece->shape;
}

bool mobc_assembly_add(mobc_assembly *self, const mobc_piece *piece)
{
    if (mobc_pieces_add(&self->pieces, piece->index) && piece->byte_count)
        memcpy(self->bytes + piece->index * piece->shape.piece_size, piece->bytes,
               piece->byte_count);
    return self->pieces.whole >= piece->count;
}
