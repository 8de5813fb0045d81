#include "base/block.h"

#define BLOCK_ALIGN 8u
/* Half the address space. A measure that gets here stays here. */
#define BLOCK_TOO_LARGE (SIZE_MAX / 2 + 1)

void *mobc_take(mobc_block *block, uint64_t size)
{
    size_t start = block->used, room = BLOCK_TOO_LARGE - start;
    block->used +=
        size < room ? ((size_t)size + BLOCK_ALIGN - 1) & ~(size_t)(BLOCK_ALIGN - 1) : room;
    return block->base ? memset(block->base + start, 0, (size_t)size) : NULL;
}

mobcache_status mobc_sized(const char *rejected, const mobc_block *block, size_t *size,
                           const char **field)
{
    if (field)
        *field = rejected;
    if (rejected || !size)
        return MOBCACHE_INVALID;
    if (block->used >= BLOCK_TOO_LARGE)
        return MOBCACHE_NO_ROOM;
    *size = block->used + BLOCK_ALIGN - 1;
    return MOBCACHE_OK;
}

mobcache_status mobc_block_open(mobc_block *block, void *memory, size_t size)
{
    if (!memory)
        return MOBCACHE_INVALID;
    if (block->used >= BLOCK_TOO_LARGE || size < block->used + BLOCK_ALIGN - 1)
        return MOBCACHE_NO_ROOM;
    block->base = (uint8_t *)memory + (0 - (uintptr_t)memory) % BLOCK_ALIGN;
    block->used = 0;
    return MOBCACHE_OK;
}
