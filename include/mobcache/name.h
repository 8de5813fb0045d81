/* Ids for items that are known by a name, such as "sku/4006381333931/price". Since 1.1.
 *
 * Both ends compute the id, so no name goes over the air. Two names can have the same id, and then
 * they are one item: whatever stores the items must refuse the second name. Such an id takes about
 * six bytes in a report, so number the items instead where you can.
 */
#ifndef MOBCACHE_NAME_H
#define MOBCACHE_NAME_H

#include <mobcache/base.h>

MOBCACHE_BEGIN_DECLS

/* Returns the id of the `size` bytes at `name`, which may be NULL if `size` is zero. The id is the
 * 64-bit Fowler-Noll-Vo hash FNV-1a, XOR-folded to 48 bits, and no release will change it. It does
 * not resist someone who picks names to collide. O(size). Since 1.1. */
MOBCACHE_API uint64_t mobcache_name_id(const void *name, size_t size);

MOBCACHE_END_DECLS

#endif
