/* The parts that need no link: names, the miner, and the bounds on blocks. */
#include "avr/board.h"
#include "bounds/grid.h"

static uint8_t memory[32400];
static uint32_t compared;

static void check_names(void)
{
    REQUIRE(mobcache_name_id(NULL, 0) == 172505283356887);
    REQUIRE(mobcache_name_id("a", 1) == 242221223855087);
    REQUIRE(mobcache_name_id("foobar", 6) == 71957734875772);
    REQUIRE(mobcache_name_id("sku/4006381333931/price", 23) == 38990306488354);
    REQUIRE(mobcache_name_id("\x00\xff", 2) == 221034937197393);
    REQUIRE(mobcache_name_id("key/4bcf7428d044", 16) == 102771983152279);
}

/* On the host, this would claim a struct that is not there. */
static void refuse_a_struct_size_over_16_bits(void)
{
    size_t size;
    mobcache_cache_config config = {.struct_size = 0x10000 + sizeof config, .max_items = 1};
    REQUIRE(IS_HOST || mobcache_cache_size(&config, &size, NULL) == MOBCACHE_INVALID);
}

static mobcache_status log_itemset(void *user, const uint64_t *ids, size_t count, uint32_t support)
{
    (void)user;
    log_line("itemset");
    log_number(support);
    for (size_t i = 0; i < count; i++)
        log_number(ids[i]);
    return MOBCACHE_OK;
}

static void mine(void)
{
    const size_t miner_size = sizeof memory / 6;
    mobcache_miner *miner;
    mobcache_miner_config config = {
        .struct_size = sizeof config, .max_accesses = 100, .max_items = 12};
    mobcache_mining mining = {
        .struct_size = sizeof mining, .min_support_ppm = 200000, .min_confidence_ppm = 600000};
    REQUIRE_OK(mobcache_miner_init(memory, miner_size, &config, &miner));
    for (uint64_t i = 0; i < 90; i++)
        REQUIRE_OK(mobcache_miner_access(miner, i * i % 11 * 0x10001, i / 5 * 2000000000));
    REQUIRE_OK(mobcache_miner_begin(miner, &mining, NULL));
    REQUIRE_OK(mobcache_miner_step(miner, UINT64_MAX));

    uint32_t rules = 0;
    mobcache_rule rule = {.struct_size = sizeof rule};
    for (uint32_t cursor = 0; mobcache_miner_next_rule(miner, &cursor, &rule) == MOBCACHE_OK;
         rules++) {
        log_line("rule");
        log_number(rule.item);
        log_number(rule.count);
        log_number(rule.support);
    }
    uint64_t itemsets;
    REQUIRE_OK(mobcache_miner_itemsets(miner, &mining, memory + miner_size,
                                       sizeof memory - miner_size, log_itemset, NULL, &itemsets));
    REQUIRE(rules && itemsets);
}

static void compare(const char *part, mobcache_status status, size_t size, uint64_t bound)
{
    /* Every bound is close to its size, so a size that wrapped at 16 bits would be far below it. */
    if (status != MOBCACHE_OK || bound < size || bound > UINT32_C(2) * size + 256) {
        log_line(part);
        fail(__FILE__, __LINE__);
    }
    compared++;
}

void run_program(void)
{
    check_names();
    refuse_a_struct_size_over_16_bits();
    mine();
    compare_all(memory, sizeof memory);
    REQUIRE(compared > 2000);
}
