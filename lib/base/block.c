#include "base/block.h"

#define BLOCK_ALIGN 8u

void *mobc_take(mobc_block *block, uint64_t size)
{
    uint64_t start = block->used;
    block->used += (size + BLOCK_ALIGN - 1) & ~(uint64_t)(BLOCK_ALIGN - 1);
    return block->base ? memset(block->base + (size_t)start, 0, (size_t)size) : NULL;
}

uint64_t mobc_block_size(const mobc_block *block)
{
    return block->used + BLOCK_ALIGN - 1;
}

mobcache_status mobc_block_open(mobc_block *block, void *memory, size_t size)
{
    if (!memory)
        return MOBCACHE_INVALID;
    if (size < mobc_block_size(block))
        return MOBCACHE_NO_ROOM;
    block->base = (uint8_t *)memory + (0 - (uintptr_t)memory) % BLOCK_ALIGN;
    block->used = 0;
    return MOBCACHE_OK;
}
