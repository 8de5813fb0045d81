/* The storm mixes faults, so only loose bounds hold after it. A trial puts one device, in whatever
 * state the storm left it, through one lasting fault. It measures the listening and the requests
 * meanwhile, and the time to the answer, against the table in doc/reference/consistency.md. */
#include "faults/seals.h"

enum {
    /* Before it searches, a client misses five reports, and its requests have yet to back off. */
    FIRST_REQUESTS = 12,
    FIRST_SEARCHES = 8,
    /* By default a client listens for this long, and then for under 1% of the time. */
    ALLOWANCE_S = 90 + 64,
    /* A client that trusts its clock wakes for at least one report in so many. */
    HOLDOVER_REPORTS = 512,
    FULL_CELL_INTERVALS = 60,
    STEADY_QUERIES = 10,
    BATCH_PERIODS = 400
};

typedef struct {
    device *subject;
    uint64_t interval_us, search_us; /* the latter is the most that one search lasts */
    uint64_t started_at, listened_us, requests;
} trial;

static void require_within(const char *cause, uint64_t measured, uint64_t bound)
{
    NARRATE("%llu against a bound of %llu\n", (unsigned long long)measured,
            (unsigned long long)bound);
    if (measured > bound)
        fail(cause);
}

/* Queries an item that does not exist, so that any link carries the answer in one frame. */
static void ask_for_absent_item(device *subject, uint32_t number)
{
    uint64_t id = truth_id(truth.item_count + number);
    application_invalidate(subject, id);
    application_ask(subject, &id, 1, 0);
    subject->poll_at = world.now;
}

/* A cell answers a request with priority at once, and sends every schedule that it announces, only
 * if its reports leave it time. */
static bool has_idle_air(const cell *self)
{
    uint64_t rate =
        self->config.link ? self->config.link->bits_per_second : self->config.bits_per_second;
    if (self->downlink.link.slot_us || self->downlink.link.duty_cycle_ppm)
        return false;
    return !rate || rate * world.period_us / 8 / SECOND / self->config.mtu >= 16;
}

static void require_answer_within(const trial *self, uint32_t left_open, uint64_t bound_us)
{
    uint64_t start = world.now;
    /* The bounds are the client's, and a cell whose reports fill its air may be slow besides. */
    if (!has_idle_air(self->subject->cell))
        bound_us += FULL_CELL_INTERVALS * self->interval_us;
    /* A cheap clock runs slow by up to 2%. */
    bound_us += bound_us / 32;
    while (self->subject->judge.open_count > left_open && world.now - start <= bound_us)
        world_run_until(world.now + later(world.period_us, (world.now - start) / 64));
    if (self->subject->judge.open_count > left_open)
        fail("late: no answer within the bound for a single fault");
}

static void start_measuring(trial *self)
{
    self->started_at = world.now;
    self->listened_us = device_listened_us(self->subject);
    self->requests = self->subject->requests;
}

/* Returns the most searches that fit the time since the start, given the least rests. */
static uint64_t count_searches(const trial *self)
{
    uint64_t count = FIRST_SEARCHES, least_search_us = world.period_us / 2;
    for (uint64_t time = 0; time < world.now - self->started_at; count++)
        time += least_search_us + progress_rest_us(self->subject, time) * 3 / 4 * 31 / 32;
    return count;
}

static void require_cost_within(const trial *self, uint64_t listening_us, uint64_t requests)
{
    require_within("drained: the receiver was on for longer than the bound",
                   device_listened_us(self->subject) - self->listened_us, listening_us);
    require_within("drained: more requests than the bound",
                   self->subject->requests - self->requests, requests);
}

/* Runs through a silence, in which the subject has one query open. */
static void run_silence(trial *self, uint64_t length_us)
{
    ask_for_absent_item(self->subject, 1);
    world_run_until(world.now + length_us);
    /* A search that began while the client took the period to be 4 s may still be under way. */
    uint64_t earlier_us = self->subject->config.period_ms ? 0 : 6 * SECOND;
    /* Each search may follow a probe, and holdover wakes for some reports besides. */
    uint64_t searches = count_searches(self);
    uint64_t listening_us = 2 * searches * self->search_us + length_us / 400;
    if (!self->subject->config.max_rest_s)
        listening_us = earlier(listening_us, 2 * FIRST_SEARCHES * self->search_us +
                                                 ALLOWANCE_S * SECOND + length_us / 100);
    require_cost_within(self, earlier_us + listening_us,
                        FIRST_REQUESTS + 2 * searches +
                            earlier_us / self->subject->cell->config.interval_us);
}

static void try_outage(trial *self)
{
    uint64_t length_us = (uint64_t)world.period_us * PICK(20, 300, 3000, 20000);
    NARRATE("every cell is off for %llu\n", (unsigned long long)length_us);
    for (cell *each = world.cells; each < world.cells + world.cell_count; each++)
        each->off_until = world.now + length_us;
    run_silence(self, length_us);
    require_answer_within(self, 0,
                          progress_finding_us(self->subject, length_us) + 9 * self->interval_us);
    TALLY(outage_trials);
}

/* The cell keeps its times through a fade, so a device with a crystal needs no search to find it.
 */
static void try_fade(trial *self)
{
    device *subject = self->subject;
    uint64_t length_us = (uint64_t)world.period_us * PICK(3, 20, 300);
    NARRATE("device %d is out of range for %llu\n", device_number(subject),
            (unsigned long long)length_us);
    subject->out_of_range_until = world.now + length_us;
    run_silence(self, length_us);
    uint64_t finding_us = progress_finding_us(subject, length_us);
    if (!subject->config.drift_ppm)
        finding_us = earlier(finding_us, HOLDOVER_REPORTS * (uint64_t)world.longest_period_us);
    require_answer_within(self, 0, finding_us + 9 * self->interval_us);
    TALLY(fade_trials);
}

/* The back-off doubles up to 32 intervals and later 64, so requests are 16 apart on average. */
static void try_deaf_cell(trial *self)
{
    uint32_t intervals = PICK(10, 200);
    uint64_t length_us = intervals * (uint64_t)self->subject->cell->config.interval_us;
    NARRATE("no cell hears for %llu\n", (unsigned long long)length_us);
    self->subject->cell->deaf_until = world.now + length_us;
    ask_for_absent_item(self->subject, 1);
    world_run_until(world.now + length_us);
    /* A predictor's requests have a back-off of their own. */
    uint32_t askers = 1u + self->subject->predicts;
    require_within("drained: more requests than the bound",
                   self->subject->requests - self->requests,
                   askers * (FIRST_REQUESTS + intervals / 8));
    require_answer_within(self, 0, 66 * self->interval_us);
    TALLY(deaf_trials);
}

static cell *other_cell(const device *subject)
{
    return &world.cells[subject->cell == world.cells];
}

/* Two cells may report in the same instant here, where real frames would collide. The seal then
 * refuses the second cell's clock frame as a replay, and a bound on age needs that frame. */
static bool can_hear_two_cells(const device *subject)
{
    bool is_sealed = seals_downlink_growth() != 0;
    return world.cell_count > 1 && has_idle_air(subject->cell) &&
           has_idle_air(other_cell(subject)) && !(is_sealed && world.max_age_us);
}

static void try_deaf_neighbour(trial *self)
{
    device *subject = self->subject;
    subject->neighbour = other_cell(subject);
    NARRATE("device %d hears cell %d too\n", device_number(subject),
            cell_number(subject->neighbour));
    subject->dozes = false;
    world_run_until(world.now + below(2 * self->interval_us));
    subject->dozes = true;
    ask_for_absent_item(subject, 1);
    /* It takes until the sixth request if the deaf cell has served the client before. */
    require_answer_within(self, 0, 20 * self->interval_us);
    TALLY(neighbour_trials);
}

static void try_other_history(trial *self)
{
    device *subject = self->subject;
    bool dozes = subject->dozes;
    if (one_in(2)) {
        database_new_epoch(true);
    } else {
        subject->dozes = false;
        if (world.has_nonces || one_in(2))
            stray_visit(subject);
        else
            stray_imitate_cell(subject);
        world_run_until(air_last_landing() + 1);
        subject->dozes = dozes;
    }
    /* The client may first have to miss five IRs, and search. */
    self->interval_us = progress_interval_us(subject);
    ask_for_absent_item(subject, 1);
    require_answer_within(self, 0,
                          11 * self->interval_us + progress_finding_us(subject, 0) +
                              progress_fall_back_us(subject));
    TALLY(history_trials);
}

static void try_failing_item(trial *self)
{
    world.failing_id = truth_id(truth.item_count + 1);
    world.failing_until = MOBCACHE_NEVER;
    ask_for_absent_item(self->subject, 1);
    world_run_until(world.now + below(20 * self->interval_us));
    ask_for_absent_item(self->subject, 2);
    require_answer_within(self, 1, 4 * self->interval_us);
    TALLY(failing_item_trials);
}

/* Runs a series of queries, each of which must be answered without a retry. The receiver may be on
 * for a share of the time only, which a device that had lost the server would exceed. */
static void require_steady_service(trial *self)
{
    start_measuring(self);
    for (uint32_t query = 0; query < STEADY_QUERIES; query++) {
        ask_for_absent_item(self->subject, 1);
        require_answer_within(self, 0, 4 * self->interval_us);
    }
    /* A publisher may fill the air, and a device that prefetches may then hear every schedule. */
    if (world.publishes)
        return;
    require_within("drained: the receiver was on for longer than the bound",
                   device_listened_us(self->subject) - self->listened_us,
                   (world.now - self->started_at) / 2);
}

static void try_late_polls(trial *self)
{
    world.most_late_us = world.period_us / 50;
    NARRATE("every cell is polled up to %u late\n", world.most_late_us);
    /* The server learns how late it is, and the device hears that from an IR. */
    self->subject->dozes = false;
    world_run_until(world.now + 10 * self->interval_us);
    self->subject->dozes = true;
    require_steady_service(self);
    TALLY(late_poll_trials);
}

/* Once the cell has sent what the batch left it to send, the device must be served as before. */
static void try_batch(trial *self)
{
    NARRATE("every item changes\n");
    database_change_all();
    world_run_until(world.now + 12 * self->interval_us);
    for (uint32_t periods = 0; cell_stats(self->subject->cell).backlog; periods++) {
        if (periods == BATCH_PERIODS)
            return; /* Its policies keep the cell busy. */
        world_run_until(after_about(world.period_us));
    }
    require_steady_service(self);
    TALLY(batch_trials);
}

/* Leaves the subject alone in the world, with nothing to ask for and its cell idle. Returns false
 * if the cell's policies keep it busy. */
static bool bring_to_rest(trial *self)
{
    device *subject = self->subject;
    for (device *each = world.devices; each < world.devices + world.device_count; each++)
        if (each != subject)
            each->asleep_until = MOBCACHE_NEVER;
    for (open_watch *watch = subject->judge.watches; watch < subject->judge.watches + MAX_WATCHES;
         watch++) {
        if (watch->item.tag)
            REQUIRE(mobcache_client_unwatch(subject->client, watch->item.id) == MOBCACHE_OK);
        watch->item.tag = 0;
    }
    subject->dozes = false;
    world_run_until(world.now + 3 * self->interval_us);
    for (uint32_t tries = 0; cell_stats(subject->cell).queued; tries++) {
        if (tries == 200)
            return false;
        world_run_until(after_about(world.period_us));
    }
    subject->dozes = !one_in(4);
    return true;
}

void trial_run(void)
{
    device *subject = &world.devices[below(world.device_count)];
    if (!device_has_uplink(subject))
        return;
    trial self = {.subject = subject, .interval_us = progress_interval_us(subject)};
    self.search_us = progress_search_us(subject);
    NARRATE("device %d goes on trial\n", device_number(subject));
    if (!bring_to_rest(&self))
        return;
    start_measuring(&self);
    bool can_fall_back =
        world.has_nonces || subject->config.fall_back_s != MOBCACHE_FALL_BACK_NEVER;
    /* A long item that a publisher keeps sending would hold up the answers. */
    bool is_prompt =
        has_idle_air(subject->cell) && !(world.publishes && (world.has_repair || world.has_stores));
    uint32_t kind = below(8);
    if (kind == 1)
        try_deaf_cell(&self);
    else if (kind == 2 && can_hear_two_cells(subject))
        try_deaf_neighbour(&self);
    else if (kind == 3 && can_fall_back && truth_has_room())
        try_other_history(&self);
    else if (kind == 4 && subject->config.max_pending > 1)
        try_failing_item(&self);
    else if (kind == 5)
        try_fade(&self);
    else if (kind == 6 && is_prompt)
        try_late_polls(&self);
    else if (kind == 7 && is_prompt && truth_has_room())
        try_batch(&self);
    else
        try_outage(&self);
}
