#include "prefetch/budget.h"

/* As shares of the target life: how long the gauge is smoothed over, and the effort. */
#define LIFE_GAUGE_MEMORY 0.005f
#define LIFE_EFFORT_MEMORY 0.03f
/* The surplus that takes the effort from none to all: a share of the charge that should be left, so
 * that the end is hit closely, and a little more. */
#define LIFE_BAND_SHARE 0.04f
#define LIFE_BAND_FLOOR 0.005f

static MOBC_OUTLINE float as_share(float value)
{
    return mobc_clamp(value, 0, 1);
}

static MOBC_OUTLINE void start_life(mobc_life_plan *plan, const mobcache_client *client)
{
    plan->start = mobc_share(client->charge_ppm);
    plan->surplus = 0;
    plan->level_ppm = client->charge_ppm;
    plan->start_beat = plan->read_beat = mobc_beats(client->clock.now);
}

/* Steering by the charge, where the paper steers by the power, needs no difference of two readings,
 * which a coarse or noisy gauge would swamp. */
float mobc_life_steer(mobc_life_plan *plan, const mobcache_client *client, uint32_t life_s)
{
    if (!(plan->start > 0))
        start_life(plan, client);
    float lived = mobc_seconds_since(client, plan->start_beat) / (float)life_s;
    float step = mobc_seconds_since(client, plan->read_beat) / (float)life_s;
    float due = plan->start * as_share(1 - lived);
    plan->read_beat = mobc_beats(client->clock.now);
    plan->surplus +=
        (mobc_share(client->charge_ppm) - due - plan->surplus) * step / (step + LIFE_GAUGE_MEMORY);

    float charge = as_share(due + plan->surplus);
    if (mobc_follow_gauge(&plan->level_ppm, (uint32_t)(charge * (float)MOBCACHE_PPM)))
        start_life(plan, client);

    float band = LIFE_BAND_SHARE * due + LIFE_BAND_FLOOR;
    float effort = as_share(plan->steady + plan->surplus / band);
    plan->steady += (effort - plan->steady) * step / (step + LIFE_EFFORT_MEMORY);
    return effort;
}

/* The surplus is left out: the gauge soon tells it again. */
void mobc_life_keep(mobc_life_plan *plan, mobc_keeper *keeper)
{
    plan->start = as_share(mobc_keep_float(keeper, plan->start));
    plan->steady = as_share(mobc_keep_float(keeper, plan->steady));
    plan->level_ppm = mobc_min32(mobc_keep32(keeper, plan->level_ppm), MOBCACHE_PPM);
    plan->start_beat = mobc_keep_beat(keeper, plan->start_beat);
    if (keeper->restoring)
        plan->read_beat = plan->start_beat;
}

uint32_t mobc_tenths_at_charge(uint32_t charge_ppm)
{
    static const uint8_t by_tenth_left[] = {1, 3, 5, 7, 7};
    uint32_t tenth = (mobc_default(charge_ppm, 1) - 1) / (MOBCACHE_PPM / 10);
    return tenth < MOBC_COUNT(by_tenth_left) ? by_tenth_left[tenth] : 10;
}
