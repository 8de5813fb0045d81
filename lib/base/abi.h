/* Structs that cross the ABI, whose size depends on the caller's headers. */
#ifndef MOBC_ABI_H
#define MOBC_ABI_H

#include "base/util.h"

/* Copies the caller's struct into ours, zeroing what theirs lacks. False if theirs is NULL, has no
 * size, or sets a field that this release does not know. */
bool mobc_import(void *ours, size_t size, const void *theirs);

/* Fills as much of the caller's struct as it has room for, and zeroes what ours lacks. */
mobcache_status mobc_export(void *theirs, const void *ours, size_t size);

/* Ends a `_size` function: reports the `rejected` field if there is one, else `needed`. */
mobcache_status mobc_sized(const char *rejected, uint64_t needed, size_t *size, const char **field);

#endif
