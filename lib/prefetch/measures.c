#include "prefetch/measures.h"

float mobc_seconds_since(const mobcache_client *client, uint32_t beat)
{
    return (float)(mobc_beats(client->clock.now) - beat) * MOBC_BEAT_S;
}

float mobc_clamp(float value, float low, float high)
{
    return value > high ? high : value > low ? value : low;
}

float mobc_validation_s(const mobcache_client *client)
{
    return (float)mobc_radio_period(client) * 0.5e-6f;
}
