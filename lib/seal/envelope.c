#include "seal/envelope.h"

#include "wire/frame.h"

_Static_assert(MOBC_SEAL_DOWNLINK_HEADER + MOBC_CCM_TAG_SIZE - MOBC_CRC_SIZE ==
                   MOBCACHE_SEAL_DOWNLINK_GROWTH,
               "the downlink's growth");
_Static_assert(MOBC_SEAL_UPLINK_HEADER + MOBC_CCM_TAG_SIZE - MOBC_CRC_SIZE ==
                   MOBCACHE_SEAL_UPLINK_GROWTH,
               "the uplink's growth");

void mobc_envelope_put32(uint8_t *bytes, uint32_t value)
{
    for (size_t i = 4; i > 0; i--, value >>= 8)
        bytes[i - 1] = (uint8_t)value;
}

uint32_t mobc_envelope_get32(const uint8_t *bytes)
{
    uint32_t value = 0;
    for (size_t i = 0; i < 4; i++)
        value = value << 8 | bytes[i];
    return value;
}

uint32_t mobc_envelope_counter_top(const uint8_t *header)
{
    return mobc_envelope_get32(header) & (uint32_t)(MOBC_SEAL_MAX_COUNTER >> MOBC_SEAL_HEARD_SHIFT);
}

mobcache_status mobc_envelope_check_plain(const uint8_t *frame, size_t size, size_t growth,
                                          size_t capacity)
{
    if (size <= MOBC_CRC_SIZE || mobc_crc32(0, frame, size) != MOBC_CRC_RESIDUE)
        return MOBCACHE_MALFORMED;
    return capacity < growth || size > capacity - growth ? MOBCACHE_NO_ROOM : MOBCACHE_OK;
}

mobcache_status mobc_envelope_wrap(mobc_ccm *ccm, size_t header_size, const uint8_t *frame,
                                   size_t size, uint8_t *sealed)
{
    uint8_t *text = sealed + header_size;
    size_t text_size = size - MOBC_CRC_SIZE;
    memmove(text, frame, text_size);
    memcpy(sealed, ccm->nonce, header_size);
    mobcache_status status = mobc_ccm_encrypt(ccm, text, text_size, text + text_size);
    if (status != MOBCACHE_OK)
        memset(text, 0, text_size + MOBC_CCM_TAG_SIZE);
    return status;
}

bool mobc_envelope_is_sealed(const uint8_t *frame, size_t size, uint8_t direction,
                             size_t header_size)
{
    return size > header_size + MOBC_CCM_TAG_SIZE && size - 1 < MOBCACHE_MAX_MTU &&
           (frame[0] & MOBC_SEAL_DIRECTION_MASK) == direction;
}

mobcache_status mobc_envelope_decrypt(mobc_ccm *ccm, size_t header_size, uint8_t *frame,
                                      size_t size)
{
    size_t tag_at = size - MOBC_CCM_TAG_SIZE;
    memcpy(ccm->nonce, frame, header_size);
    return mobc_ccm_decrypt(ccm, frame + header_size, tag_at - header_size, frame + tag_at);
}

mobcache_status mobc_envelope_finish(mobcache_status status, size_t header_size, uint8_t *frame,
                                     size_t *size)
{
    if (status != MOBCACHE_OK) {
        memset(frame, 0, *size);
        *size = 0;
        return status;
    }
    size_t text_size = *size - header_size - MOBC_CCM_TAG_SIZE;
    memmove(frame, frame + header_size, text_size);
    const mobc_writer text = {.at = frame + text_size};
    *size = mobc_frame_seal(&text, frame);
    return MOBCACHE_OK;
}

void mobc_envelope_count_refusal(mobc_refusals *refusals, mobcache_status status)
{
    if (status == MOBCACHE_MALFORMED)
        refusals->malformed++;
    else if (status == MOBCACHE_FORGED)
        refusals->forged++;
    else if (status == MOBCACHE_REPLAYED)
        refusals->replayed++;
}
