#include "base/clock.h"

void mobc_clock_read(mobc_clock *clock, mobcache_clock_fn read, void *user)
{
    uint64_t raw = read(user);
    if (!clock->now)
        clock->now = MOBC_CLOCK_ORIGIN;
    else if (raw > clock->raw) /* Nine years are as good as any longer leap, and cannot wrap. */
        clock->now += mobc_min(raw - clock->raw, MOBC_CLOCK_ORIGIN);
    clock->raw = raw;
}

uint64_t mobc_clock_to_caller(const mobc_clock *clock, uint64_t time)
{
    if (time == MOBCACHE_NEVER)
        return time;
    return time > clock->now ? mobc_after(clock->raw, time - clock->now) : clock->raw;
}
