#include "server/catchups.h"

void mobc_catchups_add(mobc_catchups *catchups, uint64_t since, uint32_t budget)
{
    uint32_t newest = 0;
    for (uint32_t i = 0; i < catchups->count; i++) {
        if (catchups->since[i] == since) {
            catchups->budget[i] = (uint32_t)mobc_max(catchups->budget[i], budget);
            return;
        }
        if (catchups->since[i] > catchups->since[newest])
            newest = i;
    }
    bool is_full = catchups->count == MOBC_MAX_CATCHUPS;
    if (is_full && since > catchups->since[newest])
        return;
    uint32_t place = is_full ? newest : catchups->count++;
    catchups->since[place] = since;
    catchups->budget[place] = budget;
}

void mobc_catchups_clear(mobc_catchups *catchups)
{
    catchups->count = 0;
}

uint64_t mobc_catchups_floor(const mobc_catchups *catchups, const mobc_update_history *history,
                             uint64_t usual, uint64_t most_items)
{
    uint64_t floor = usual;
    for (uint32_t i = 0; i < catchups->count; i++) {
        uint64_t since = catchups->since[i];
        if (since < floor && since >= history->floor &&
            mobc_updates_are_few(history, since, usual, mobc_min(catchups->budget[i], most_items)))
            floor = since;
    }
    return floor;
}

bool mobc_catchups_any_below(const mobc_catchups *catchups, uint64_t floor)
{
    for (uint32_t i = 0; i < catchups->count; i++)
        if (catchups->since[i] < floor)
            return true;
    return false;
}
