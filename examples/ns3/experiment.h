// What a run is given, and what it counts.
#ifndef NS3_EXAMPLE_EXPERIMENT_H
#define NS3_EXAMPLE_EXPERIMENT_H

#include "database.h"
#include "link.h"

#include <ns3/abort.h>

struct Settings {
    uint32_t clients = 10;
    uint32_t items = 500;
    uint32_t cacheItems = 100;
    double duration = 600;
    double queryInterval = 1;
    double updateInterval = 1;
    bool roam = true;
    bool bootQuery = false;
    bool doze = true;
    bool catchup = true;
    bool hideUpdates = false;
};

// Each is summed over the clients, except `lastBootUs`.
struct Totals {
    uint64_t answered = 0, hits = 0, timeouts = 0, stale = 0, delayUs = 0;
    uint64_t returns = 0; // to within range
    uint64_t uplinkSent = 0, uplinkHeard = 0;
    uint64_t booted = 0, lastBootUs = 0; // the answers to boot queries
    uint64_t askedListenUs = 0;          // for which the library wanted the receiver on
    double onSeconds = 0;                // for which ns-3 had it on
    std::optional<double> joules;
};

struct Experiment {
    Settings settings;
    Link link;
    Database database;
    Totals totals;
};

inline void Require(mobcache_status status)
{
    NS_ABORT_MSG_IF(status != MOBCACHE_OK, mobcache_strerror(status));
}

#endif
