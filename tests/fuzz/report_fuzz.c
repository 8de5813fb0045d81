/* Forged frames at the report decoder. Whatever it calls whole must survive being encoded again. */
#include <mobcache/report.h>

#include "fuzz/input.h"
#include "wire/frame.h"

enum {
    MAX_ITEMS = 200,
    MTU = 300
};

static mobcache_report *new_report(void)
{
    mobcache_report_config config = {sizeof config, MAX_ITEMS};
    mobcache_report *report;
    require(mobcache_report_new(&config, &report) == MOBCACHE_OK);
    return report;
}

static void build(fuzz_input *in, mobcache_report *report)
{
    mobcache_report_header header = {.struct_size = sizeof header, .sequence = 1};
    header.kind = take(in) & 1;
    header.stamp = take_number(in) / 2 + 1;
    require(mobcache_report_begin(report, &header) == MOBCACHE_OK);
    uint64_t id = 0, step = take_number(in), stamp = header.stamp;
    for (uint32_t count = take(in) % MAX_ITEMS, layer = take(in) + 1u; count; count--) {
        stamp -= count % layer == 0 && stamp > 1;
        require(mobcache_report_add(report, id += step + count % 3, stamp) == MOBCACHE_OK);
    }
}

static void require_same(mobcache_report *a, mobcache_report *b)
{
    mobcache_status status = MOBCACHE_OK;
    for (uint32_t cursors[2] = {0}; status == MOBCACHE_OK;) {
        uint64_t ids[2] = {0}, stamps[2] = {0};
        status = mobcache_report_next(a, &cursors[0], &ids[0], &stamps[0]);
        require(mobcache_report_next(b, &cursors[1], &ids[1], &stamps[1]) == status);
        require(ids[0] == ids[1] && stamps[0] == stamps[1]);
    }
}

static void check_round_trip(mobcache_report *report, size_t mtu)
{
    mobcache_report *again = new_report();
    mobcache_status status = MOBCACHE_BUSY;
    uint8_t frame[MTU];
    size_t size;
    for (uint64_t cursor = 0; status == MOBCACHE_BUSY;) {
        require(mobcache_report_encode(report, &cursor, frame, mtu, &size) == MOBCACHE_OK);
        status = mobcache_report_decode(again, frame, size);
    }
    require(status == MOBCACHE_OK);
    require_same(report, again);
    mobcache_report_free(again);
}

static void check_apply(mobcache_report *report, uint64_t stamp)
{
    mobcache_cache_config config = {.struct_size = sizeof config, .max_items = 1};
    mobcache_cache *cache;
    uint64_t id = 0, updated = 0, since = stamp;
    mobcache_report_next(report, &(uint32_t){0}, &id, &updated);
    require(mobcache_cache_new(&config, &cache) == MOBCACHE_OK);
    require(mobcache_cache_put(cache, id, NULL, 0, 0, stamp) == MOBCACHE_OK);
    bool expires = mobcache_report_apply(report, cache, &stamp) == MOBCACHE_OK && updated > since;
    require(mobcache_cache_get(cache, id, NULL, NULL) == (expires ? MOBCACHE_STALE : MOBCACHE_OK));
    mobcache_cache_free(cache);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    fuzz_input in = {data, data + size};
    mobcache_report *sent = new_report(), *heard = new_report();
    build(&in, sent);
    size_t mtu = MOBCACHE_MIN_MTU + take(&in) % (MTU - MOBCACHE_MIN_MTU);
    for (uint64_t cursor = 0; in.at < in.end;) {
        uint8_t frame[MTU];
        size_t length;
        if (mobcache_report_encode(sent, &cursor, frame, mtu, &length) != MOBCACHE_OK) {
            cursor = 0;
            continue;
        }
        uint8_t choice = take(&in);
        length -= MOBC_CRC_SIZE;
        if (choice & 1)
            length = forge(&in, frame, length, MTU);
        uint8_t *sealed = sealed_copy(frame, length);
        bool lost = choice & 2;
        if (!lost && mobcache_report_decode(heard, sealed, length + MOBC_CRC_SIZE) == MOBCACHE_OK &&
            choice & 4) {
            check_round_trip(heard, mtu);
            check_apply(heard, take_number(&in));
        }
        free(sealed);
    }
    mobcache_report_free(sent);
    mobcache_report_free(heard);
    return 0;
}
