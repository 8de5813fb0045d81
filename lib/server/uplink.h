/* Checks each request frame whole, and then hands its sections to the parts that serve them. All
 * that a request can start is bounded, so a flood of them only sheds load. */
#ifndef MOBC_SERVER_UPLINK_H
#define MOBC_SERVER_UPLINK_H

#include "server/parts.h"

/* These count frames, as in mobcache_server_stats. */
typedef struct {
    uint64_t malformed, foreign, ahead;
} mobc_server_uplink;

/* Does the work of mobcache_server_receive. */
mobcache_status mobc_server_uplink_receive(mobc_server_uplink *uplink, mobc_server_parts *parts,
                                           const uint8_t *frame, size_t size);

#endif
