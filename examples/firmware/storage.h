/* Snapshots in two banks of flash, so that a power cut while saving keeps the previous one. */
#ifndef STORAGE_H
#define STORAGE_H

#include <mobcache/client.h>

mobcache_status storage_save(mobcache_client *client);
/* Takes the newest snapshot that is sound. */
mobcache_status storage_restore(mobcache_client *client);

#endif
