/* The client as firmware uses it: catch-up, watches, snapshots, a bound on age, and a slow link.
 * Then the server. */
#include "avr/cell.h"

#include "wire/frame.h"

static uint32_t notices;

static void take_notice(void *node, uint32_t notice, const mobcache_answer *answer)
{
    notices++;
    log_line("notice");
    log_number(notice);
    cell_log_answer(node, answer);
}

static void take_event(void *user, const mobcache_event *event)
{
    (void)user;
    log_line("event");
    log_number(event->kind);
    log_number(event->id);
    log_number(event->flags);
}

static void equip(cell_node *node)
{
    mobcache_catchup_config catchup = {.struct_size = sizeof catchup, .crowd = 70000, .batch = 8};
    mobcache_watches_config watches = {
        .struct_size = sizeof watches, .max_watches = 3, .notice = take_notice, .user = node};
    mobcache_watch_options options = {.struct_size = sizeof options, .unconfirmed_us = 90 * SECOND};
    ATTACH(catchup, node->client, &catchup);
    ATTACH(watches, node->client, &watches);
    for (uint32_t item = 7; item < 10; item++)
        REQUIRE_OK(mobcache_client_watch(node->client, cell_id(item), &options));
}

static void lose_sleep_and_reboot(void)
{
    cell_reset("loss, a gap and a reboot");
    cell.client_config.eviction = MOBCACHE_EVICT_SIEVE;
    cell_start();
    cell_node *node = &cell.nodes[0], *other = &cell.nodes[1];
    mobcache_age_config age = {.struct_size = sizeof age, .max_age_us = 70 * SECOND};
    mobcache_policy_config policy = {.struct_size = sizeof policy, .event = take_event};
    mobcache_publisher_config publisher = {
        .struct_size = sizeof publisher, .max_items = 4, .max_changes = 4};
    ATTACH_TO_SERVER(publisher, &publisher);
    ATTACH_TO_SERVER(age_server, NULL);
    ATTACH(age, other->client, &age);
    ATTACH(policy, other->client, &policy);
    equip(node);
    cell_query(node, CELL_HUGE_ITEM, 0);
    cell_work(30, 5 * SECOND);

    node->is_asleep = true;
    cell_work(8, 20 * SECOND);
    node->is_asleep = false;
    cell_work(25, 5 * SECOND);
    mobcache_client_stats stats = cell_examine(node);
    /* The sleep outlasted the window, so only catch-up can have saved the cache. */
    REQUIRE(!stats.flushes && stats.hits && stats.retries && node->refusals);

    REQUIRE_OK(mobcache_client_save(node->client, storage_write, NULL, NULL));
    cell_boot(node);
    equip(node);
    REQUIRE_OK(mobcache_client_restore(node->client, storage_read, NULL));
    REQUIRE(cell_examine(node).entries == stats.entries);
    cell_work(15, 5 * SECOND);
    REQUIRE(cell_examine(node).hits && cell_examine(other).hits && notices > 8);
    cell_send_long_numbers();
}

static void keep_to_a_duty_cycle(void)
{
    cell_reset("a duty cycle");
    mobcache_link downlink = {.struct_size = sizeof downlink, .duty_cycle_ppm = 100000};
    mobcache_link uplink = {.struct_size = sizeof uplink,
                            .bits_per_second = 1760,
                            .overhead_bytes = 13,
                            .duty_cycle_ppm = 10000};
    mobcache_link_config link = {.struct_size = sizeof link, .uplink = &uplink};
    cell.server_config.link = &downlink;
    cell.server_config.bits_per_second = 1760;
    cell.server_config.interval_us = 300 * SECOND;
    cell.client_config.drift_ppm = 30000;
    cell.client_config.period_ms = 150000;
    cell_start();
    for (cell_node *node = cell.nodes; node < cell.nodes + CELL_CLIENTS; node++) {
        ATTACH(link, node->client, &link);
        equip(node);
    }
    cell_work(30, 100 * SECOND);
    REQUIRE(cell_examine(&cell.nodes[0]).hits && cell.frames_of_type[MOBC_FRAME_PACKED]);
    cell_send_long_numbers();
}

/* The client searches, and rests for ever longer, for a day. */
static void hear_no_server(void)
{
    cell_reset("no server");
    cell.server_config.long_interval_us = 86400 * SECOND;
    cell.loss_percent = 100;
    cell_start();
    cell_query(&cell.nodes[0], 1, 0);
    cell_run(86400 * SECOND);
    REQUIRE(cell_examine(&cell.nodes[0]).contact == MOBCACHE_CONTACT_SEARCHING);
}

/* The AVR runs the server too. Every request has priority, for the reason that cell.h gives. */
static void serve_too(const mobcache_link *downlink)
{
    cell_reset("the server");
    cell.is_recorded = false;
    cell.query_flags = MOBCACHE_QUERY_PRIORITY;
    cell.server_config.link = downlink;
    cell_start();
    mobcache_publisher_config publisher = {
        .struct_size = sizeof publisher, .max_items = 4, .max_changes = 4};
    ATTACH_TO_SERVER(publisher, &publisher);
    for (cell_node *node = cell.nodes; node < cell.nodes + CELL_CLIENTS; node++) {
        ATTACH(link, node->client, NULL);
        ATTACH(catchup, node->client, NULL);
    }
    cell_work(15, 8 * SECOND);
    cell.nodes[0].is_asleep = true;
    cell_work(4, 25 * SECOND);
    cell.nodes[0].is_asleep = false;
    cell_work(10, 8 * SECOND);
    REQUIRE(cell_examine(&cell.nodes[0]).hits && cell_examine(&cell.nodes[1]).hits);
    cell_send_long_numbers();
}

void run_program(void)
{
    lose_sleep_and_reboot();
    keep_to_a_duty_cycle();
    hear_no_server();
    serve_too(NULL);
    serve_too(&(mobcache_link){.struct_size = sizeof(mobcache_link), .slot_us = SECOND / 2});
}
