#include "snapshot_file.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdbool.h>
#include <stdio.h>
#include <unistd.h>

enum {
    LONGEST_PATH = 4096
};

static mobcache_status append(void *file, uint64_t offset, const uint8_t *bytes, size_t size)
{
    (void)offset;
    return fwrite(bytes, 1, size, file) == size ? MOBCACHE_OK : MOBCACHE_IO;
}

static mobcache_status read_at(void *file, uint64_t offset, uint8_t *buffer, size_t size)
{
    if (offset == 0 && fseek(file, 0, SEEK_SET) != 0)
        return MOBCACHE_IO;
    if (fread(buffer, 1, size, file) == size)
        return MOBCACHE_OK;
    return ferror(file) ? MOBCACHE_IO : MOBCACHE_NOT_FOUND;
}

static mobcache_status write_through(mobcache_client *client, const char *path)
{
    int descriptor = open(path, O_WRONLY | O_CREAT | O_TRUNC, 0600);
    if (descriptor < 0)
        return MOBCACHE_IO;
    FILE *file = fdopen(descriptor, "wb");
    if (!file) {
        close(descriptor);
        return MOBCACHE_IO;
    }
    mobcache_status status = mobcache_client_save(client, append, file, NULL);
    bool durable = fflush(file) == 0 && fsync(descriptor) == 0;
    return fclose(file) == 0 && durable ? status : MOBCACHE_IO;
}

/* A rename is a change to the folder, and lasts only once that is on the disk. */
static mobcache_status sync_folder(const char *path)
{
    int folder = open(path, O_RDONLY);
    if (folder < 0)
        return MOBCACHE_IO;
    bool durable = fsync(folder) == 0;
    return close(folder) == 0 && durable ? MOBCACHE_OK : MOBCACHE_IO;
}

mobcache_status snapshot_file_save(mobcache_client *client, const char *path)
{
    char draft[LONGEST_PATH];
    if (snprintf(draft, sizeof draft, "%s.new", path) >= LONGEST_PATH) {
        errno = ENAMETOOLONG;
        return MOBCACHE_IO;
    }
    mobcache_status status = write_through(client, draft);
    if (status == MOBCACHE_OK && rename(draft, path) == 0)
        return sync_folder(dirname(draft));

    int cause = errno;
    unlink(draft);
    errno = cause;
    return status == MOBCACHE_OK ? MOBCACHE_IO : status;
}

mobcache_status snapshot_file_restore(mobcache_client *client, const char *path)
{
    FILE *file = fopen(path, "rb");
    if (!file)
        return errno == ENOENT ? MOBCACHE_NOT_FOUND : MOBCACHE_IO;
    mobcache_status status = mobcache_client_restore(client, read_at, file);
    fclose(file);
    return status;
}
