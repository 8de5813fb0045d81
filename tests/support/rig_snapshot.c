#include "support/rig.h"

#include <string.h>

static uint8_t kept[1 << 15];
static uint64_t kept_size;

static mobcache_status keep_bytes(void *user, uint64_t offset, const uint8_t *bytes, size_t size)
{
    (void)user;
    if (offset + size > sizeof kept)
        return MOBCACHE_NO_ROOM;
    memcpy(kept + offset, bytes, size);
    return MOBCACHE_OK;
}

static mobcache_status load_bytes(void *user, uint64_t offset, uint8_t *buffer, size_t size)
{
    (void)user;
    if (offset + size > kept_size)
        return MOBCACHE_NOT_FOUND;
    memcpy(buffer, kept + offset, size);
    return MOBCACHE_OK;
}

void rig_save(rig_client *client)
{
    ck_assert_ok(mobcache_client_save(client->handle, keep_bytes, NULL, &kept_size));
}

void rig_restore(rig_client *client)
{
    ck_assert_ok(mobcache_client_restore(client->handle, load_bytes, NULL));
}
