/* What each label shows, and how far that lags behind the database. */
#ifndef SIM_LABELS_H
#define SIM_LABELS_H

#include "sim/engine.h"

struct label_item {
    uint32_t item;
    uint32_t version; /* that is shown */
    bool is_shown;
};

/* A client's --watch items. */
label_item *labels_of(const simulation *sim, uint32_t client);

/* Shows a version, and counts each change up to it as seen. Going back counts as stale. */
void labels_show(sim_device *device, label_item *label, uint32_t version);

/* Shows an answer to a query, unless the label has a later value already. */
void labels_show_answer(sim_device *device, uint32_t item, const mobcache_answer *answer);

/* How many of its items are not at their last value. Zero for any other workload. */
uint32_t labels_behind(const sim_device *device);

/* Counts what the label has not seen, once it has ended. */
void labels_sum_up(const sim_device *device);

#endif
