#include "trace/folder.h"

#include "trace/grow.h"

#include <dirent.h>
#include <errno.h>
#include <stdio.h>
#include <sys/stat.h>

bool folder_exists(const char *path)
{
    struct stat status;
    return strcmp(path, "-") != 0 && stat(path, &status) == 0 && S_ISDIR(status.st_mode);
}

/* Takes over `path`, which is NULL if memory ran out. */
static bool append_path(trace_reading *reading, path_list *list, char *path)
{
    char **paths =
        path ? grow_array(list->paths, &list->capacity, list->count + 1, sizeof *paths) : NULL;
    if (!paths) {
        free(path);
        return reading_out_of_memory(reading);
    }
    list->paths = paths;
    paths[list->count++] = path;
    return true;
}

static bool add_entry(trace_reading *reading, const char *name, path_list *folders,
                      path_list *files)
{
    const char *folder = reading->path;
    size_t length = strlen(folder), size = length + strlen(name) + 2;
    char *path = malloc(size);
    if (!path)
        return reading_out_of_memory(reading);
    snprintf(path, size, "%s%s%s", folder, folder[length - 1] == '/' ? "" : "/", name);
    struct stat status;
    if (lstat(path, &status) == 0 && S_ISDIR(status.st_mode))
        return append_path(reading, folders, path);
    /* One that cannot be examined stays in, so that opening it reports why. */
    if (stat(path, &status) != 0 || S_ISREG(status.st_mode))
        return append_path(reading, files, path);
    free(path);
    return true;
}

static bool list_one_folder(trace_reading *reading, path_list *folders, path_list *files)
{
    DIR *folder = opendir(reading->path);
    if (!folder)
        return reading_fail(reading, "%s", strerror(errno));
    while (!reading_failed(reading)) {
        errno = 0;
        const struct dirent *entry = readdir(folder);
        if (!entry && errno)
            reading_fail(reading, "%s", strerror(errno));
        if (!entry)
            break;
        if (entry->d_name[0] != '.')
            add_entry(reading, entry->d_name, folders, files);
    }
    closedir(folder);
    return !reading_failed(reading);
}

static int compare_paths(const void *a, const void *b)
{
    return strcmp(*(char *const *)a, *(char *const *)b);
}

bool folder_list(trace_reading *reading, path_list *files)
{
    const char *root = reading->path;
    path_list folders = {0};
    *files = (path_list){0};
    for (size_t i = 0; list_one_folder(reading, &folders, files) && i < folders.count; i++)
        reading->path = folders.paths[i];
    reading->path = root;
    path_list_free(&folders);
    if (files->count > 0)
        qsort(files->paths, files->count, sizeof *files->paths, compare_paths);
    return !reading_failed(reading);
}

void path_list_free(path_list *list)
{
    for (size_t i = 0; i < list->count; i++)
        free(list->paths[i]);
    free(list->paths);
}
