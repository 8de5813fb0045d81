#include "seal/counter.h"

#define TICKER_TICK_US (MOBC_US_PER_S / MOBC_TICKS_PER_SECOND)
#define TICKER_MAX_TICK (MOBC_SEAL_MAX_COUNTER >> MOBC_SEAL_GATEWAY_BITS)
/* How far a burst of frames, and the stored limit, may run ahead of the gateway's time. */
#define TICKER_LEAD MOBC_TICKS_PER_SECOND

/* The starts of 2025 and of 2080. The ticks last until 2094, so a clock that was once wrong by any
 * amount leaves at least 14 years of them. */
#define TICKER_ORIGIN_US UINT64_C(1735689600000000)
#define TICKER_HORIZON_US UINT64_C(3471292800000000)

/* The monotonic clock is slowed by one part in this many. A fast crystal then cannot carry the
 * gateway's time ahead of the wall clock. */
#define TICKER_SLOWING 1024u

uint64_t mobc_ticker_read_wall(const mobcache_seal_server_config *config)
{
    uint64_t wall_us = config->wall_clock(config->user);
    if (wall_us < TICKER_ORIGIN_US || wall_us >= TICKER_HORIZON_US)
        return 0;
    return wall_us - TICKER_ORIGIN_US;
}

bool mobc_ticker_is_before_horizon(uint64_t tick)
{
    return tick < (TICKER_HORIZON_US - TICKER_ORIGIN_US) / TICKER_TICK_US;
}

static void ticker_follow_wall(mobc_ticker *ticker, const mobcache_seal_server_config *config)
{
    uint64_t wall_us = mobc_ticker_read_wall(config);
    mobc_raise_to(&ticker->time_us, wall_us);
    ticker->lead_s = (uint32_t)((ticker->time_us - wall_us) / MOBC_US_PER_S);
}

void mobc_ticker_start(mobc_ticker *ticker, const mobcache_seal_server_config *config)
{
    uint64_t stored = config->counter >> MOBC_SEAL_GATEWAY_BITS;
    /* The limit was stored TICKER_LEAD ahead of the time. Starting from the limit itself would
     * let a gateway that restarts again and again run away from the wall clock. */
    uint64_t then = stored - mobc_min(stored, TICKER_LEAD);
    *ticker = (mobc_ticker){.time_us = then * TICKER_TICK_US, .used = stored, .limit = stored};
    mobc_clock_read(&ticker->clock, config->clock, config->user);
    ticker_follow_wall(ticker, config);
}

uint64_t mobc_ticker_now(mobc_ticker *ticker, const mobcache_seal_server_config *config)
{
    uint64_t before_us = ticker->clock.now;
    mobc_clock_read(&ticker->clock, config->clock, config->user);
    uint64_t after_us = ticker->clock.now;
    /* Each reading is divided alone, so that the rounding of many short steps does not add up. */
    ticker->time_us +=
        (after_us - after_us / TICKER_SLOWING) - (before_us - before_us / TICKER_SLOWING);
    ticker_follow_wall(ticker, config);
    return ticker->time_us / TICKER_TICK_US;
}

mobcache_status mobc_ticker_take(mobc_ticker *ticker, const mobcache_seal_server_config *config,
                                 uint64_t *tick)
{
    uint64_t now = mobc_ticker_now(ticker, config);
    uint64_t next = mobc_max(ticker->used + 1, now);
    if (next > TICKER_MAX_TICK)
        return MOBCACHE_TOO_LARGE;
    if (next > now + TICKER_LEAD)
        return MOBCACHE_BUSY;
    if (next > ticker->limit) {
        uint64_t limit = mobc_min(now + TICKER_LEAD, TICKER_MAX_TICK);
        if (config->save(config->user, mobc_ticker_last_counter(limit)) != MOBCACHE_OK)
            return MOBCACHE_IO;
        ticker->limit = limit;
    }
    *tick = ticker->used = next;
    return MOBCACHE_OK;
}
