/* Lists the files in a folder tree. */
#ifndef TRACE_FOLDER_H
#define TRACE_FOLDER_H

#include "trace/reading.h"

typedef struct {
    char **paths;
    size_t count, capacity;
} path_list;

bool folder_exists(const char *path);

/* The regular files under reading->path, sorted by path, but for hidden ones. Links to folders are
 * not followed. Free the list even if this fails the load. */
bool folder_list(trace_reading *reading, path_list *files);

void path_list_free(path_list *list);

#endif
