#include "base/abi.h"

/* Zero if there is no struct, or if no size_t could hold its size. */
static size_t declared_size(const void *theirs)
{
    uint32_t size = 0;
    if (theirs)
        memcpy(&size, theirs, sizeof size);
    return (size_t)size == size ? (size_t)size : 0;
}

bool mobc_import(void *ours, size_t size, const void *theirs)
{
    size_t given = declared_size(theirs);
    memset(ours, 0, size);
    if (given < sizeof(uint32_t))
        return false;
    for (; given > size; given--)
        if (((const uint8_t *)theirs)[given - 1])
            return false;
    memcpy(ours, theirs, given);
    return true;
}

bool mobc_import_optional(void *ours, size_t size, const void *theirs)
{
    return mobc_import(ours, size, theirs) || !theirs;
}

const char *mobc_resolve_fields(void *config, const mobc_field *fields, size_t count)
{
    for (; count; count--, fields++) {
        uint32_t *value = (void *)((uint8_t *)config + fields->offset);
        if (*value > fields->most)
            return fields->name;
        *value = mobc_default(*value, fields->fallback);
    }
    return NULL;
}

mobcache_status mobc_export(void *theirs, const void *ours, size_t size)
{
    size_t given = declared_size(theirs);
    uint32_t struct_size = (uint32_t)given;
    if (given < sizeof struct_size)
        return MOBCACHE_INVALID;
    memset(theirs, 0, given);
    memcpy(theirs, ours, given < size ? given : size);
    memcpy(theirs, &struct_size, sizeof struct_size);
    return MOBCACHE_OK;
}
