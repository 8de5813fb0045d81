/* Structs that cross the ABI, whose size depends on the caller's headers. */
#ifndef MOBC_ABI_H
#define MOBC_ABI_H

#include "base/util.h"

/* Copies the caller's struct into ours, zeroing what theirs lacks. False if theirs is NULL, has no
 * size, or sets a field that this release does not know. */
bool mobc_import(void *ours, size_t size, const void *theirs);

/* The same, but NULL gives the defaults. */
bool mobc_import_optional(void *ours, size_t size, const void *theirs);

/* A uint32_t of a config: what it is if left zero, and the most that it may be. */
typedef struct {
    const char *name;
    uint32_t most;
    uint16_t fallback;
    uint16_t offset;
} mobc_field;

#define MOBC_FIELD(type, name, fallback, most)                                                     \
    {                                                                                              \
#name, most, fallback, offsetof(type, name)                                                \
    }

/* Gives the fields their defaults. Returns the name of the first that is too large, or NULL. */
const char *mobc_resolve_fields(void *config, const mobc_field *fields, size_t count);

/* Fills as much of the caller's struct as it has room for, and zeroes what ours lacks. */
mobcache_status mobc_export(void *theirs, const void *ours, size_t size);

/* A caller built with the headers of 1.0 keeps that release's limit, since it does not expect the
 * errors that smaller frames can bring. */
static inline uint32_t mobc_least_mtu(uint32_t struct_size, size_t size_in_1_0)
{
    return struct_size > size_in_1_0 ? MOBCACHE_ABSOLUTE_MIN_MTU : MOBCACHE_MIN_MTU;
}

#endif
