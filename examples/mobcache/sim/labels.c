#include "sim/labels.h"

label_item *labels_of(const simulation *sim, uint32_t client)
{
    return sim->labels + client * sim->settings.watch;
}

/* Counts the measured changes that lie between what the label shows and `version`. */
static uint32_t changes_until(const simulation *sim, const label_item *label, uint32_t version,
                              double *lag_sum_s)
{
    const item_change *changes = sim->data.items[label->item].changes;
    uint32_t count = 0;
    for (uint32_t i = label->version; i < version; i++) {
        if (changes[i].at_us >= sim->measure_from_us) {
            *lag_sum_s += seconds(sim->now_us - changes[i].at_us);
            count++;
        }
    }
    return count;
}

void labels_show(sim_device *device, label_item *label, uint32_t version)
{
    sim_results *sums = device->sim->results;
    if (version < label->version) {
        sums->stale_answers++;
        return;
    }
    uint32_t seen = changes_until(device->sim, label, version, &sums->mean_lag_s);
    sums->changes_seen += seen;
    sums->changes_due += seen;
    label->version = version;
    label->is_shown = true;
    device->has_news = true;
}

void labels_show_answer(sim_device *device, uint32_t item, const mobcache_answer *answer)
{
    const simulation *sim = device->sim;
    if (!sim->labels || !database_held(&sim->data, item, answer->value, answer->size, 0))
        return;
    label_item *label = labels_of(sim, device->index);
    while (label->item != item)
        label++;
    labels_show(device, label, (uint32_t)greatest(database_version(answer->value), label->version));
}

uint32_t labels_behind(const sim_device *device)
{
    const simulation *sim = device->sim;
    uint32_t behind = 0;
    for (uint32_t i = 0; sim->labels && i < sim->settings.watch; i++) {
        const label_item *label = &labels_of(sim, device->index)[i];
        behind += !label->is_shown || label->version < sim->data.items[label->item].version;
    }
    return behind;
}

void labels_sum_up(const sim_device *device)
{
    const simulation *sim = device->sim;
    double unused_s = 0;
    for (uint32_t i = 0; sim->labels && i < sim->settings.watch; i++) {
        const label_item *label = &labels_of(sim, device->index)[i];
        sim->results->changes_due +=
            changes_until(sim, label, sim->data.items[label->item].version, &unused_s);
    }
    sim->results->behind_at_end += labels_behind(device);
}
