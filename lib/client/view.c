#include "client/view.h"

void mobc_rebase(mobc_ticks *time)
{
    *time -= mobc_min32(*time, MOBC_REBASE_TICKS);
}

uint32_t mobc_source_of(const mobc_header *header)
{
    return (header->sender + header->epoch * 0x9e3779b1u) << 1 | 1;
}
