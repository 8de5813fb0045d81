/* Every `_size` call of the releases, and the fields to vary. Only sizes.c includes this. */

#define CONFIG mobcache_cache_config
HANDLE(cache, UP_TO(max_items, MANY), UP_TO(eviction, 1), ANY(spare_bytes), ANY(max_bytes),
       ANY(max_nominal_bytes));
#undef CONFIG

#define CONFIG mobcache_report_config
HANDLE(report, ANY(max_items));
#undef CONFIG

#define CONFIG mobcache_groups_config
HANDLE(groups, ANY(group_count), UP_TO(max_pairs, MANY));
#undef CONFIG

#define CONFIG mobcache_miner_config
HANDLE(miner, ANY(max_sessions), ANY(max_accesses), ANY(max_items), ANY(max_rule_items));
#undef CONFIG

#define CONFIG mobcache_client_config
HANDLE(client, UP_TO(cache_items, MANY), ANY(cache_bytes), ANY(cache_nominal_bytes),
       UP_TO(max_item_size, MOBCACHE_MAX_ITEM), UP_TO(max_pending, 4096),
       UP_TO(max_prefetches, 4096), MTU, UP_TO(eviction, 1), UP_TO(flags, 1), UP_TO(listen, 2),
       ANY(guard_us), ANY(drift_ppm));
#undef CONFIG

#define CONFIG mobcache_server_config
HANDLE(server, UP_TO(reports, 255), UP_TO(bits_per_second, 1000000000),
       FIELD(CONFIG, interval_us, 1000000, UINT32_MAX), UP_TO(window, 65535),
       UP_TO(max_history, MANY), UP_TO(max_requests, MANY), UP_TO(max_replies, 65535),
       UP_TO(max_item_size, MOBCACHE_MAX_ITEM), MTU);
#undef CONFIG

#define CONFIG mobcache_auto_config
POLICY(auto, UP_TO(goal, 1), ANY(downlink_bits_per_second), ANY(uplink_bits_per_second), ANY(rx_uw),
       ANY(tx_uw), ANY(wake_uj), ANY(uplink_uj));
#undef CONFIG

#define CONFIG mobcache_bits_config
POLICY(bits, UP_TO(id_count, MANY));
POLICY(bits_server, UP_TO(id_count, MANY));
#undef CONFIG

#define CONFIG mobcache_catchup_config
POLICY(catchup, ANY(crowd), ANY(cost_wakeups), UP_TO(batch, 256));
#undef CONFIG

#define CONFIG mobcache_check_config
POLICY(check, UP_TO(batch, 256));
#undef CONFIG

#define CONFIG mobcache_cmip_config
POLICY(cmip, UP_TO(flags, 1), UP_TO(min_support_ppm, MOBCACHE_PPM),
       UP_TO(min_confidence_ppm, MOBCACHE_PPM), ANY(remine_queries), ANY(step_work));
#undef CONFIG

#define CONFIG mobcache_follow_config
POLICY(follow, UP_TO(max_items, 1u << 22), UP_TO(min_confidence_ppm, MOBCACHE_PPM),
       UP_TO(min_count, 15));
#undef CONFIG

#define CONFIG mobcache_gcore_config
POLICY(gcore, UP_TO(group_count, MANY), UP_TO(flags, 1), UP_TO(batch, 256), UP_TO(window, 65535),
       UP_TO(max_pairs, MANY));
POLICY(gcore_server, UP_TO(group_count, MANY), UP_TO(flags, 1), UP_TO(batch, 256),
       UP_TO(window, 65535), UP_TO(max_pairs, MANY));
#undef CONFIG

#define CONFIG mobcache_hot_config
POLICY(hot, UP_TO(max_size, MOBCACHE_MAX_MTU));
#undef CONFIG

#define CONFIG mobcache_par_config
POLICY(par, UP_TO(alpha_ppm, MOBCACHE_PPM), ANY(beta_ppm), ANY(delta), UP_TO(cycle_s, 1u << 24),
       UP_TO(below_ppm, MOBCACHE_PPM));
#undef CONFIG

#define CONFIG mobcache_shared_config
POLICY(shared, UP_TO(flags, 1));
#undef CONFIG

#define CONFIG mobcache_vp_config
POLICY(vp, ANY(marks), UP_TO(goal, 2), UP_TO(marking, 3), UP_TO(flags, 1), ANY(target_life_s));
#undef CONFIG

#define CONFIG mobcache_counters_config
POLICY(counters, UP_TO(flags, 1), UP_TO(max_items, MANY), ANY(min_count), ANY(half_life));
#undef CONFIG

#define CONFIG mobcache_hot_server_config
POLICY(hot_server, UP_TO(max_size, MOBCACHE_MAX_MTU));
#undef CONFIG

#define CONFIG mobcache_shared_server_config
POLICY(shared_server, UP_TO(max_items, 1u << 22), UP_TO(min_confidence_ppm, MOBCACHE_PPM),
       UP_TO(min_count, 15), UP_TO(max_leads, 4096));
#undef CONFIG

#define CONFIG mobcache_mining
POLICY(miner_itemsets, UP_TO(min_support_ppm, MOBCACHE_PPM), UP_TO(min_count, 20));
#undef CONFIG

static sized_part *const handles[] = {&cache_part,  &report_part, &groups_part, &miner_part,
                                      &client_part, &server_part, NULL};
static sized_part *const client_policies[] = {&auto_part, &bits_part,   &catchup_part, &check_part,
                                              &cmip_part, &follow_part, &gcore_part,   &hot_part,
                                              &par_part,  &shared_part, &vp_part,      NULL};
static sized_part *const server_policies[] = {&bits_server_part,   &counters_part,
                                              &gcore_server_part,  &hot_server_part,
                                              &shared_server_part, NULL};
static sized_part *const miner_scratch[] = {&miner_itemsets_part, NULL};
