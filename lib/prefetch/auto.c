/* auto: what to take off the air, what to ask for ahead, what to evict and when to listen. */
#include "base/abi.h"
#include "client/recipe.h"
#include "prefetch/budget.h"
#include "prefetch/ledger.h"

#define AUTO_GAIN (1.0f / 16)
#define AUTO_REPORT_BYTES 32
/* An invalid entry is worth this much of a valid one: it only holds a place. */
#define AUTO_INVALID_SHARE 0.125f
/* A newcomer must be worth this many times what is being evicted. */
#define AUTO_ADMISSION 1.5f
/* Many clients may hold the same invalid entry, and one request serves them all, so each holds back
 * this much. */
#define AUTO_ASK_SHARE 0.125f
/* The server's estimate of an update gap runs short, most of all just after an update. In codes: */
#define AUTO_BIAS_AFTER_UPDATE 7u
#define AUTO_BIAS_OTHERWISE 2u
/* Schedules that may be heard in vain before the client hears only those that it must. */
#define AUTO_VAIN_SCHEDULES 256.0f
/* An item that arrived is taken to have cost at most four tries. */
#define AUTO_LEAST_WHOLE 0.25f
#define AUTO_PRICELESS 1e30f

typedef struct {
    mobc_policy policy;
    mobcache_client *client;
    mobc_forecast *forecast;
    mobc_ledger ledger;
    uint64_t queried_at;
    uint64_t invalidations; /* the client's count, when no entry was left to ask for */
    uint32_t level_ppm;
    float patience_j;    /* what may yet be spent on IRs before the next query */
    float in_vain;       /* schedules heard that offers have not paid for */
    float victim_worth;  /* of the eviction in progress */
    float bar;           /* what evicted entries have been worth */
    uint32_t full_count; /* entries left after the last eviction */
    bool by_bytes;       /* they went for want of bytes, not of entries */
    bool may_ask;        /* there was an IR since the client last thought of asking */
} auto_policy;

static void auto_blend(float *mean, float sample)
{
    *mean = *mean > 0 ? *mean + AUTO_GAIN * (sample - *mean) : sample;
}

static uint8_t auto_air_code(const auto_policy *self, uint32_t size)
{
    float air_us = (float)(size + AUTO_REPORT_BYTES) * self->ledger.byte_s * 1e6f;
    return (uint8_t)mobc_update_code((uint32_t)mobc_clamp(air_us, 0, 4e9f));
}

static mobc_record auto_record(const auto_policy *self, uint32_t entry)
{
    const mobcache_cache *cache = self->client->cache;
    mobc_record record = mobc_forecast_peek(self->forecast, mobc_entry_id(cache, entry));
    if (!record.air_code)
        record.air_code = auto_air_code(self, mobc_entry_nominal_size(cache, entry));
    return record;
}

static mobc_prospect auto_appraise(const auto_policy *self, const mobc_record *record)
{
    return mobc_ledger_appraise(&self->ledger, self->client, self->forecast, record);
}

/* The joules that a valid copy saves with each query, for the room that it takes. */
static float auto_density(const auto_policy *self, const mobc_record *record)
{
    mobc_prospect prospect = auto_appraise(self, record);
    float worth = prospect.chance * (prospect.miss_j + prospect.haste_j);
    return self->by_bytes ? worth / mobc_air_s(record) : worth;
}

static float auto_worth_keeping(void *policy, uint32_t entry)
{
    auto_policy *self = policy;
    const mobcache_client *client = self->client;
    if (mobc_want_find(client, 0, mobc_entry_id(client->cache, entry)))
        return AUTO_PRICELESS;
    bool by_bytes = mobc_cache_count(client->cache) < client->config.cache_items;
    if (by_bytes != self->by_bytes) {
        self->by_bytes = by_bytes;
        self->bar = 0;
        self->victim_worth = AUTO_PRICELESS;
    }
    mobc_record record = auto_record(self, entry);
    float worth = auto_density(self, &record);
    if (!mobc_is_valid(client, entry))
        worth *= AUTO_INVALID_SHARE;
    if (worth < self->victim_worth)
        self->victim_worth = worth;
    return worth;
}

/* A mark says that the entry may be worth asking for once it is invalid. */
static void auto_mark(auto_policy *self, uint32_t entry, const mobc_record *record)
{
    mobc_prospect prospect = auto_appraise(self, record);
    mobc_entry_set(self->client->cache, entry, MOBCACHE_ENTRY_MARKED, mobc_net_gain(&prospect) > 0);
}

/* Asks for invalid entries that a query may want before another client has them sent. False if
 * there are none. */
static bool auto_ask_ahead(auto_policy *self, mobcache_client *client)
{
    const mobc_ledger *ledger = &self->ledger;
    float cost_j = ledger->request_j;
    float queries = (float)mobc_radio_interval(client) * 1e-6f * ledger->queries /
                    (ledger->elapsed_s + MOBC_BEAT_S);
    mobcache_cache *cache = client->cache;
    bool found = false;
    for (uint32_t entry = MOBC_NO_ENTRY;
         (entry = mobc_cache_next(cache, entry)) != MOBC_NO_ENTRY;) {
        if (mobc_is_valid(client, entry) || !mobc_entry_is(cache, entry, MOBCACHE_ENTRY_MARKED))
            continue;
        mobc_record record = auto_record(self, entry);
        mobc_prospect prospect = auto_appraise(self, &record);
        float gain_j = mobc_net_gain(&prospect);
        mobc_entry_set(cache, entry, MOBCACHE_ENTRY_MARKED, gain_j > 0);
        found |= gain_j > 0;
        if (!(gain_j > cost_j))
            continue;
        /* The more that an interval's wait is likely to lose, the likelier the client is to ask. */
        float risk_j = queries * prospect.chance * gain_j / prospect.use;
        float draw = mobc_share(mobc_client_random(client, MOBCACHE_PPM));
        if (draw * cost_j < AUTO_ASK_SHARE * risk_j)
            mobc_client_prefetch(client, mobc_entry_id(cache, entry), false);
    }
    return found;
}

/* To hear a report or a schedule. One that is lost is listened for through a whole frame's time. */
static float auto_notice_j(const auto_policy *self)
{
    const mobc_ledger *ledger = &self->ledger;
    float bytes = AUTO_REPORT_BYTES + ledger->loss * MOBC_FRAME_BYTES;
    return mobc_ledger_listen_j(ledger, self->client, bytes * ledger->byte_s);
}

static bool auto_may_prefetch(const mobcache_client *client)
{
    return !(client->config.flags & MOBCACHE_CLIENT_NO_PREFETCH);
}

static void auto_queried(mobc_policy *policy, mobcache_client *client, uint64_t id, uint32_t entry)
{
    auto_policy *self = (auto_policy *)policy;
    mobc_ledger *ledger = &self->ledger;
    mobc_ledger_query(
        ledger, self->queried_at ? mobc_seconds_since(client, mobc_beats(self->queried_at)) : 0);
    self->queried_at = client->clock.now;
    mobc_forecast_query(self->forecast, id);
    if (entry == MOBC_NO_ENTRY)
        return;

    mobc_record record = auto_record(self, entry);
    if (mobc_is_valid(client, entry))
        mobc_ledger_wait(ledger, mobc_validation_s(client), mobc_air_s(&record));
    auto_mark(self, entry, &record);
}

static void auto_sent(mobc_policy *policy, mobcache_client *client)
{
    mobc_ledger *ledger = &((auto_policy *)policy)->ledger;
    (void)client;
    ledger->spent_j += ledger->request_j;
}

static void auto_note_updates(auto_policy *self, mobc_record *record, const mobc_arrival *arrival)
{
    uint32_t bias = arrival->demanded ? AUTO_BIAS_OTHERWISE : AUTO_BIAS_AFTER_UPDATE;
    uint32_t code = arrival->update_code ? mobc_min32(arrival->update_code + bias, UINT8_MAX) : 0;
    if (!record->update_code && !arrival->demanded)
        self->ledger.update_rate += AUTO_GAIN * (mobc_update_rate(code) - self->ledger.update_rate);
    if (code && record->update_code && record->update_code < UINT8_MAX)
        code = (3u * record->update_code + code + 2) / 4;
    record->update_code = (uint8_t)mobc_default(code, UINT8_MAX);
}

static void auto_stored(mobc_policy *policy, mobcache_client *client, const mobc_arrival *arrival)
{
    auto_policy *self = (auto_policy *)policy;
    mobc_ledger *ledger = &self->ledger;
    mobc_record *record = mobc_forecast_open(self->forecast, arrival->id);
    record->air_code = auto_air_code(self, mobc_entry_nominal_size(client->cache, arrival->entry));
    auto_note_updates(self, record, arrival);

    float air_s = mobc_air_s(record);
    ledger->spent_j += mobc_ledger_listen_j(ledger, client, air_s) /
                       mobc_clamp(mobc_ledger_whole(ledger, air_s), AUTO_LEAST_WHOLE, 1);
    if (arrival->demanded) {
        float waited_s = mobc_seconds_of(arrival->waited_us);
        /* A wait that prefetch could have saved counts half. In full, such waits would make time
         * look cheap, and a client that prefetched little would see no cause to prefetch more. */
        mobc_ledger_wait(ledger, arrival->is_new ? waited_s : waited_s / 2, air_s);
        auto_blend(&ledger->fetch_s, mobc_clamp(waited_s - air_s, MOBC_BEAT_S, waited_s));
    }
    if (self->victim_worth < AUTO_PRICELESS) {
        auto_blend(&self->bar, self->victim_worth);
        self->full_count = mobc_cache_count(client->cache);
    } else if (mobc_cache_count(client->cache) <= self->full_count / 2) {
        self->bar = 0; /* the cache was flushed */
    }
    self->victim_worth = AUTO_PRICELESS;
    auto_mark(self, arrival->entry, record);
}

static void auto_offered(mobc_policy *policy, mobcache_client *client, uint64_t id, uint32_t entry,
                         bool *take)
{
    auto_policy *self = (auto_policy *)policy;
    const mobc_radio *radio = &client->radio;
    if (!auto_may_prefetch(client))
        return;
    if (radio->offer_us) {
        mobc_record *heard = mobc_forecast_open(self->forecast, id);
        heard->airings = (uint8_t)mobc_min32(heard->airings + 1u, UINT8_MAX);
        if (!heard->air_code)
            heard->air_code = (uint8_t)mobc_update_code(radio->offer_us);
    }
    mobc_record record =
        entry == MOBC_NO_ENTRY ? mobc_forecast_peek(self->forecast, id) : auto_record(self, entry);
    if (!record.air_code)
        return;
    mobc_prospect prospect = auto_appraise(self, &record);
    float gain_j = mobc_net_gain(&prospect);
    if (gain_j > 0 &&
        (entry != MOBC_NO_ENTRY || auto_density(self, &record) > AUTO_ADMISSION * self->bar)) {
        *take = true;
        if (radio->offer_us) {
            self->patience_j += gain_j;
            self->in_vain =
                mobc_clamp(self->in_vain - gain_j / auto_notice_j(self), 0, self->in_vain);
        }
    }
}

static void auto_reported(mobc_policy *policy, mobcache_client *client, bool is_ir)
{
    auto_policy *self = (auto_policy *)policy;
    mobc_ledger *ledger = &self->ledger;
    float cost_j = auto_notice_j(self);
    if (client->radio.schedule_at && !client->radio.skips_schedules) {
        cost_j += cost_j - ledger->wake_j;
        self->in_vain++;
    }
    client->radio.skips_schedules = self->in_vain >= AUTO_VAIN_SCHEDULES;
    ledger->spent_j += cost_j;
    self->may_ask |= is_ir;
    self->patience_j -= cost_j;
    if (client->stats.pending && ledger->waited > 0) {
        /* A hit that finds the last IR unheard waits for the next, not for a UIR. */
        float slower_s = (float)mobc_radio_interval(client) * 0.5e-6f - mobc_validation_s(client);
        float usual_s = ledger->fetch_s / 2 + mobc_validation_s(client);
        self->patience_j = ledger->thrift * ledger->spent_j / ledger->queries * slower_s / usual_s;
    }
}

static void auto_plan(mobc_policy *policy, mobcache_client *client, mobcache_wake *wake)
{
    auto_policy *self = (auto_policy *)policy;
    const mobc_radio *radio = &client->radio;
    (void)wake;
    if (self->patience_j < 0) {
        client->config.listen = MOBCACHE_LISTEN_ON_DEMAND;
        return;
    }
    bool shops = !radio->skips_schedules && auto_may_prefetch(client);
    client->config.listen = shops && radio->backlog ? MOBCACHE_LISTEN_ALWAYS : MOBCACHE_LISTEN_IRS;

    /* Not until this round's items are known, or it would ask for one that is about to come. */
    if (!self->may_ask || (shops && (radio->schedule_at || radio->backlog)) ||
        radio->window_count || !auto_may_prefetch(client))
        return;
    self->may_ask = false;
    if (self->invalidations != client->stats.invalidations && !auto_ask_ahead(self, client))
        self->invalidations = client->stats.invalidations;
}

static void auto_gauged(mobc_policy *policy, mobcache_client *client)
{
    auto_policy *self = (auto_policy *)policy;
    mobc_follow_gauge(&self->level_ppm, client->charge_ppm);
    self->ledger.thrift = (float)mobc_tenths_at_charge(self->level_ppm) / 10;
}

static void auto_keep(mobc_policy *policy, mobcache_client *client, mobc_keeper *keeper)
{
    auto_policy *self = (auto_policy *)policy;
    (void)client;
    self->queried_at = mobc_keep_time(keeper, self->queried_at);
    mobc_ledger_keep(&self->ledger, keeper);
    mobc_forecast_keep(self->forecast, keeper);
}

static const mobc_policy_hooks auto_hooks = {
    .role = MOBC_ROLE_AUTO,
    .queried = auto_queried,
    .stored = auto_stored,
    .reported = auto_reported,
    .gauged = auto_gauged,
    .offered = auto_offered,
    .sent = auto_sent,
    .plan = auto_plan,
    .keep = auto_keep,
};

static const char *make_auto(mobc_draft *draft, mobcache_client *client)
{
    if (draft->config.automatic.goal > MOBCACHE_GOAL_STRETCH)
        return "goal";

    draft->marks = true;
    auto_policy *self = mobc_take(&draft->block, sizeof *self);
    mobc_forecast *forecast = mobc_forecast_lay_out(&draft->block, client->config.cache_items);
    if (self) {
        self->forecast = forecast;
        self->client = client;
        self->level_ppm = MOBCACHE_PPM;
        self->victim_worth = AUTO_PRICELESS;
        mobc_ledger_start(&self->ledger, &draft->config.automatic);
        auto_gauged(&self->policy, client);
        mobc_cache_evict_by(client->cache, auto_worth_keeping, self);
    }
    return NULL;
}

static const mobc_recipe auto_recipe = {&auto_hooks, sizeof(mobcache_auto_config), make_auto};

mobcache_status mobcache_auto_size(const mobcache_client *client,
                                   const mobcache_auto_config *config, size_t *size,
                                   const char **field)
{
    return mobc_policy_size(client, config, size, field, &auto_recipe);
}

mobcache_status mobcache_auto_attach(mobcache_client *client, void *memory, size_t size,
                                     const mobcache_auto_config *config)
{
    return mobc_policy_attach(client, memory, size, config, &auto_recipe);
}

mobcache_status mobcache_auto_set_loss(mobcache_client *client, uint32_t loss_ppm)
{
    if (!client || loss_ppm > MOBCACHE_PPM)
        return MOBCACHE_INVALID;
    auto_policy *self = (auto_policy *)mobc_policy_find(client, MOBC_ROLE_AUTO);
    if (!self)
        return MOBCACHE_NOT_FOUND;
    self->ledger.loss = mobc_share(loss_ppm);
    return MOBCACHE_OK;
}

mobcache_status mobcache_auto_get_stats(const mobcache_client *client, mobcache_auto_stats *stats)
{
    if (!client)
        return MOBCACHE_INVALID;
    const auto_policy *self = (const auto_policy *)mobc_policy_find(client, MOBC_ROLE_AUTO);
    if (!self)
        return MOBCACHE_NOT_FOUND;
    mobcache_auto_stats now = {.listen = client->config.listen};
    for (uint32_t entry = MOBC_NO_ENTRY;
         (entry = mobc_cache_next(client->cache, entry)) != MOBC_NO_ENTRY;) {
        mobc_record record = auto_record(self, entry);
        mobc_prospect prospect = auto_appraise(self, &record);
        now.saving_point += mobc_saves_energy(&prospect);
        now.chosen += mobc_net_gain(&prospect) > 0;
        now.helping_point += mobc_saves_energy(&prospect) || mobc_saves_time(&prospect);
    }
    return mobc_export(stats, &now, sizeof now);
}
