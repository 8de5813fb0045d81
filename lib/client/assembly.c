#include "client/assembly.h"

/* An item loses its turn if so many requests in a row bring none of it. */
#define ASSEMBLY_TRIES 4u

mobc_assembly *mobc_assemblies_find(mobc_assembly *all, uint64_t id)
{
    for (mobc_assembly *self = all; self < all + MOBC_ASSEMBLIES; self++)
        if (self->download.id == id)
            return self;
    return NULL;
}

/* Returns zero for an assembly that is free, and else more the more fragments it holds. */
static MOBC_OUTLINE uint32_t assembly_progress(const mobc_assembly *self, const mobc_wants *wants)
{
    bool has_turn =
        self->tries_left && mobc_wants_find(wants, MOBC_WANT_MISSING, self->download.id);
    return has_turn ? self->pieces.heard + 1 : 0;
}

mobc_assembly *mobc_assemblies_claim(mobc_assembly *all, const mobc_wants *wants, uint64_t id,
                                     bool displace)
{
    mobc_assembly *self = mobc_assemblies_find(all, id);
    if (self)
        return self;
    uint32_t first = assembly_progress(&all[0], wants), second = assembly_progress(&all[1], wants);
    if (first && second && !displace)
        return NULL;
    self = second < first ? &all[1] : &all[0];
    mobc_download_reserve(&self->download, id);
    self->pieces.heard = 0;
    self->tries_left = ASSEMBLY_TRIES;
    return self;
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
    bool was_active = self->download.active;
    self->tries_left = ASSEMBLY_TRIES;
    if (!mobc_download_begin(&self->download, heard, piece) || !has_same_shape(self, piece)) {
        memset(&self->pieces, 0, sizeof self->pieces);
        /* An item that has changed may never arrive, so its turn ends with this broadcast. */
        if (was_active)
            self->tries_left = 1;
    }
    self->shape = piece->shape;
}

bool mobc_assembly_add(mobc_assembly *self, const mobc_piece *piece)
{
    if (mobc_pieces_add(&self->pieces, piece->index) && piece->byte_count)
        memcpy(self->bytes + piece->index * piece->shape.piece_size, piece->bytes,
               (size_t)piece->byte_count);
    return self->pieces.whole >= piece->count;
}
