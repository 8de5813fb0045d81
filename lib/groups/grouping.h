/* The rule that puts an id in a group, for the table and for clients, which have no table. */
#ifndef MOBC_GROUPING_H
#define MOBC_GROUPING_H

#include <mobcache/groups.h>

#include "base/util.h"

/* `group` may be NULL; `count` may not be 0. */
uint32_t mobc_group_of(mobcache_group_fn group, void *user, uint32_t count, uint64_t id);

#endif
