#include "client/keep.h"

float mobc_keep_float(mobc_keeper *keeper, float number)
{
    const uint32_t infinity = 0x7f800000;
    uint32_t bits;
    memcpy(&bits, &number, sizeof bits);
    bits = mobc_keep32(keeper, bits);
    if (bits < infinity)
        memcpy(&number, &bits, sizeof bits);
    return number;
}

uint64_t mobc_keep_time(mobc_keeper *keeper, uint64_t time)
{
    uint64_t next = keeper->now + 1;
    uint64_t age = mobc_keep(keeper, time ? next - time : 0);
    return age ? next - mobc_min(age, keeper->now) : 0;
}

uint32_t mobc_keep32(mobc_keeper *keeper, uint32_t number)
{
    return (uint32_t)mobc_keep(keeper, number);
}
