/* Callers' own policies. */
#include <string.h>

#include "support/rig.h"

#define alice (&rig.clients[0])
#define bob (&rig.clients[1])

static mobcache_event events[256];
static uint32_t event_count;

static void log_event(void *user, const mobcache_event *event)
{
    (void)user;
    ck_assert_uint_lt(event_count, 256);
    if (event->kind != MOBCACHE_EVENT_REPORT)
        events[event_count++] = *event;
}

static void start(const mobcache_policy_config *config, uint32_t cache_items)
{
    rig_reset();
    rig.client_config.cache_items = cache_items;
    rig_start(2);
    event_count = 0;
    RIG_ATTACH(policy, alice->handle, config);
}

static bool is_cached(uint64_t id)
{
    size_t size;
    return mobcache_client_peek(alice->handle, id, NULL, 0, &size) != MOBCACHE_NOT_FOUND;
}

START_TEST(events_come_in_order)
{
    start(&(mobcache_policy_config){sizeof(mobcache_policy_config), .event = log_event}, 10);
    rig_get(alice, 7);
    rig_get(alice, 7);
    rig_update(7);
    rig_update(8);
    rig_get(bob, 7);
    rig.server_config.epoch++;
    rig_restart_server();
    rig_run(60 * SECOND);

    static const struct {
        uint32_t kind, id, flags, size;
    } expected[] = {
        {MOBCACHE_EVENT_QUERY, 7, 0, 0},
        {MOBCACHE_EVENT_MISS, 7, 0, 0},
        {MOBCACHE_EVENT_ARRIVAL, 7, MOBCACHE_EVENT_FLAG_VALID, 8},
        {MOBCACHE_EVENT_QUERY, 7, MOBCACHE_EVENT_FLAG_VALID, 8},
        {MOBCACHE_EVENT_INVALIDATION, 7, 0, 8},
        {MOBCACHE_EVENT_ARRIVAL, 7, MOBCACHE_EVENT_FLAG_VALID | MOBCACHE_EVENT_FLAG_PREFETCHED, 8},
        {MOBCACHE_EVENT_RESET, 0, 0, 0},
    };
    ck_assert_uint_eq(event_count, sizeof expected / sizeof *expected);
    for (uint32_t i = 0; i < event_count; i++)
        ck_assert_msg(events[i].kind == expected[i].kind && events[i].id == expected[i].id &&
                          events[i].flags == expected[i].flags &&
                          events[i].size == expected[i].size,
                      "event %u", i);
}
END_TEST

static void count_reports(void *user, const mobcache_event *event)
{
    if (event->kind == MOBCACHE_EVENT_REPORT)
        ((uint32_t *)user)[event->flags == MOBCACHE_EVENT_FLAG_IR]++;
}

START_TEST(two_policies_both_hear_of_reports)
{
    uint32_t first[2] = {0}, second[2] = {0};
    mobcache_policy_config config = {sizeof config, .event = count_reports, .user = first};
    start(&config, 10);
    config.user = second;
    RIG_ATTACH(policy, alice->handle, &config);
    rig_run(40 * SECOND);
    ck_assert(first[0] == 8 && first[1] == 2);
    ck_assert_mem_eq(first, second, sizeof first);
}
END_TEST

static void prefetch_the_next(void *user, const mobcache_event *event)
{
    (void)user;
    uint64_t id = event->id + 1;
    mobcache_wake wake = {.struct_size = sizeof wake};
    ck_assert_int_eq(mobcache_client_query(alice->handle, 0, &id, 1, NULL), MOBCACHE_BUSY);
    ck_assert_int_eq(mobcache_client_poll(alice->handle, &wake), MOBCACHE_BUSY);
    if (event->kind == MOBCACHE_EVENT_MISS)
        ck_assert_ok(mobcache_client_prefetch(alice->handle, id));
}

START_TEST(a_prefetch_shares_the_request_of_a_miss)
{
    start(&(mobcache_policy_config){sizeof(mobcache_policy_config), .event = prefetch_the_next},
          10);
    ck_assert(!rig_get(alice, 1));
    ck_assert(rig_get(alice, 2));
    ck_assert_uint_eq(rig_stats(alice).requests, 1);
}
END_TEST

START_TEST(prefetches_are_bounded)
{
    start(NULL, 100);
    for (uint64_t id = 0; id < 16; id++)
        ck_assert_ok(mobcache_client_prefetch(alice->handle, id));
    ck_assert_ok(mobcache_client_prefetch(alice->handle, 3));
    ck_assert_int_eq(mobcache_client_prefetch(alice->handle, 16), MOBCACHE_BUSY);
    ck_assert_int_eq(mobcache_client_prefetch(NULL, 16), MOBCACHE_INVALID);
    rig_run(60 * SECOND);
    ck_assert_uint_eq(rig_stats(alice).prefetches, 16);
}
END_TEST

static uint32_t take_even(void *user, uint64_t id, uint32_t take)
{
    (void)user;
    ck_assert_uint_eq(take, id == 1);
    return id % 2 == 0;
}

START_TEST(a_policy_decides_what_is_taken_off_the_air)
{
    start(&(mobcache_policy_config){sizeof(mobcache_policy_config), .take = take_even}, 10);
    rig_get(alice, 1);
    rig_update(1);
    for (uint64_t id = 1; id <= 3; id++)
        rig_get(bob, id);
    ck_assert(rig_get(alice, 2));
    ck_assert(!rig_get(alice, 1) && !rig_get(alice, 3));
}
END_TEST

static float prefer_low_ids(void *user, const mobcache_entry *entry)
{
    (void)user;
    ck_assert(!entry->value && entry->size == 8 && entry->flags & MOBCACHE_ENTRY_VALID);
    return 1000 - (float)entry->id;
}

START_TEST(a_policy_decides_what_is_evicted)
{
    start(&(mobcache_policy_config){sizeof(mobcache_policy_config), .worth = prefer_low_ids}, 3);
    for (uint64_t id = 1; id <= 6; id++)
        rig_get(alice, id);
    ck_assert(is_cached(1) && is_cached(2) && is_cached(6));
}
END_TEST

static uint32_t vp_calls;

static float count_vp_call(void *user, const mobcache_estimates *estimates)
{
    (void)user, (void)estimates;
    return (float)++vp_calls;
}

START_TEST(the_policy_attached_last_decides_eviction)
{
    bool vp_is_last = _i;
    mobcache_vp_config vp = {sizeof vp, .marking = MOBCACHE_VP_MARK_NEVER,
                             .flags = MOBCACHE_VP_EVICT, .value = count_vp_call};
    start(NULL, 3);
    vp_calls = 0;
    if (vp_is_last)
        RIG_ATTACH(auto, alice->handle, NULL);
    RIG_ATTACH(vp, alice->handle, &vp);
    if (!vp_is_last)
        RIG_ATTACH(auto, alice->handle, NULL);
    for (uint64_t id = 1; id <= 4; id++)
        rig_get(alice, id);
    ck_assert_uint_eq(vp_calls, vp_is_last ? 3 : 0);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, events_come_in_order);
    tcase_add_test(tests, two_policies_both_hear_of_reports);
    tcase_add_test(tests, a_prefetch_shares_the_request_of_a_miss);
    tcase_add_test(tests, prefetches_are_bounded);
    tcase_add_test(tests, a_policy_decides_what_is_taken_off_the_air);
    tcase_add_test(tests, a_policy_decides_what_is_evicted);
    tcase_add_loop_test(tests, the_policy_attached_last_decides_eviction, 0, 2);
}
