/* What befalls whole cells and devices. */
#include "faults/world.h"

static device *any_device(void)
{
    return &world.devices[below(world.device_count)];
}

static cell *any_cell(void)
{
    return &world.cells[below(world.cell_count)];
}

static void sleep_until(device *self, uint64_t time)
{
    NARRATE("device %d sleeps until %llu\n", device_number(self), (unsigned long long)time);
    self->asleep_until = time;
    self->poll_at = world.now;
    self->listen_from = MOBCACHE_NEVER;
}

static void sleep_a_while(void)
{
    device *self = any_device();
    sleep_until(self, after_about(world.period_us * PICK(1, 5, 30)));
    TALLY(sleeps);
}

/* Wakes for the last IR that reaches back to the last one heard, or for one on either side. */
static void sleep_to_the_edge(void)
{
    device *self = any_device();
    const mobcache_server_config *config = &self->cell->config;
    uint64_t intervals = config->window + below(3) - 1;
    uint64_t edge = self->heard_ir_at + intervals * config->interval_us;
    sleep_until(self, edge - earlier(edge, PICK(0, 1, world.period_us / 4)));
    TALLY(sleeps_to_the_edge);
}

static void step_device_clock(void)
{
    device *self = any_device();
    if (world.max_age_us)
        return;
    NARRATE("device %d steps its clock\n", device_number(self));
    /* An arrival time must be from a clock that has not stepped back since. */
    device_drain(self);
    clock_step(&self->clock);
}

static void step_cell_clock(void)
{
    cell *self = any_cell();
    /* A radio keeps its slots and off-times by the server's clock. */
    if (world.max_age_us || world.link != LINK_PLAIN)
        return;
    NARRATE("cell %d steps its clock\n", (int)(self - world.cells));
    clock_step(&self->clock);
    self->poll_at = world.now;
}

static void hand_over(void)
{
    device *self = any_device();
    cell *next = any_cell();
    NARRATE("device %d moves to cell %d\n", device_number(self), (int)(next - world.cells));
    world.tally->handovers += next != self->cell;
    self->cell = next;
}

static void stall_cell(void)
{
    cell *self = any_cell();
    self->stalled_until = after_about(world.period_us * PICK(1, 4, 20));
    TALLY(stalls);
}

/* Each cell may yet have to restart twice: for an epoch that it is behind on, and for this. */
static bool senders_are_left(void)
{
    return world.runs + 2 * MAX_CELLS <= MAX_RUNS &&
           world.highest_epoch - world.lowest_epoch < MAX_RUNS;
}

/* It may come back from a checkpoint, behind where it was. */
static void restart_cell(void)
{
    if (!senders_are_left())
        return;
    if (world.has_nonces) {
        database_new_epoch(false);
        return;
    }
    cell *self = any_cell();
    uint32_t behind = (uint32_t)earlier(self->position, PICK(0, 0, 1, 10));
    cell_start(self, self->position - behind);
    TALLY(restarts);
}

static void lose_history(void)
{
    if (senders_are_left() && one_in(3))
        database_new_epoch(false);
}

/* The rest of these silence a client for long, so they are rare enough to leave time between. */
static bool is_rare_turn(void)
{
    return below(80 * world.period_us) < world.mishap_gap_us * 10;
}

static void return_in_lower_epoch(void)
{
    if (senders_are_left() && is_rare_turn())
        database_new_epoch(true);
}

static void meet_stray(void)
{
    if (senders_are_left() && is_rare_turn())
        stray_visit(any_device());
}

static void switch_cell_off(void)
{
    cell *self = any_cell();
    if (!is_rare_turn())
        return;
    self->off_until = after_about(world.period_us * PICK(3, 10, 60));
    /* A server that is polled late twice in a row hands frames over earlier, by up to a slot. */
    self->downlink.link.lead_us = self->downlink.link.slot_us;
    NARRATE("cell %d is off until %llu\n", cell_number(self), (unsigned long long)self->off_until);
    TALLY(outages);
}

static void deafen_cell(void)
{
    cell *self = any_cell();
    if (!is_rare_turn())
        return;
    self->deaf_until = after_about(world.period_us * PICK(5, 30));
    NARRATE("cell %d is deaf until %llu\n", cell_number(self),
            (unsigned long long)self->deaf_until);
    TALLY(deaf_spells);
}

static void congest_cell(void)
{
    cell *self = any_cell();
    if (world.now < self->congested_until || !is_rare_turn())
        return;
    NARRATE("cell %d's downlink starts to queue\n", cell_number(self));
    self->congested_since = world.now;
    self->congested_until = after_about(world.period_us * PICK(5, 30));
    TALLY(congestions);
}

static void replay_recording(void)
{
    if (!is_rare_turn())
        return;
    air_replay(any_device());
    TALLY(replays);
}

static void change_neighbour(void)
{
    device *self = any_device();
    self->neighbour = one_in(2) ? any_cell() : NULL;
}

static void fail_item(void)
{
    world.failing_id = truth_id(database_pick_item());
    world.failing_until = after_about(world.period_us * PICK(5, 30));
    TALLY(failing_items);
}

static void press_key(void)
{
    device *self = any_device();
    application_search(self, one_in(4) ? MOBCACHE_SEARCH_START_OVER : 0);
}

/* A cheap oscillator's rate moves with its temperature. */
static void warm_device(void)
{
    device *self = any_device();
    if (self->config.drift_ppm) {
        device_drain(self);
        clock_set_drift(&self->clock, self->config.drift_ppm * 2 / 3);
    }
}

static void reboot_device(void)
{
    device *self = any_device();
    if (one_in(2))
        flash_save(self);
    device_reboot(self);
}

static void reboot_at_next_gap(void)
{
    device *self = any_device();
    self->reboots_at_gap = true;
    self->gaps = device_stats(self).gaps;
}

static void save_device(void)
{
    flash_save(any_device());
}

static void restore_live_device(void)
{
    flash_restore(any_device());
}

static void read_gauge(void)
{
    device *self = any_device();
    REQUIRE(mobcache_client_set_battery(self->client, below(MOBCACHE_PPM + 1)) == MOBCACHE_OK);
    self->poll_at = world.now;
}

void mishap_strike(void)
{
    static void (*const kinds[])(void) = {
        sleep_a_while,       sleep_a_while,    sleep_to_the_edge,
        step_device_clock,   step_cell_clock,  hand_over,
        hand_over,           stall_cell,       restart_cell,
        lose_history,        reboot_device,    save_device,
        restore_live_device, read_gauge,       return_in_lower_epoch,
        meet_stray,          switch_cell_off,  deafen_cell,
        congest_cell,        replay_recording, change_neighbour,
        fail_item,           press_key,        warm_device,
        reboot_at_next_gap,
    };
    uint32_t kind = below(COUNT(kinds));
    if (world.mishaps >> kind & 1)
        kinds[kind]();
}
