/* What auto's choices cost and gain. It seeks the least product of energy and delay, so a second
 * saved is worth the joules that the client has lately spent for each second that it waited. */
#ifndef MOBC_LEDGER_H
#define MOBC_LEDGER_H

#include <mobcache/prefetch.h>

#include "prefetch/forecast.h"
#include "prefetch/measures.h"

/* The usual MTU. */
#define MOBC_FRAME_BYTES 1200

typedef struct {
    /* The radio, from the config: */
    float byte_s; /* on the downlink */
    float rx_w, wake_j, request_j;
    bool by_stretch;
    float loss;
    float thrift; /* what is left of a second's worth as the battery falls */

    /* Sums over the recent queries, faded alike: */
    float queries, elapsed_s, spent_j;
    float waited; /* seconds, or stretch */
    /* Means: */
    float fetch_s;     /* a miss's wait, less the item's own air time */
    float update_rate; /* of items taken unseen */
} mobc_ledger;

/* What a fresh copy of an item would bring. */
typedef struct {
    float chance;     /* that the next query is for it */
    float use;        /* the chance that it arrives, and is queried before it changes */
    float download_j; /* to take it */
    float miss_j;     /* to fetch it on demand instead */
    float haste_j;    /* the worth of the wait that a hit saves */
} mobc_prospect;

void mobc_ledger_start(mobc_ledger *ledger, const mobcache_auto_config *config);
void mobc_ledger_keep(mobc_ledger *ledger, mobc_keeper *keeper);

/* Fades the sums, for a query that comes `gap_s` after the last. */
void mobc_ledger_query(mobc_ledger *ledger, float gap_s);
/* Counts a wait for an item that is `air_s` long. */
void mobc_ledger_wait(mobc_ledger *ledger, float wait_s, float air_s);
/* The joules that waiting so long for such an item is worth. */
float mobc_ledger_price(const mobc_ledger *ledger, float wait_s, float air_s);
/* The chance that an item so long is heard whole. */
float mobc_ledger_whole(const mobc_ledger *ledger, float air_s);
/* To wake and receive for so long. */
float mobc_ledger_listen_j(const mobc_ledger *ledger, const mobcache_client *client, float air_s);

mobc_prospect mobc_ledger_appraise(const mobc_ledger *ledger, const mobcache_client *client,
                                   const mobc_forecast *forecast, const mobc_record *record);

static inline float mobc_air_s(const mobc_record *record)
{
    return (float)(8 + record->air_code % 8) * (float)(1u << record->air_code / 8) * 1e-6f;
}

static inline bool mobc_saves_energy(const mobc_prospect *prospect)
{
    return prospect->use * prospect->miss_j >= prospect->download_j;
}

/* A copy with less than one chance in a hundred of being used helps nobody. */
static inline bool mobc_saves_time(const mobc_prospect *prospect)
{
    return prospect->haste_j > 0 && prospect->use >= 0.01f;
}

/* In joules. Prefetch pays where this is positive. */
static inline float mobc_net_gain(const mobc_prospect *prospect)
{
    float haste_j = mobc_saves_time(prospect) ? prospect->haste_j : 0;
    return prospect->use * (prospect->miss_j + haste_j) - prospect->download_j;
}

#endif
