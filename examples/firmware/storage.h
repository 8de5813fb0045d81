/* Snapshots in two banks of flash, so that a power cut while saving keeps the previous one. */
#ifndef STORAGE_H
#define STORAGE_H

#include "mobcache.h"

/* Saves the client, and reads it back. After a failure, the flash holds this snapshot or
 * the one before.
 * Errors: MOBCACHE_NO_ROOM if the snapshot is larger than a bank, and MOBCACHE_IO. */
mobcache_status storage_save(mobcache_client *client);

/* Restores the newest snapshot that the client accepts.
 * Errors: MOBCACHE_NOT_FOUND if no bank holds a whole one, MOBCACHE_IO, and those of
 * `mobcache_client_restore`. */
mobcache_status storage_restore(mobcache_client *client);

#endif
