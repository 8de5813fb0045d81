/* The schemes for reconnection, prefetch and prediction, and hot components. */
#include "avr/cell.h"

static cell_node *const first = &cell.nodes[0], *const second = &cell.nodes[1];

static void start(const char *session, uint64_t id_step)
{
    cell_reset(session);
    cell.id_step = id_step;
    cell.client_config.cache_items = 8;
    cell_start();
}

static void work_and_sleep(void)
{
    cell_work(30, 8 * SECOND);
    first->is_asleep = second->is_asleep = true;
    cell_work(4, 25 * SECOND);
    first->is_asleep = second->is_asleep = false;
    for (cell_node *node = first; node <= second; node++)
        REQUIRE_OK(mobcache_client_set_battery(node->client, 400000));
    cell_work(15, 8 * SECOND);
    for (cell_node *node = first; node <= second; node++) {
        mobcache_client_stats stats = cell_examine(node);
        REQUIRE(stats.hits && stats.gaps && !stats.flushes);
    }
}

static void try_gcore_and_bits(void)
{
    start("GCORE, PAR and follow; Bit-Sequences and VP", 3);
    mobcache_gcore_config gcore = {.struct_size = sizeof gcore, .group_count = 7, .batch = 8};
    mobcache_bits_config bits = {.struct_size = sizeof bits, .id_count = 3 * CELL_ITEMS};
    mobcache_par_config par = {.struct_size = sizeof par, .cycle_s = 100};
    mobcache_follow_config follow = {.struct_size = sizeof follow, .max_items = 32};
    mobcache_vp_config vp = {.struct_size = sizeof vp,
                             .marking = MOBCACHE_VP_MARK_FOR_LIFE,
                             .flags = MOBCACHE_VP_EVICT,
                             .target_life_s = 100000};
    ATTACH_TO_SERVER(gcore_server, &gcore);
    ATTACH_TO_SERVER(bits_server, &bits);
    ATTACH(gcore, first->client, &gcore);
    ATTACH(par, first->client, &par);
    ATTACH(follow, first->client, &follow);
    ATTACH(bits, second->client, &bits);
    ATTACH(vp, second->client, &vp);
    work_and_sleep();
    cell_send_long_numbers();
}

static mobcache_status next_component(void *user, uint64_t first_id, uint8_t *buffer,
                                      size_t capacity, mobcache_component *component)
{
    (void)user;
    if (first_id > cell_id(3))
        return MOBCACHE_NOT_FOUND;
    uint32_t item = (uint32_t)((first_id + cell.id_step - 1) / cell.id_step);
    component->id = cell_id(item);
    component->size = 2;
    if (component->size <= capacity)
        cell_fill(item, 0, buffer, 2);
    return MOBCACHE_OK;
}

static void try_auto_and_shared(void)
{
    start("checking and auto; shared and hot components", 0x10001);
    mobcache_check_config check = {.struct_size = sizeof check, .batch = 8};
    mobcache_shared_server_config shared_server = {
        .struct_size = sizeof shared_server, .max_items = 32, .max_leads = 4};
    mobcache_shared_config shared = {.struct_size = sizeof shared,
                                     .flags = MOBCACHE_SHARED_SEND_HINTS};
    mobcache_hot_server_config hot = {.struct_size = sizeof hot, .next = next_component};
    mobcache_counters_config counters = {.struct_size = sizeof counters, .max_items = 8};
    ATTACH_TO_SERVER(shared_server, &shared_server);
    ATTACH_TO_SERVER(hot_server, &hot);
    ATTACH_TO_SERVER(counters, &counters);
    ATTACH(check, first->client, &check);
    ATTACH(auto, first->client, NULL);
    ATTACH(hot, first->client, NULL);
    ATTACH(check, second->client, &check);
    ATTACH(shared, second->client, &shared);
    cell_query(first, 2, MOBCACHE_QUERY_JOIN);
    work_and_sleep();
    cell_send_long_numbers();
}

void run_program(void)
{
    try_gcore_and_bits();
    try_auto_and_shared();
}
