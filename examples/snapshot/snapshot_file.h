/* Keeps a client's snapshot in a POSIX file, so that a power cut at any moment leaves either the
 * previous snapshot or the new one. One process at a time may save to a path. */
#ifndef SNAPSHOT_FILE_H
#define SNAPSHOT_FILE_H

#include <mobcache/snapshot.h>

/* Goes by way of PATH.new, which only its owner can read. On MOBCACHE_IO, errno says why. */
mobcache_status snapshot_file_save(mobcache_client *client, const char *path);

/* MOBCACHE_NOT_FOUND if none was saved yet; otherwise as mobcache_client_restore. */
mobcache_status snapshot_file_restore(mobcache_client *client, const char *path);

#endif
