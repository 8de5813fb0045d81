/* A bank holds a serial number and then a snapshot. The number is written last: it commits. */
#include "storage.h"

#include "board.h"

#include <mobcache/snapshot.h>

enum {
    SNAPSHOT_AT = 64 /* which keeps the library's 64-byte writes aligned */
};

/* Stored inverted, so that an erased bank has number zero. */
static uint32_t serial_of(unsigned bank)
{
    uint32_t stored;
    return board_flash_read(bank, 0, &stored, sizeof stored) ? ~stored : 0;
}

static unsigned newest_bank(void)
{
    return serial_of(1) > serial_of(0);
}

static mobcache_status write_bank(void *user, uint64_t offset, const uint8_t *bytes, size_t size)
{
    const unsigned *bank = user;
    bool written = board_flash_write(*bank, SNAPSHOT_AT + (uint32_t)offset, bytes, size);
    return written ? MOBCACHE_OK : MOBCACHE_IO;
}

static mobcache_status read_bank(void *user, uint64_t offset, uint8_t *buffer, size_t size)
{
    const unsigned *bank = user;
    if (SNAPSHOT_AT + offset + size > BOARD_BANK_SIZE)
        return MOBCACHE_NOT_FOUND;
    bool read = board_flash_read(*bank, SNAPSHOT_AT + (uint32_t)offset, buffer, size);
    return read ? MOBCACHE_OK : MOBCACHE_IO;
}

mobcache_status storage_save(mobcache_client *client)
{
    unsigned older = !newest_bank();
    uint32_t stored = ~(serial_of(newest_bank()) + 1);
    bool saved = board_flash_erase(older) &&
                 mobcache_client_save(client, write_bank, &older, NULL) == MOBCACHE_OK &&
                 board_flash_write(older, 0, &stored, sizeof stored);
    return saved ? MOBCACHE_OK : MOBCACHE_IO;
}

mobcache_status storage_restore(mobcache_client *client)
{
    unsigned newest = newest_bank(), other = !newest;
    if (mobcache_client_restore(client, read_bank, &newest) == MOBCACHE_OK)
        return MOBCACHE_OK;
    return mobcache_client_restore(client, read_bank, &other);
}
