#include "prefetch/measures.h"

float mobc_seconds_since(const mobcache_client *client, uint32_t coarse_time)
{
    return (float)(mobc_coarse_time(mobc_client_now(client)) - coarse_time) * MOBC_COARSE_UNIT_S;
}

float mobc_clamp(float value, float low, float high)
{
    return value > high ? high : value > low ? value : low;
}

float mobc_validation_s(const mobcache_client *client)
{
    return (float)mobc_client_period(client) * 0.5e-6f;
}
