/* Estimates of air time. Other parts describe what they want to send as traffic, and ask how long
 * it takes or how much of it fits. */
#ifndef MOBC_SERVER_TRAFFIC_H
#define MOBC_SERVER_TRAFFIC_H

#include "server/link.h"

/* Some frames, and their total size on the air. */
typedef struct {
    uint64_t frames;
    uint64_t bytes;
} mobc_traffic;

static inline mobc_traffic mobc_one_frame(uint64_t bytes)
{
    return (mobc_traffic){1, bytes};
}

static inline void mobc_traffic_add_frame(mobc_traffic *traffic, uint64_t bytes)
{
    traffic->frames++;
    traffic->bytes += bytes;
}

/* The size of the traffic's last frame, if all the others are full. */
uint32_t mobc_downlink_last_size(const mobc_downlink *link, mobc_traffic traffic);

/* Air times. All are zero on a link that is not paced. */

/* The time that the traffic takes if none of it is packed, and no frame waits. */
uint64_t mobc_downlink_unpacked_us(const mobc_downlink *link, mobc_traffic traffic);
/* The least time that the traffic takes. If it is packed, that is its share of full frames' time,
 * which on a grid includes the wait for the next point. */
uint64_t mobc_downlink_air_us(const mobc_downlink *link, mobc_traffic traffic);
/* The most time that it takes, however its bytes are spread over its frames. */
uint64_t mobc_downlink_most_air_us(const mobc_downlink *link, mobc_traffic traffic);
/* The time of a schedule of `schedule_size` bytes and of a useful start on one more item. */
uint64_t mobc_downlink_schedule_lead_us(const mobc_downlink *link, uint64_t schedule_size);
/* The time that a period needs after its report to be sure of sending some of an item. */
uint64_t mobc_downlink_item_reserve_us(const mobc_downlink *link);

/* Whether the traffic is too long for a priority item to wait for its end. */
bool mobc_downlink_takes_long(const mobc_downlink *link, mobc_traffic traffic);

/* What fits in half a period. Each is the type's maximum on a link that is not paced. */

/* Bytes, at least one. */
uint64_t mobc_downlink_half_period_bytes(const mobc_downlink *link);
/* Full frames, at least one. */
uint32_t mobc_downlink_half_period_frames(const mobc_downlink *link);
/* Records of `size` bytes each. */
uint64_t mobc_downlink_half_period_records(const mobc_downlink *link, uint32_t size);

#endif
