/* Random operations on a cache and on a plain array that follows the header's words. After each,
 * the two must hold the same entries in the same order. */
#include <stdbool.h>
#include <string.h>

#include "cache/fixture.h"

enum {
    MAX_ITEMS = 24,
    IDS = 40,
    MAX_SIZE = 48,
    STEPS = 1500
};

/* Check logs every assertion that passes, which is too slow here. */
#define require(condition) ((condition) ? (void)0 : ck_abort_msg("%s", #condition))

typedef struct {
    uint64_t id, stamp;
    uint32_t size, nominal_size, flags;
    bool visited;
    uint8_t value[MAX_SIZE];
} item;

typedef struct {
    mobcache_cache_config config;
    mobcache_cache *cache;
    uint64_t seed;
    item items[MAX_ITEMS]; /* oldest first */
    uint32_t count, hand;
    uint32_t usual_size; /* of most values, unless over MAX_SIZE */
    bool by_worth;
    uint64_t hits, misses, evictions;
} world;

static item *find(world *w, uint64_t id)
{
    for (uint32_t i = 0; i < w->count; i++)
        if (w->items[i].id == id)
            return &w->items[i];
    return NULL;
}

static void erase(world *w, item *it)
{
    uint32_t index = (uint32_t)(it - w->items);
    memmove(it, it + 1, (--w->count - index) * sizeof *it);
    if (w->hand > index)
        w->hand--;
    if (w->hand == w->count)
        w->hand = 0;
}

static void make_newest(world *w, item *it)
{
    item moved = *it;
    erase(w, it);
    w->items[w->count++] = moved;
}

/* Distinct for each id. */
static float worth_of_id(uint64_t id)
{
    return (float)(1 + (id >> 32) * 7 % IDS);
}

static float eviction_worth(void *user, const mobcache_entry *entry)
{
    (void)user;
    return worth_of_id(entry->id);
}

static bool evictable(const item *it, uint64_t keep)
{
    return it->id != keep && !(it->flags & MOBCACHE_ENTRY_PINNED);
}

static item *worth_victim(world *w, uint64_t keep)
{
    item *least = NULL;
    for (item *it = w->items; it < w->items + w->count; it++)
        if (evictable(it, keep) && (!least || worth_of_id(it->id) < worth_of_id(least->id)))
            least = it;
    return least;
}

static item *lru_victim(world *w, uint64_t keep)
{
    item *it = w->items;
    while (!evictable(it, keep)) {
        if (it->id == keep)
            it++;
        else
            make_newest(w, it);
    }
    return it;
}

static item *sieve_victim(world *w, uint64_t keep)
{
    for (;; w->hand = (w->hand + 1) % w->count) {
        item *it = &w->items[w->hand];
        if (!evictable(it, keep))
            continue;
        if (!it->visited)
            return it;
        it->visited = false;
    }
}

static item *victim(world *w, uint64_t keep)
{
    if (w->by_worth)
        return worth_victim(w, keep);
    return w->config.eviction == MOBCACHE_EVICT_LRU ? lru_victim(w, keep) : sieve_victim(w, keep);
}

/* Whether `fresh` fits beside the other items that have all of `flags`. */
static bool fits(const world *w, const item *fresh, uint32_t flags)
{
    uint64_t count = 1, bytes = fresh->size, nominal = fresh->nominal_size;
    for (const item *it = w->items; it < w->items + w->count; it++) {
        if (it->id != fresh->id && (it->flags & flags) == flags) {
            count++;
            bytes += it->size;
            nominal += it->nominal_size;
        }
    }
    return count <= w->config.max_items && bytes <= w->config.max_bytes &&
           (w->config.max_nominal_bytes == 0 || nominal <= w->config.max_nominal_bytes);
}

static mobcache_status model_put(world *w, item fresh)
{
    if (!fits(w, &fresh, UINT32_MAX))
        return MOBCACHE_TOO_LARGE;
    if (!fits(w, &fresh, MOBCACHE_ENTRY_PINNED))
        return MOBCACHE_NO_ROOM;
    for (; !fits(w, &fresh, 0); w->evictions++)
        erase(w, victim(w, fresh.id));

    item *old = find(w, fresh.id);
    fresh.flags = MOBCACHE_ENTRY_VALID | (old ? old->flags : MOBCACHE_ENTRY_MARKED);
    fresh.visited = old && old->visited;
    *(old ? old : &w->items[w->count++]) = fresh;
    return MOBCACHE_OK;
}

static void try_put(world *w, uint64_t id)
{
    item fresh = {.id = id, .stamp = draw_below(&w->seed, 10)};
    fresh.size = draw_below(&w->seed, draw_below(&w->seed, 2) ? 9 : MAX_SIZE + 1);
    uint32_t nominal = draw_below(&w->seed, 2) ? 0 : draw_below(&w->seed, 100);
    if (w->usual_size <= MAX_SIZE && draw_below(&w->seed, 8) != 0) {
        fresh.size = w->usual_size;
        nominal = 0;
    }
    fresh.nominal_size = nominal ? nominal : fresh.size;
    for (uint32_t i = 0; i < fresh.size; i++)
        fresh.value[i] = (uint8_t)draw_below(&w->seed, 256);
    require(mobcache_cache_put(w->cache, id, fresh.value, fresh.size, nominal, fresh.stamp) ==
            model_put(w, fresh));
}

static void try_get(world *w, uint64_t id)
{
    const uint8_t *value;
    size_t size;
    mobcache_status status = mobcache_cache_get(w->cache, id, &value, &size);
    item *it = find(w, id);
    if (it && (it->flags & MOBCACHE_ENTRY_VALID)) {
        require(status == MOBCACHE_OK && size == it->size && memcmp(value, it->value, size) == 0);
        w->hits++;
    } else {
        require(status == (it ? MOBCACHE_STALE : MOBCACHE_NOT_FOUND));
        w->misses++;
    }
    if (it && w->config.eviction == MOBCACHE_EVICT_LRU)
        make_newest(w, it);
    else if (it)
        it->visited = true;
}

/* The second put must not trust what the get saw. */
static void try_get_and_put(world *w, uint64_t id)
{
    try_get(w, id);
    for (uint32_t puts = 1 + draw_below(&w->seed, 2); puts > 0; puts--)
        try_put(w, id);
}

static item *expect_found(world *w, uint64_t id, mobcache_status status)
{
    item *it = find(w, id);
    require(status == (it ? MOBCACHE_OK : MOBCACHE_NOT_FOUND));
    return it;
}

static void set_flag(item *it, uint32_t flag, bool on)
{
    if (it)
        it->flags = on ? it->flags | flag : it->flags & ~flag;
}

static void try_invalidate(world *w, uint64_t id)
{
    uint64_t stamp = draw_below(&w->seed, 12);
    item *it = expect_found(w, id, mobcache_cache_invalidate(w->cache, id, stamp));
    if (it && it->stamp < stamp)
        set_flag(it, MOBCACHE_ENTRY_VALID, false);
}

static void try_remove(world *w, uint64_t id)
{
    item *it = expect_found(w, id, mobcache_cache_remove(w->cache, id));
    if (it)
        erase(w, it);
}

static void try_pin(world *w, uint64_t id)
{
    bool on = draw_below(&w->seed, 2);
    set_flag(expect_found(w, id, mobcache_cache_pin(w->cache, id, on)), MOBCACHE_ENTRY_PINNED, on);
}

static void try_mark(world *w, uint64_t id)
{
    bool on = draw_below(&w->seed, 2);
    set_flag(expect_found(w, id, mobcache_cache_mark(w->cache, id, on)), MOBCACHE_ENTRY_MARKED, on);
}

/* With ties, zeros and negatives. */
static float worth_of_stamp(uint64_t stamp)
{
    return ((float)stamp - 2) / 3;
}

static float marking_worth(void *user, const mobcache_entry *entry)
{
    ++*(uint32_t *)user;
    return worth_of_stamp(entry->stamp);
}

static void try_mark_best(world *w, uint64_t id)
{
    (void)id;
    uint32_t count = draw_below(&w->seed, w->count + 2), calls = 0;
    size_t marked;
    require(mobcache_cache_mark_best(w->cache, count, marking_worth, &calls, &marked) == 0);
    for (item *it = w->items; it < w->items + w->count; it++) {
        uint32_t better = 0;
        for (item *other = w->items; other < w->items + w->count; other++)
            better += other->stamp > it->stamp || (other->stamp == it->stamp && other > it);
        bool best = better < count && worth_of_stamp(it->stamp) > 0;
        set_flag(it, MOBCACHE_ENTRY_MARKED, best);
        marked -= best;
    }
    require(marked == 0 && calls == w->count);
}

static void try_rare_change(world *w, uint64_t id)
{
    (void)id;
    uint32_t choice = draw_below(&w->seed, 16);
    if (choice == 0) {
        require(mobcache_cache_clear(w->cache) == MOBCACHE_OK);
        w->count = w->hand = 0;
    } else if (choice < 4) {
        w->by_worth = choice == 1;
        require(mobcache_cache_evict_by(w->cache, w->by_worth ? eviction_worth : NULL, NULL) == 0);
    }
}

static void compare(const world *w)
{
    mobcache_entry entry = {.struct_size = sizeof entry};
    mobcache_cache_stats stats = {.struct_size = sizeof stats};
    uint32_t cursor = 0;
    require(mobcache_cache_verify(w->cache) == MOBCACHE_OK);
    require(mobcache_cache_get_stats(w->cache, &stats) == MOBCACHE_OK);
    for (const item *it = w->items; it < w->items + w->count; it++) {
        require(mobcache_cache_next(w->cache, &cursor, &entry) == MOBCACHE_OK);
        require(entry.id == it->id && entry.stamp == it->stamp && entry.flags == it->flags);
        require(entry.size == it->size && entry.nominal_size == it->nominal_size);
        require(memcmp(entry.value, it->value, it->size) == 0);
        stats.bytes -= it->size;
        stats.nominal_bytes -= it->nominal_size;
        stats.pinned_items -= (it->flags & MOBCACHE_ENTRY_PINNED) != 0;
    }
    require(mobcache_cache_next(w->cache, &cursor, &entry) == MOBCACHE_NOT_FOUND);
    require(stats.items == w->count && stats.pinned_items == 0);
    require(stats.bytes == 0 && stats.nominal_bytes == 0);
    require(stats.hits == w->hits && stats.misses == w->misses && stats.evictions == w->evictions);
}

START_TEST(the_cache_behaves_as_the_model)
{
    static void (*const operations[])(world *, uint64_t) = {
        try_put,  try_put,        try_get_and_put, try_get_and_put, try_get_and_put,
        try_get,  try_get,        try_get,         try_remove,      try_pin,
        try_mark, try_invalidate, try_mark_best,   try_rare_change};
    for (uint64_t round = 0; round < 20; round++) {
        world w = {.seed = (uint64_t)_i * 1000 + round};
        w.config.eviction = (uint32_t)round % 2;
        w.config.max_items = 1 + draw_below(&w.seed, MAX_ITEMS);
        w.config.max_bytes = draw_below(&w.seed, 30 * w.config.max_items);
        w.config.max_nominal_bytes = round % 3 ? 0 : draw_below(&w.seed, 50 * w.config.max_items);
        w.config.spare_bytes = draw_below(&w.seed, 2);
        w.usual_size = draw_below(&w.seed, draw_below(&w.seed, 2) ? 20 : 4 * MAX_SIZE);
        w.cache = make_cache(w.config);
        for (int step = 0; step < STEPS; step++) {
            uint64_t id = (uint64_t)draw_below(&w.seed, w.config.max_items * 3 / 2 + 2) << 32;
            operations[draw_below(&w.seed, sizeof operations / sizeof *operations)](&w, id);
            compare(&w);
        }
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, the_cache_behaves_as_the_model, 0, 10);
}
