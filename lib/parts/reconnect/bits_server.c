/* Bit-Sequences in the server. An edition is the sequences as of one stamp, and is sent as a head
 * and then slices (see doc/reference/wire.md). One edition answers all the requests since the last
 * one began. */
#include <mobcache/reconnect.h>

#include "base/abi.h"
#include "cache/entries.h"
#include "server/policy.h"
#include "wire/bits.h"

/* The head is repeated because it is short, and no slice can be used without it. */
#define BITS_HEAD_COPIES 2u

/* What is left to send of an edition. */
typedef struct {
    uint32_t head_copies;
    uint32_t position; /* in the head */
    uint32_t id, end_id;
} mobc_bits_cursor;

typedef struct {
    mobc_server_policy policy;
    mobcache_cache *recent; /* the half of the ids that was updated last, oldest first */
    uint64_t floor;         /* Every item that was updated after this stamp is in `recent`. */
    uint32_t id_count;
    mobc_bits_cursor asked; /* What clients have asked of the next edition. */

    /* The edition is a copy, since updates go on while it is on the air. */
    uint32_t edition;
    uint8_t *marks; /* by id, how many sequences mark it */
    uint64_t head[MOBC_BITS_STEPS + MOBC_BITS_MAX_LEVELS];
    mobc_bits_cursor sending;
    mobc_bits_cursor composed; /* `sending` becomes this once the frame has gone out. */
    uint64_t allowance;        /* The bytes that may still go out in this period. */
    uint64_t composed_bytes;
} mobc_bits_server;

static uint32_t most_marks(uint32_t id_count)
{
    return mobc_default(id_count / 2, 1);
}

static void bits_updated(mobc_server_policy *self, mobcache_server *server, uint64_t id)
{
    mobc_bits_server *bits = (mobc_bits_server *)self;
    if (id >= bits->id_count)
        return;
    uint32_t entry = mobc_cache_find(bits->recent, id);
    if (entry == MOBC_NO_ENTRY && mobc_cache_count(bits->recent) == most_marks(bits->id_count)) {
        entry = mobc_cache_next(bits->recent, MOBC_NO_ENTRY);
        bits->floor = mobc_entry_stamp(bits->recent, entry);
    }
    if (entry != MOBC_NO_ENTRY)
        mobc_cache_drop(bits->recent, entry);
    mobc_cache_store(bits->recent, id, NULL, 0, 0, mobc_server_stamp(server));
}

static void bits_skipped(mobc_server_policy *self, const mobcache_server *server)
{
    mobc_bits_server *bits = (mobc_bits_server *)self;
    mobcache_cache_clear(bits->recent);
    bits->floor = mobc_server_stamp(server);
}

static bool bits_request_is_well_formed(uint32_t tag, mobc_reader section)
{
    (void)tag;
    mobc_bits_range range;
    return mobc_bits_range_open(&range, section);
}

static void bits_take_section(mobc_server_policy *self, mobcache_server *server, uint32_t tag,
                              mobc_reader section)
{
    (void)server;
    (void)tag;
    mobc_bits_server *bits = (mobc_bits_server *)self;
    mobc_bits_cursor *asked = &bits->asked;
    mobc_bits_range range;
    mobc_bits_range_open(&range, section);
    if (!asked->head_copies)
        *asked = (mobc_bits_cursor){.head_copies = BITS_HEAD_COPIES, .id = bits->id_count};
    if (range.lowest < bits->id_count) {
        asked->id = mobc_min32(asked->id, (uint32_t)range.lowest);
        asked->end_id =
            (uint32_t)mobc_max(asked->end_id, mobc_min(range.highest, bits->id_count - 1) + 1);
    }
}

/* Sequence N marks the `count >> N` most recently updated ids. Its stamp is that of the newest
 * update that it does not mark. */
static void build_edition(mobc_bits_server *bits, uint64_t stamp)
{
    uint32_t count = mobc_cache_count(bits->recent), level = 0, rank = 0;
    while (count >> level)
        level++;
    bits->head[MOBC_BITS_ID_COUNT] = bits->id_count;
    bits->head[MOBC_BITS_STAMP] = stamp;
    bits->head[MOBC_BITS_LEVELS] = level + 1;
    memset(bits->marks, 0, (size_t)bits->id_count);

    uint32_t entry = mobc_cache_previous(bits->recent, MOBC_NO_ENTRY);
    for (uint64_t *step = bits->head + MOBC_BITS_STEPS;; step++, level--) {
        for (; rank < count >> level; rank++, entry = mobc_cache_previous(bits->recent, entry))
            bits->marks[mobc_entry_id(bits->recent, entry)] = (uint8_t)(level + 1);
        *step = stamp - (level ? mobc_entry_stamp(bits->recent, entry) : bits->floor);
        stamp -= *step;
        if (!level)
            return;
    }
}

static bool has_bits_left(const mobc_bits_cursor *cursor)
{
    return cursor->head_copies || cursor->id < cursor->end_id;
}

static void write_bits_head(const mobc_bits_server *bits, mobc_bits_cursor *cursor,
                            mobc_writer *out)
{
    mobc_put(out, 2 * (uint64_t)cursor->position);
    while (mobc_number_size(bits->head[cursor->position]) <= mobc_room(out)) {
        mobc_put(out, bits->head[cursor->position++]);
        if (cursor->position == MOBC_BITS_STEPS + bits->head[MOBC_BITS_LEVELS]) {
            cursor->position = 0;
            cursor->head_copies--;
            return;
        }
    }
}

/* The last byte is padded with 1 bits. No 0 bit follows the padding, so it names no id. */
static void write_bits_slice(const mobc_bits_server *bits, mobc_bits_cursor *cursor,
                             mobc_writer *out)
{
    mobc_put(out, 2 * (uint64_t)cursor->id + 1);
    uint32_t room = (uint32_t)mobc_room(out) * 8, used = 0;
    memset(out->at, 0xff, mobc_room(out));
    for (; cursor->id < cursor->end_id && used + bits->marks[cursor->id] < room; used++) {
        used += bits->marks[cursor->id++];
        out->at[used / 8] ^= (uint8_t)(1u << used % 8);
    }
    out->at += (used + 7) / 8;
}

/* Returns the frame's size. */
static uint32_t write_bits_frame(const mobc_bits_server *bits, mobcache_server *server,
                                 mobc_bits_cursor *cursor, mobc_writer *out)
{
    mobc_server_begin_frame(server, out, MOBC_FRAME_BITS);
    mobc_put(out, bits->edition);
    (cursor->head_copies ? write_bits_head : write_bits_slice)(bits, cursor, out);
    return mobc_server_frame_size(server, out);
}

/* An edition that has not begun may be built again, so this is safe to repeat. */
static void bits_plan_extras(mobc_server_policy *self, mobcache_server *server, bool is_ir,
                             mobc_traffic *extras)
{
    (void)is_ir;
    mobc_bits_server *bits = (mobc_bits_server *)self;
    mobc_bits_cursor cursor = bits->sending;
    if (!has_bits_left(&cursor) && has_bits_left(&bits->asked)) {
        build_edition(bits, mobc_server_stamp(server));
        cursor = bits->asked;
    }
    uint64_t allowance = mobc_server_limits(server).allowance.bytes;
    for (uint64_t bytes = 0; has_bits_left(&cursor) && bytes < allowance;) {
        mobc_writer out;
        uint32_t size = write_bits_frame(bits, server, &cursor, &out);
        mobc_traffic_add_frame(extras, size);
        bytes += size;
    }
}

static void bits_begin_period(mobc_server_policy *self, const mobcache_server *server, bool is_ir)
{
    (void)is_ir;
    mobc_bits_server *bits = (mobc_bits_server *)self;
    bits->allowance = mobc_server_limits(server).allowance.bytes;
    if (!has_bits_left(&bits->sending) && has_bits_left(&bits->asked)) {
        bits->edition++;
        bits->sending = bits->asked;
        bits->asked = (mobc_bits_cursor){0};
    }
}

static bool bits_compose_frame(mobc_server_policy *self, mobcache_server *server, mobc_writer *out)
{
    mobc_bits_server *bits = (mobc_bits_server *)self;
    if (!has_bits_left(&bits->sending) || !bits->allowance)
        return false;
    bits->composed = bits->sending;
    bits->composed_bytes = write_bits_frame(bits, server, &bits->composed, out);
    return true;
}

static void bits_frame_sent(mobc_server_policy *self)
{
    mobc_bits_server *bits = (mobc_bits_server *)self;
    bits->sending = bits->composed;
    bits->allowance -= mobc_min(bits->allowance, bits->composed_bytes);
}

static const char *lay_out_bits_server(mobc_block *block, const void *given,
                                       const mobcache_server *server)
{
    mobcache_bits_config config;
    if (!mobc_import_optional(&config, sizeof config, given))
        return "struct_size";
    uint32_t id_count = config.id_count;
    if (id_count - 1 >= MOBC_BITS_MAX_IDS)
        return "id_count";

    mobc_bits_server *bits = mobc_take(block, sizeof *bits);
    mobcache_cache *recent = mobc_id_set_lay_out(block, most_marks(id_count));
    uint8_t *marks = mobc_take(block, id_count);
    if (bits) {
        bits->recent = recent;
        bits->marks = marks;
        bits->id_count = id_count;
        bits->floor = mobc_server_stamp(server);
    }
    return NULL;
}

static const mobc_server_hooks bits_server_hooks = {
    .lay_out = lay_out_bits_server,
    .section_tags = UINT32_C(1) << MOBC_ASK_BITS,
    .updated = bits_updated,
    .skipped = bits_skipped,
    .section_is_well_formed = bits_request_is_well_formed,
    .take_section = bits_take_section,
    .plan_extras = bits_plan_extras,
    .reported = bits_begin_period,
    .compose = bits_compose_frame,
    .sent = bits_frame_sent,
};

mobcache_status mobcache_bits_server_size(const mobcache_server *server,
                                          const mobcache_bits_config *config, size_t *size,
                                          const char **field)
{
    return mobc_server_policy_size(server, config, size, field, &bits_server_hooks);
}

mobcache_status mobcache_bits_server_attach(mobcache_server *server, void *memory, size_t size,
                                            const mobcache_bits_config *config)
{
    return mobc_server_policy_attach(server, memory, size, config, &bits_server_hooks);
}
