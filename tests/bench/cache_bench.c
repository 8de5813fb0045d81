/* Get-or-insert on Zipf(0.9) requests: the cache's public API beside an LRU on uthash and utlist.
 *
 *   cache_bench ENGINE ITEMS UNIVERSE STRIDE REQUESTS
 *
 * prints the misses, the processor seconds of the replay, and the bytes an entry beyond its value.
 */
#include <mobcache/cache.h>

#include <malloc.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include <uthash.h>
#include <utlist.h>

typedef struct {
    uint32_t items;
    size_t count;
    uint64_t *ids;
} workload;

typedef struct {
    uint64_t misses;
    uint64_t sum; /* of the values served, which are their ids */
    size_t bytes;
} outcome;

static void *checked(void *memory)
{
    if (!memory) {
        fputs("cache_bench: out of memory\n", stderr);
        exit(EXIT_FAILURE);
    }
    return memory;
}

static size_t heap_in_use(void)
{
    struct mallinfo2 heap = mallinfo2();
    return heap.uordblks + heap.hblkhd;
}

static outcome replay_mobcache(workload work, uint32_t eviction)
{
    mobcache_cache_config config = {
        .struct_size = sizeof config,
        .max_items = work.items,
        .eviction = eviction,
        .max_bytes = work.items * sizeof(uint64_t),
    };
    size_t size, before = heap_in_use();
    mobcache_cache *cache;
    if (mobcache_cache_size(&config, &size, NULL) != MOBCACHE_OK)
        exit(EXIT_FAILURE);
    void *memory = checked(malloc(size));
    if (mobcache_cache_init(memory, size, &config, &cache) != MOBCACHE_OK)
        exit(EXIT_FAILURE);

    uint64_t misses = 0, sum = 0;
    for (size_t i = 0; i < work.count; i++) {
        uint64_t id = work.ids[i], value = id;
        const uint8_t *found;
        if (mobcache_cache_get(cache, id, &found, NULL) == MOBCACHE_OK) {
            memcpy(&value, found, sizeof value);
        } else {
            misses++;
            if (mobcache_cache_put(cache, id, &value, sizeof value, 0, 0) != MOBCACHE_OK)
                exit(EXIT_FAILURE);
        }
        sum += value;
    }
    outcome result = {misses, sum, heap_in_use() - before};
    free(memory);
    return result;
}

typedef struct node {
    uint64_t id, value;
    struct node *prev, *next;
    UT_hash_handle hh;
} node;

/* The analyzer cannot see that a list with two nodes has a second one.
 * NOLINTBEGIN(clang-analyzer-core.NullDereference) */

/* The peer at its best: inlined, hashing a request once, and reusing the evicted node. */
static outcome replay_uthash_tuned(workload work)
{
    static node *table, *order;
    size_t before = heap_in_use();
    uint64_t misses = 0, sum = 0;
    for (size_t i = 0; i < work.count; i++) {
        uint64_t id = work.ids[i];
        unsigned hash;
        node *entry;
        HASH_VALUE(&id, sizeof id, hash);
        HASH_FIND_BYHASHVALUE(hh, table, &id, sizeof id, hash, entry);
        if (entry) {
            DL_DELETE(order, entry);
        } else {
            misses++;
            if (table && HASH_COUNT(table) == work.items) {
                entry = order;
                DL_DELETE(order, entry);
                HASH_DELETE(hh, table, entry);
            } else {
                entry = checked(malloc(sizeof *entry));
            }
            entry->id = entry->value = id;
            HASH_ADD_BYHASHVALUE(hh, table, id, sizeof id, hash, entry);
        }
        DL_APPEND(order, entry);
        sum += entry->value;
    }
    return (outcome){misses, sum, heap_in_use() - before};
}

/* The peer as it is usually written, with a malloc for each entry. */
static outcome replay_uthash_plain(workload work)
{
    static node *table, *order;
    size_t before = heap_in_use();
    uint64_t misses = 0, sum = 0;
    for (size_t i = 0; i < work.count; i++) {
        uint64_t id = work.ids[i];
        node *entry;
        HASH_FIND(hh, table, &id, sizeof id, entry);
        if (entry) {
            DL_DELETE(order, entry);
        } else {
            misses++;
            if (table && HASH_COUNT(table) == work.items) {
                entry = order;
                DL_DELETE(order, entry);
                HASH_DELETE(hh, table, entry);
                free(entry);
            }
            entry = checked(malloc(sizeof *entry));
            entry->id = entry->value = id;
            HASH_ADD(hh, table, id, sizeof id, entry);
        }
        DL_APPEND(order, entry);
        sum += entry->value;
    }
    return (outcome){misses, sum, heap_in_use() - before};
}

/* NOLINTEND(clang-analyzer-core.NullDereference) */

static outcome replay(const char *engine, workload work)
{
    if (strcmp(engine, "uthash") == 0)
        return replay_uthash_plain(work);
    if (strcmp(engine, "uthash-tuned") == 0)
        return replay_uthash_tuned(work);
    return replay_mobcache(work,
                           strcmp(engine, "sieve") ? MOBCACHE_EVICT_LRU : MOBCACHE_EVICT_SIEVE);
}

static double draw_uniform(uint64_t *seed)
{
    *seed = *seed * 6364136223846793005u + 1442695040888963407u;
    return ldexp((double)(*seed >> 11), -53);
}

/* Popularity is shuffled over the ids 0, stride, 2 * stride... */
static void draw_zipf(workload work, uint32_t universe, uint64_t stride)
{
    uint64_t seed = 1;
    double total = 0, *below = checked(calloc(universe, sizeof *below));
    uint32_t *names = checked(calloc(universe, sizeof *names));
    for (uint32_t rank = 0; rank < universe; rank++) {
        uint32_t other = (uint32_t)(draw_uniform(&seed) * (rank + 1));
        names[rank] = names[other];
        names[other] = rank;
        below[rank] = total;
        total += pow(rank + 1, -0.9);
    }
    for (size_t i = 0; i < work.count; i++) {
        double point = draw_uniform(&seed) * total;
        uint32_t rank = 0;
        for (uint32_t span = universe; span > 1; span -= span / 2)
            rank += below[rank + span / 2] <= point ? span / 2 : 0;
        work.ids[i] = names[rank] * stride;
    }
    free(below);
    free(names);
}

int main(int argc, char **argv)
{
    uint64_t numbers[4] = {0};
    for (int i = 0; argc == 6 && i < 4; i++)
        numbers[i] = strtoull(argv[i + 2], NULL, 10);
    workload work = {(uint32_t)numbers[0], (size_t)numbers[3], NULL};
    uint32_t universe = (uint32_t)numbers[1];
    if (work.items == 0 || universe == 0 || work.count == 0) {
        fputs("usage: cache_bench lru|sieve|uthash|uthash-tuned ITEMS UNIVERSE STRIDE REQUESTS\n",
              stderr);
        return EXIT_FAILURE;
    }
    work.ids = checked(calloc(work.count, sizeof *work.ids));
    draw_zipf(work, universe, numbers[2]);

    /* Called through a pointer, so that callgrind finds it by name. */
    outcome (*volatile run)(const char *, workload) = replay;
    clock_t start = clock();
    outcome result = run(argv[1], work);
    double seconds = (double)(clock() - start) / CLOCKS_PER_SEC;

    for (size_t i = 0; i < work.count; i++)
        result.sum -= work.ids[i];
    free(work.ids);
    if (result.sum != 0) {
        fputs("cache_bench: a wrong value was served\n", stderr);
        return EXIT_FAILURE;
    }
    printf("%llu %f %f\n", (unsigned long long)result.misses, seconds,
           (double)result.bytes / work.items - (double)sizeof(uint64_t));
    return EXIT_SUCCESS;
}
