/* Ways to spend less energy on prefetch. Left alone, a client refreshes every invalid entry that it
 * hears on the air; these choose the ones that are worth it.
 *
 * The schemes exclude each other, except that a VP with MOBCACHE_VP_MARK_NEVER may be attached
 * beside another. If both then evict, the one attached last decides what is evicted, and the other
 * does all the rest of its work. They learn of the battery from `mobcache_client_set_battery`, and
 * what they learn is part of a snapshot.
 */
#ifndef MOBCACHE_PREFETCH_H
#define MOBCACHE_PREFETCH_H

#include <mobcache/client.h>

MOBCACHE_BEGIN_DECLS

typedef struct mobcache_par_config {
    uint32_t struct_size;
    uint32_t alpha_ppm; /* the weight of the newest cycle: under 100%; default 20% */
    uint32_t beta_ppm;  /* the most prefetches for each access; default 200% */
    uint32_t delta;     /* the most accessed entries, which are prefetched regardless; default 0 */
    uint32_t cycle_s;   /* up to 2^24; default 3600 */
    uint32_t below_ppm; /* the charge at or below which PAR is on; default any */
} mobcache_par_config;

enum {
    MOBCACHE_PAR_BY_BATTERY = 0,
    MOBCACHE_PAR_ON = 1,
    MOBCACHE_PAR_OFF = 2 /* prefetch everything, but keep counting */
};

/* Sets `*size` to the bytes that PAR needs: 8 for each entry of the cache. */
MOBCACHE_API mobcache_status mobcache_par_size(const mobcache_client *client,
                                               const mobcache_par_config *config, size_t *size,
                                               const char **field);

/* Attaches PAR, the prefetch-access ratio, which stops refreshing the entries that are prefetched
 * far more often than they are used. An IR then costs up to O(cache_items). */
MOBCACHE_API mobcache_status mobcache_par_attach(mobcache_client *client, void *memory, size_t size,
                                                 const mobcache_par_config *config);

/* Takes a MOBCACHE_PAR_ value, which holds from the next IR. Errors: MOBCACHE_NOT_FOUND without
 * PAR. */
MOBCACHE_API mobcache_status mobcache_par_set_mode(mobcache_client *client, uint32_t mode);

/* What VP knows of an entry. */
typedef struct mobcache_estimates {
    uint32_t struct_size; /* set by the library */
    uint32_t size;        /* nominal */
    uint64_t id;
    float access_rate;  /* a, in queries a second */
    float update_rate;  /* u, as the server reports it */
    float fetch_s;      /* f, what a miss waits */
    float validation_s; /* v, what a hit waits */
} mobcache_estimates;

/* Says what prefetching an entry is worth; zero, less or NaN is nothing. `estimates` is valid until
 * the call returns. It must not call the client. */
typedef float (*mobcache_value_fn)(void *user, const mobcache_estimates *estimates);

/* What a scheme tries to improve. */
enum {
    MOBCACHE_GOAL_DELAY = 0,
    MOBCACHE_GOAL_STRETCH = 1, /* delay over size: small items should come sooner */
    MOBCACHE_GOAL_HITS = 2     /* for VP alone, which then ranks by access rate: SIMP-k */
};

/* How VP sets the number of entries that it marks. */
enum {
    MOBCACHE_VP_MARK_FIXED = 0,
    MOBCACHE_VP_MARK_FOR_LIFE = 1,  /* AVP_T: as many as let the battery last `target_life_s` */
    MOBCACHE_VP_MARK_BY_CHARGE = 2, /* AVP_P: `marks`, falling to a tenth as the battery does */
    MOBCACHE_VP_MARK_NEVER = 3      /* it only evicts, and may be attached beside PAR or auto */
};

enum {
    MOBCACHE_VP_EVICT = 1 /* evict by value too, in place of the client's policy */
};

typedef struct mobcache_vp_config {
    uint32_t struct_size;
    uint32_t marks;   /* N_p, or where AVP_T starts; default a quarter of cache_items */
    uint32_t goal;    /* a MOBCACHE_GOAL_ value */
    uint32_t marking; /* a MOBCACHE_VP_MARK_ value */
    uint32_t flags;   /* MOBCACHE_VP_ bits */
    /* Required for AVP_T, up to 2^27. It counts from the first reading of the battery, and afresh
     * from each recharge of over 15%. */
    uint32_t target_life_s;
    mobcache_value_fn value; /* optional: takes the place of `goal` */
    void *user;              /* passed to it */
} mobcache_vp_config;

/* Sets `*size` to the bytes that VP needs: 20 for each entry of the cache. */
MOBCACHE_API mobcache_status mobcache_vp_size(const mobcache_client *client,
                                              const mobcache_vp_config *config, size_t *size,
                                              const char **field);

/* Attaches VP, value-based prefetch, which refreshes only the entries of greatest value,
 * a * (f * a / (a + u) - v), and never one whose value is negative. An IR then costs up to
 * O(cache_items). */
MOBCACHE_API mobcache_status mobcache_vp_attach(mobcache_client *client, void *memory, size_t size,
                                                const mobcache_vp_config *config);

/* The radio's costs. Only their ratios matter, and the defaults are the papers'. */
typedef struct mobcache_auto_config {
    uint32_t struct_size;
    uint32_t goal;                     /* MOBCACHE_GOAL_DELAY or MOBCACHE_GOAL_STRETCH */
    uint32_t downlink_bits_per_second; /* default 100,000 */
    uint32_t uplink_bits_per_second;   /* default 14,400 */
    uint32_t rx_uw;                    /* microwatts while the receiver is on; default 0.2 W */
    uint32_t tx_uw;                    /* while sending; default 0.5 W */
    uint32_t wake_uj;                  /* microjoules each time that the receiver comes on */
    uint32_t uplink_uj;                /* for each frame sent */
} mobcache_auto_config;

/* Each count is of cached entries, and is an N_p: it includes those of the one before. */
typedef struct mobcache_auto_stats {
    uint32_t struct_size;
    uint32_t saving_point;  /* prefetching these saves energy */
    uint32_t chosen;        /* these are worth their energy, and are prefetched */
    uint32_t helping_point; /* beyond these, prefetching saves no time either */
    uint32_t listen;        /* the MOBCACHE_LISTEN_ value in force */
    uint32_t reserved;
} mobcache_auto_stats;

/* Sets `*size` to the bytes that auto needs: 2 KiB, and 48 for each entry of the cache, counting at
 * least 128 entries. */
MOBCACHE_API mobcache_status mobcache_auto_size(const mobcache_client *client,
                                                const mobcache_auto_config *config, size_t *size,
                                                const char **field);

/* Attaches auto, the scheme to choose. It seeks the least product of energy and delay, and leans
 * toward energy as the battery falls. It takes items off the air, cached or not, asks ahead for
 * invalid ones, and overrides the client's `eviction` and `listen`. An IR then costs up to
 * O(cache_items). */
MOBCACHE_API mobcache_status mobcache_auto_attach(mobcache_client *client, void *memory,
                                                  size_t size, const mobcache_auto_config *config);

/* Tells auto what share of frames the link is losing, from 0 to MOBCACHE_PPM; until then, none.
 * Errors: MOBCACHE_NOT_FOUND without auto. */
MOBCACHE_API mobcache_status mobcache_auto_set_loss(mobcache_client *client, uint32_t loss_ppm);

/* Fills `*stats` with its estimates as they stand. O(cache_items). Errors: MOBCACHE_NOT_FOUND
 * without auto. */
MOBCACHE_API mobcache_status mobcache_auto_get_stats(const mobcache_client *client,
                                                     mobcache_auto_stats *stats);

MOBCACHE_END_DECLS

#endif
