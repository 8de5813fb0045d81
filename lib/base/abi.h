/* Structs that cross the ABI, whose size depends on the caller's headers. */
#ifndef MOBC_ABI_H
#define MOBC_ABI_H

#include "base/util.h"

/* Copies the caller's struct into ours, zeroing what theirs lacks. False if theirs is NULL, has no
 * size, or sets a field that this release does not know. */
bool mobc_import(void *ours, size_t size, const void *theirs);

/* The same, but NULL gives the defaults. */
bool mobc_import_optional(void *ours, size_t size, const void *theirs);

/* Fills as much of the caller's struct as it has room for, and zeroes what ours lacks. */
mobcache_status mobc_export(void *theirs, const void *ours, size_t size);

#endif
