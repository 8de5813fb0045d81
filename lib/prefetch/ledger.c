#include "prefetch/ledger.h"

#define LEDGER_FADE (1 - 1.0f / 256)
#define LEDGER_REQUEST_BYTES 16
/* How many queries ahead a copy can be counted on to be of use: as many as have been, within these
 * bounds. */
#define LEDGER_LEAST_HORIZON 64u
#define LEDGER_MOST_HORIZON 4096u

void mobc_ledger_start(mobc_ledger *ledger, const mobcache_auto_config *config)
{
    float uplink_s =
        LEDGER_REQUEST_BYTES * 8 / (float)mobc_default(config->uplink_bits_per_second, 14400);
    *ledger = (mobc_ledger){
        .byte_s = 8 / (float)mobc_default(config->downlink_bits_per_second, 100000),
        .rx_w = (float)mobc_default(config->rx_uw, 200000) * 1e-6f,
        .wake_j = (float)config->wake_uj * 1e-6f,
        .request_j =
            ((float)mobc_default(config->tx_uw, 500000) * uplink_s + (float)config->uplink_uj) *
            1e-6f,
        .by_stretch = config->goal == MOBCACHE_GOAL_STRETCH,
        .thrift = 1,
    };
}

void mobc_ledger_keep(mobc_ledger *ledger, mobc_keeper *keeper)
{
    float *learned[] = {&ledger->queries, &ledger->elapsed_s, &ledger->spent_j,
                        &ledger->waited,  &ledger->fetch_s,   &ledger->update_rate};
    for (uint32_t i = 0; i < MOBC_COUNT(learned); i++)
        *learned[i] = mobc_keep_float(keeper, *learned[i]);
}

void mobc_ledger_query(mobc_ledger *ledger, float gap_s)
{
    ledger->queries = ledger->queries * LEDGER_FADE + 1;
    ledger->elapsed_s = ledger->elapsed_s * LEDGER_FADE + gap_s;
    ledger->spent_j *= LEDGER_FADE;
    ledger->waited *= LEDGER_FADE;
}

void mobc_ledger_wait(mobc_ledger *ledger, float wait_s, float air_s)
{
    ledger->waited += ledger->by_stretch ? wait_s / air_s : wait_s;
}

float mobc_ledger_price(const mobc_ledger *ledger, float wait_s, float air_s)
{
    if (!(ledger->waited > 0))
        return 0;
    float wait = ledger->by_stretch ? wait_s / air_s : wait_s;
    return wait * ledger->thrift * ledger->spent_j / ledger->waited;
}

float mobc_ledger_listen_j(const mobc_ledger *ledger, const mobcache_client *client, float air_s)
{
    return ledger->wake_j + ledger->rx_w * (air_s + (float)client->config.guard_us * 1e-6f);
}

/* (1 - loss) to the power of the frames, near enough. */
float mobc_ledger_whole(const mobc_ledger *ledger, float air_s)
{
    float more_losses = ledger->loss * air_s / (ledger->byte_s * MOBC_FRAME_BYTES);
    return (1 - ledger->loss) / (1 + more_losses * (1 + more_losses / 2));
}

static float ledger_updates_a_query(const mobc_ledger *ledger, const mobc_record *record)
{
    float rate = record->update_code ? mobc_update_rate(record->update_code) : ledger->update_rate;
    return rate * ledger->elapsed_s / (ledger->queries + 1);
}

mobc_prospect mobc_ledger_appraise(const mobc_ledger *ledger, const mobcache_client *client,
                                   const mobc_forecast *forecast, const mobc_record *record)
{
    float air_s = mobc_air_s(record), chance = mobc_forecast_chance(forecast, record);
    uint32_t horizon = mobc_min32(forecast->queries, LEDGER_MOST_HORIZON) + LEDGER_LEAST_HORIZON;
    float doom = ledger_updates_a_query(ledger, record) + 1 / (float)horizon;

    /* A prefetch needs every frame of one broadcast. A miss gathers them over several. */
    float whole = mobc_ledger_whole(ledger, air_s);
    float download_j = mobc_ledger_listen_j(ledger, client, air_s);
    float saved_s = ledger->fetch_s + air_s - mobc_validation_s(client);
    return (mobc_prospect){
        .chance = chance,
        .use = whole * chance / (chance + doom),
        .download_j = download_j,
        .miss_j = (download_j + ledger->request_j) * (2 - whole),
        .haste_j = saved_s > 0 ? mobc_ledger_price(ledger, saved_s, air_s) : 0,
    };
}
