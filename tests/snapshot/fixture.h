/* Storage in memory that can be cut, damaged and made to fail. */
#ifndef TESTS_SNAPSHOT_FIXTURE_H
#define TESTS_SNAPSHOT_FIXTURE_H

#include "reconnect/fixture.h"

typedef struct storage {
    size_t size;
    uint32_t calls, failing_call; /* from 1; zero for none */
    uint64_t next_offset;
    const struct storage *swap; /* takes its place for the second reading */
    uint8_t bytes[16384];
} storage;

static inline mobcache_status store(void *user, uint64_t offset, const uint8_t *bytes, size_t size)
{
    storage *to = user;
    if (offset != to->size || to->size % 64 || !size || size > 64 ||
        to->size + size > sizeof to->bytes)
        ck_abort_msg("a save of %zu bytes at %zu", size, to->size);
    if (++to->calls == to->failing_call)
        return MOBCACHE_NO_ROOM;
    memcpy(to->bytes + to->size, bytes, size);
    to->size += size;
    return MOBCACHE_OK;
}

static inline mobcache_status load(void *user, uint64_t offset, uint8_t *buffer, size_t size)
{
    storage *from = user;
    if (offset && offset != from->next_offset)
        ck_abort_msg("a load out of order");
    if (!offset && from->calls && from->swap)
        memcpy(from->bytes, from->swap->bytes, from->size = from->swap->size);
    if (++from->calls == from->failing_call)
        return MOBCACHE_BUSY;
    if (offset + size > from->size)
        return MOBCACHE_NOT_FOUND;
    memcpy(buffer, from->bytes + offset, size);
    from->next_offset = offset + size;
    return MOBCACHE_OK;
}

static inline void save_to(storage *to)
{
    uint64_t size = 0;
    *to = (storage){0};
    if (mobcache_client_save(alice->handle, store, to, &size) != MOBCACHE_OK || size != to->size)
        ck_abort_msg("the save failed");
}

static inline mobcache_status restore_from(storage *from)
{
    from->calls = 0;
    mobcache_status status = mobcache_client_restore(alice->handle, load, from);
    if (mobcache_client_verify(alice->handle) != MOBCACHE_OK)
        ck_abort_msg("the client is broken");
    return status;
}

static inline void reboot(int scheme)
{
    rig_restart_client(alice);
    equip_client(alice, scheme);
}

/* Whether a save now would give just these bytes. */
static inline bool client_matches(const storage *saved)
{
    static storage now;
    save_to(&now);
    return now.size == saved->size && memcmp(now.bytes, saved->bytes, now.size) == 0;
}

static inline bool holds(uint64_t id)
{
    size_t size;
    return mobcache_client_peek(alice->handle, id, NULL, 0, &size) != MOBCACHE_NOT_FOUND;
}

/* Makes the length and the CRC right again after a test changed the bytes. */
static inline void reseal(storage *saved)
{
    saved->bytes[8] = (uint8_t)saved->size;
    saved->bytes[9] = (uint8_t)(saved->size >> 8);
    mobc_frame_seal(&(mobc_writer){.at = saved->bytes + saved->size - MOBC_CRC_SIZE}, saved->bytes);
}

#endif
