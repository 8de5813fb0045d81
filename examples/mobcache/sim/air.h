/* How long a frame is on the air, and when a sender may start one. The library works this out for
 * itself; the simulator does not trust it, and shares no code with it. */
#ifndef SIM_AIR_H
#define SIM_AIR_H

#include <stdint.h>

typedef struct {
    uint64_t bits_per_second;
    uint64_t overhead_bytes;
    uint32_t spreading_factor; /* zero unless the link is LoRa */
    double duty_cycle;         /* zero or one for no limit */
    uint64_t slot_us;          /* zero for no slots */
} air_rules;

/* The time on the air of one frame that carries so many bytes. */
double air_frame_s(const air_rules *rules, uint64_t bytes);
uint64_t air_frame_us(const air_rules *rules, uint64_t bytes);

/* The first moment, from `at_us` on, at which a frame can start. */
uint64_t air_next_slot_us(const air_rules *rules, uint64_t at_us);

/* From the start of a frame that lasts `air_us` to the end of the off-time after it. */
uint64_t air_with_off_time_us(const air_rules *rules, uint64_t air_us);

/* The time on the air of these bytes, in as few frames as will hold them. */
double air_transfer_s(const air_rules *rules, uint64_t mtu, uint64_t bytes);

/* The most bits a second that the link can carry: in full frames, each as early as is allowed. */
double air_capacity(const air_rules *rules, uint64_t mtu);

#endif
