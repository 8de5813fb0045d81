#include "sim/labels.h"
#include "sim/policy.h"

#include <stdlib.h>

/* The broken client of --ignore-invalidations: any copy will do. */
static bool answer_from_any_copy(sim_device *device, uint32_t tag, uint64_t id)
{
    size_t size = device->sim->client_config.max_item_size;
    uint8_t *value = malloc(size);
    bool cached =
        value && mobcache_client_peek(device->client, id, value, size, &size) == MOBCACHE_STALE;
    mobcache_answer answer = {.tag = tag, .id = id, .size = (uint32_t)size, .value = value};
    if (cached)
        queries_answer(device, &answer);
    free(value);
    return cached;
}

static void ask_client(sim_device *device, uint32_t tag, const client_action *query)
{
    simulation *sim = device->sim;
    uint64_t ids[MAX_QUERY_ITEMS];
    size_t count = 0;
    for (uint32_t i = 0; i < query->count; i++) {
        uint64_t id = database_id(&sim->data, query->items[i]);
        if (!sim->settings.ignore_invalidations || !answer_from_any_copy(device, tag, id))
            ids[count++] = id;
    }
    if (count)
        sim_check(sim, "a query",
                  mobcache_client_query(device->client, tag, ids, count, &sim->query_options));
}

/* A trace's user waits for one answer before wanting the next; a synthetic one does not. */
static uint64_t began_at(const simulation *sim, const client_action *query)
{
    return sim->context.trace ? sim->now_us : query->at_us;
}

void queries_count(simulation *sim, const client_action *query)
{
    if (began_at(sim, query) >= sim->measure_from_us) {
        sim->results->queries += query->count;
        sim->results->query_batches++;
    }
}

void queries_ask(sim_device *device, const client_action *query)
{
    simulation *sim = device->sim;
    uint32_t tag = 0;
    while (device->queries[tag].remaining)
        tag++;
    device->queries[tag] =
        (open_query){began_at(sim, query), sim->now_us, sim->now_us, query->count};
    device->open++;
    queries_count(sim, query);
    if (sim->context.trace) {
        sim->results->mean_lateness_s += seconds(sim->now_us - query->at_us);
        sim->results->trace_span_s = fmax(sim->results->trace_span_s, seconds(query->at_us));
    }
    (sim->scheme->query ? sim->scheme->query : ask_client)(device, tag, query);
}

/* A frame that arrives while a query is open may vouch for it, as of when it was sent. */
void queries_note_frame(sim_device *device, const link_frame *frame)
{
    if (frame->repeated)
        return;
    open_query *query = device->queries;
    for (uint32_t left = device->open; left; query++) {
        if (query->remaining) {
            query->fresh_us = least(query->fresh_us, frame->sent_us);
            left--;
        }
    }
}

static void count_answer(simulation *sim, const open_query *query, uint32_t item,
                         const mobcache_answer *answer)
{
    sim_results *sums = sim->results;
    uint64_t delay_us = sim->now_us - query->began_us;
    double service_s = sim->data.items[item].size * 8.0 / (double)sim->settings.downlink_rate;
    sums->answered++;
    if (answer->status == MOBCACHE_TOO_LARGE) {
        sums->misses++;
        sums->too_large++;
        return;
    }
    sums->misses += (answer->flags & MOBCACHE_ANSWER_MISS) != 0;
    sums->mean_delay_s += seconds(delay_us);
    sums->stretch += seconds(delay_us) / service_s;
    histogram_add(&sim->delays, delay_us);
}

/* Whether "too large" is a right answer. A write may since have made the item smaller. */
static bool is_refusal(const simulation *sim, uint32_t item, const mobcache_answer *answer)
{
    return answer->status == MOBCACHE_TOO_LARGE && sim->data.items[item].refused;
}

void queries_answer(void *user, const mobcache_answer *answer)
{
    sim_device *device = user;
    simulation *sim = device->sim;
    uint32_t item = database_find(&sim->data, answer->id);
    if (answer->tag >= sim->source.max_open || !device->queries[answer->tag].remaining ||
        item == DATABASE_NO_ITEM) {
        sim_fail(sim, "client %u got an answer that it had not asked for", device->index);
        return;
    }
    open_query *query = &device->queries[answer->tag];
    if (answer->status == MOBCACHE_NOT_FOUND)
        sim->results->stale_answers += !database_lacked(&sim->data, item, query->fresh_us);
    else if (!is_refusal(sim, item, answer) && sim_check(sim, "an answer", answer->status))
        sim->results->stale_answers +=
            !database_held(&sim->data, item, answer->value, answer->size, query->fresh_us) ||
            !hot_part_is_right(sim, item, answer, query->fresh_us);
    labels_show_answer(device, item, answer);
    if (query->began_us >= sim->measure_from_us)
        count_answer(sim, query, item, answer);
    if (--query->remaining == 0) {
        device->open--;
        device->idle_since_us = sim->now_us;
    }
}
