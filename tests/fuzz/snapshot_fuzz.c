/* Forged snapshots, with the right length and CRC, restored into a working client. */
#include "fuzz/pair.h"

#include <string.h>

#include "wire/frame.h"

enum {
    LENGTH_AT = 8,
    HEAD = 16,
    CAPACITY = 1 << 14
};

typedef struct {
    uint8_t *bytes;
    size_t size;
} stream;

static mobcache_status append(void *user, uint64_t offset, const uint8_t *bytes, size_t size)
{
    stream *out = user;
    require(out->size + size <= CAPACITY);
    memcpy(out->bytes + offset, bytes, size);
    out->size += size;
    return MOBCACHE_OK;
}

static mobcache_status load(void *user, uint64_t offset, uint8_t *buffer, size_t size)
{
    const stream *in = user;
    if (offset + size > in->size)
        return MOBCACHE_NOT_FOUND;
    memcpy(buffer, in->bytes + offset, size);
    return MOBCACHE_OK;
}

static stream save_into(uint8_t *bytes)
{
    stream saved = {bytes, 0};
    require(mobcache_client_save(pair.client, append, &saved, NULL) == MOBCACHE_OK);
    return saved;
}

static void attack_snapshot(void)
{
    static uint8_t original[CAPACITY], edited[CAPACITY];
    stream before = save_into(original);
    memcpy(edited, original, before.size);
    size_t size = forge(&pair.in, edited, before.size - MOBC_CRC_SIZE, CAPACITY);
    for (size_t i = LENGTH_AT; i < HEAD; i++)
        edited[i] = (uint8_t)((uint64_t)(size + MOBC_CRC_SIZE) >> 8 * (i - LENGTH_AT));
    stream forged = {sealed_copy(edited, size), size + MOBC_CRC_SIZE};
    mobcache_status status = mobcache_client_restore(pair.client, load, &forged);
    free(forged.bytes);

    /* Whatever a client took in, what it saves is sound. If it refused, nothing has changed. */
    stream after = save_into(edited);
    if (status == MOBCACHE_OK) {
        require(mobcache_client_verify(pair.client) == MOBCACHE_OK);
        if (take(&pair.in) & 1)
            require(mobcache_client_restore(pair.client, load, &after) == MOBCACHE_OK);
    } else {
        require(after.size == before.size && memcmp(edited, original, before.size) == 0);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    pair_play(data, size, attack_snapshot);
    return 0;
}
