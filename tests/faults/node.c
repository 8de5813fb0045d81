/* What cells and devices both have: a clock, memory and a transport. */
#include "faults/world.h"

#include <stdlib.h>
#include <string.h>

void fail(const char *cause)
{
    unsigned long long seed = world.seed;
    fflush(stdout);
    fprintf(stderr, "seed %llu: %s\nreplay it with: make replay SEED=%llu\n", seed, cause, seed);
    _Exit(1);
}

uint64_t after_about(uint64_t mean_us)
{
    return mean_us ? world.now + below(2 * mean_us) + 1 : MOBCACHE_NEVER;
}

void clock_start(node_clock *clock)
{
    uint64_t base = one_in(2) ? 0 : roll() >> 1;
    *clock = (node_clock){base, world.now, 1};
    /* The oracle judges the age of frames in true time. */
    if (!world.max_age_us)
        clock_set_drift(clock, PICK(0, 40, 40, 2000, 100000));
}

uint64_t clock_read(const node_clock *clock)
{
    return clock->base +
           (uint64_t)(int64_t)((double)(int64_t)(world.now - clock->since) * clock->rate);
}

void clock_set_drift(node_clock *clock, uint32_t most_ppm)
{
    clock->base = clock_read(clock);
    clock->since = world.now;
    clock->rate = (1e6 + below(2 * most_ppm + 1) - most_ppm) / 1e6;
}

void clock_step(node_clock *clock)
{
    uint64_t step = one_in(4) ? roll() >> 12 : below(8 * world.period_us);
    clock->base += one_in(2) ? step : 0 - earlier(step, clock_read(clock));
    TALLY(clock_steps);
}

uint64_t clock_when(const node_clock *clock, uint64_t reading)
{
    uint64_t now = clock_read(clock);
    if (reading <= now)
        return world.now;
    if (reading - now > UINT64_C(1) << 50)
        return MOBCACHE_NEVER;
    return world.now + (uint64_t)(int64_t)((double)(int64_t)(reading - now - 1) / clock->rate) + 1;
}

void *memory_take(node_memory *memory, size_t size)
{
    size_t offset = below(8);
    uint8_t *block = malloc(offset + size);
    REQUIRE(block && memory->count < MAX_BLOCKS);
    memory->blocks[memory->count++] = memset(block, 0xa5, offset + size);
    return block + offset;
}

void memory_free(node_memory *memory)
{
    while (memory->count)
        free(memory->blocks[--memory->count]);
}

bool transport_is_busy(uint64_t *busy_until)
{
    if (world.now >= *busy_until && one_in(world.odds.busy))
        *busy_until = after_about(one_in(16) ? earlier(world.period_us, 50000) : 500);
    world.tally->busy_sends += world.now < *busy_until;
    return world.now < *busy_until;
}
