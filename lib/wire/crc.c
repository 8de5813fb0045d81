#include "wire/bytes.h"

/* The CRC is linear, so a table entry is the sum of those for its index's bits. */
#define CRC_IF(index, bit, entry) ((index) >> (bit)&1 ? (entry) : 0u)
#define CRC_ENTRY(i)                                                                               \
    (CRC_IF(i, 0, 0x77073096u) ^ CRC_IF(i, 1, 0xee0e612cu) ^ CRC_IF(i, 2, 0x076dc419u) ^           \
     CRC_IF(i, 3, 0x0edb8832u) ^ CRC_IF(i, 4, 0x1db71064u) ^ CRC_IF(i, 5, 0x3b6e20c8u) ^           \
     CRC_IF(i, 6, 0x76dc4190u) ^ CRC_IF(i, 7, 0xedb88320u))
#define CRC_4(i, step)                                                                             \
    CRC_ENTRY(i), CRC_ENTRY((i) + (step)), CRC_ENTRY((i) + 2 * (step)), CRC_ENTRY((i) + 3 * (step))
#define CRC_16(i, step)                                                                            \
    CRC_4(i, step), CRC_4((i) + 4 * (step), step), CRC_4((i) + 8 * (step), step),                  \
        CRC_4((i) + 12 * (step), step)
#define CRC_64(i) CRC_16(i, 1), CRC_16((i) + 16, 1), CRC_16((i) + 32, 1), CRC_16((i) + 48, 1)

static uint32_t crc_shift_byte(uint32_t crc)
{
#ifdef __OPTIMIZE_SIZE__
    /* A nibble at a time: a sixteenth of the table, at half the speed. */
    static const uint32_t table[16] = {CRC_16(0, 16)};
    crc = crc >> 4 ^ table[crc & 15];
    return crc >> 4 ^ table[crc & 15];
#else
    static const uint32_t table[256] = {CRC_64(0), CRC_64(64), CRC_64(128), CRC_64(192)};
    return crc >> 8 ^ table[crc & 255];
#endif
}

uint32_t mobc_crc32(uint32_t crc, const uint8_t *bytes, size_t size)
{
    crc = ~crc;
#if (defined(__clang__) || (defined(__GNUC__) && __GNUC__ >= 8)) && !defined(__OPTIMIZE_SIZE__)
#pragma GCC unroll 4
#endif
    for (const uint8_t *end = bytes + size; bytes != end; bytes++)
        crc = crc_shift_byte(crc ^ *bytes);
    return ~crc;
}
