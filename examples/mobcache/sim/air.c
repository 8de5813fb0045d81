#include "sim/air.h"

#include "sim/units.h"

#include <math.h>
#include <stdbool.h>

/* Semtech's formula, from the SX1276 datasheet, with LoRaWAN's settings: 8 symbols of preamble, an
 * explicit header, a CRC, and a coding rate of 4/5. */
static double lora_symbols(uint32_t spreading_factor, uint64_t bytes)
{
    const double preamble = 8 + 4.25, first_block = 8, header_and_crc_bits = 28 + 16;
    bool low_data_rate = spreading_factor >= 11;
    double bits = 8 * (double)bytes - 4.0 * spreading_factor + header_and_crc_bits;
    double bits_per_block = 4.0 * (spreading_factor - (low_data_rate ? 2 : 0));
    return preamble + first_block + 5 * fmax(ceil(bits / bits_per_block), 0);
}

/* LoRaWAN's tables give rounded rates for a bandwidth of 125 kHz. Any other rate stands for a
 * bandwidth in proportion. */
static double lora_bandwidth_hz(const air_rules *rules)
{
    static const double rate_at_125_khz[] = {
        [7] = 5470, [8] = 3125, [9] = 1760, [10] = 980, [11] = 440, [12] = 250};
    return 125000 * (double)rules->bits_per_second / rate_at_125_khz[rules->spreading_factor];
}

double air_frame_s(const air_rules *rules, uint64_t bytes)
{
    bytes += rules->overhead_bytes;
    if (!rules->spreading_factor)
        return (double)bytes * 8 / (double)rules->bits_per_second;
    double symbol_s = (1 << rules->spreading_factor) / lora_bandwidth_hz(rules);
    return lora_symbols(rules->spreading_factor, bytes) * symbol_s;
}

uint64_t air_frame_us(const air_rules *rules, uint64_t bytes)
{
    if (rules->spreading_factor)
        return microseconds(air_frame_s(rules, bytes));
    return air_time_us(bytes + rules->overhead_bytes, rules->bits_per_second);
}

uint64_t air_next_slot_us(const air_rules *rules, uint64_t at_us)
{
    return rules->slot_us ? (at_us + rules->slot_us - 1) / rules->slot_us * rules->slot_us : at_us;
}

uint64_t air_with_off_time_us(const air_rules *rules, uint64_t air_us)
{
    return rules->duty_cycle > 0 ? (uint64_t)llround((double)air_us / rules->duty_cycle) : air_us;
}

double air_transfer_s(const air_rules *rules, uint64_t mtu, uint64_t bytes)
{
    if (!rules->overhead_bytes && !rules->spreading_factor)
        return air_frame_s(rules, bytes);
    uint64_t full_frames = bytes / mtu, rest = bytes % mtu;
    return (double)full_frames * air_frame_s(rules, mtu) + (rest ? air_frame_s(rules, rest) : 0);
}

double air_capacity(const air_rules *rules, uint64_t mtu)
{
    uint64_t apart_us =
        air_next_slot_us(rules, air_with_off_time_us(rules, air_frame_us(rules, mtu)));
    if (apart_us == air_time_us(mtu, rules->bits_per_second))
        return (double)rules->bits_per_second;
    return 8 * (double)mtu / seconds(apart_us);
}
