/* What surrounds every frame's body. doc/reference/wire.md is the specification. */
#ifndef MOBC_FRAME_H
#define MOBC_FRAME_H

#include "wire/bytes.h"

#define MOBC_CRC_SIZE 4u
/* The most that a downlink header and the CRC take together. */
#define MOBC_MAX_OVERHEAD 37u
/* A server whose config gives no `mtu` takes this one. */
#define MOBC_DEFAULT_SERVER_MTU 1200u
#define MOBC_SEQUENCE_BITS 49
#define MOBC_MAX_SEQUENCE (((uint64_t)1 << MOBC_SEQUENCE_BITS) - 1)
/* Delays on the wire count ticks of 256 microseconds. */
#define MOBC_TICK_SHIFT 8
/* This sender says that its epoch is random, and so is not ordered against other epochs. */
#define MOBC_SENDER_RANDOM_EPOCH 0x3fffu

static inline uint64_t mobc_ticks_to_us(uint32_t ticks)
{
    return (uint64_t)ticks << MOBC_TICK_SHIFT;
}

static inline uint32_t mobc_ticks_rounded_up(uint64_t us)
{
    return (uint32_t)mobc_min((us + mobc_ticks_to_us(1) - 1) >> MOBC_TICK_SHIFT, UINT32_MAX);
}

/* Some frames, and their total size on the air. */
typedef struct {
    uint64_t frames, bytes;
} mobc_traffic;

static inline void mobc_traffic_add_frame(mobc_traffic *traffic, uint64_t size)
{
    traffic->frames++;
    traffic->bytes += size;
}

enum {
    MOBC_FRAME_IR = 1,
    MOBC_FRAME_UIR = 2,
    MOBC_FRAME_SCHEDULE = 3,
    MOBC_FRAME_ITEM = 4,
    MOBC_FRAME_ABSENT = 5,
    MOBC_FRAME_VERDICT = 6,
    MOBC_FRAME_HOT = 7,
    MOBC_FRAME_ADVICE = 8,
    MOBC_FRAME_BITS = 9,
    MOBC_FRAME_PACKED = 10,
    MOBC_FRAME_CLOCK = 11,
    MOBC_FRAME_REPAIR = 12,
    MOBC_FRAME_CALL = 13,
    MOBC_FRAME_FLEET = 14,
    MOBC_FRAME_VALUES = 15,
    MOBC_FRAME_BACKLOG = 16,
    MOBC_FRAME_DIGEST = 17,
    MOBC_LAST_DOWNLINK_TYPE = MOBC_FRAME_DIGEST, /* A higher one is of a later release. */
    MOBC_FRAME_REQUEST = 24                      /* types from here up are the uplink's */
};

/* The sections of a request. */
enum {
    MOBC_ASK_ITEMS = 1,
    MOBC_ASK_PRIORITY = 2,
    MOBC_ASK_CATCHUP = 3,
    MOBC_ASK_CHECK = 4,
    MOBC_ASK_GROUPS = 5,
    MOBC_ASK_GCORE = 6,
    MOBC_ASK_BITS = 7,
    MOBC_ASK_HINTS = 8,
    MOBC_ASK_POSITION = 9,
    MOBC_ASK_SIZE_LIMIT = 12,
    MOBC_ASK_REPAIR = 13,
    MOBC_ASK_STATUS = 14,
    MOBC_ASK_DIGESTS = 17
};

typedef struct {
    uint32_t type;
    uint32_t database;
    uint32_t epoch;
    uint32_t sender; /* Only the downlink has this field and the next two. */
    uint64_t sequence;
    uint64_t stamp;
} mobc_header;

typedef struct {
    mobc_header header;
    mobc_reader body;
} mobc_frame;

mobcache_status mobc_frame_open(mobc_frame *frame, const uint8_t *bytes, size_t size);

/* Writes the header, and leaves `body` with the room that remains before the CRC. */
void mobc_frame_begin(mobc_writer *body, uint8_t *bytes, size_t mtu, const mobc_header *header);
/* Does the same for a request, whose header has only these two numbers. */
void mobc_request_begin(mobc_writer *body, uint8_t *bytes, size_t mtu, uint32_t database,
                        uint32_t epoch);
/* Adds the CRC, and returns the frame's size. */
size_t mobc_frame_seal(const mobc_writer *body, uint8_t *bytes);

/* Starts a section, to be written through `out` and closed by mobc_section_end. */
uint8_t *mobc_section_begin(mobc_writer *out, uint32_t tag);
/* Takes back a section that is empty or overflowed. Says whether the section was kept. */
bool mobc_section_end(mobc_writer *out, uint8_t *section);
/* Splits the next section off a request's body, and returns its tag. */
uint32_t mobc_section_next(mobc_reader *body, mobc_reader *section);

#endif
