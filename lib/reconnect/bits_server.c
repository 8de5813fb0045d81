/* Bit-Sequences in the server. One edition answers all the requests since the last one began. */
#include <mobcache/reconnect.h>

#include "server/recipe.h"
#include "wire/bits.h"

/* Without the head no slice is of use, and it is short. */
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
    uint64_t floor;         /* every update after this is among them */
    uint32_t id_count;
    mobc_bits_cursor asked; /* the next edition */

    /* The edition is a copy, since updates go on while it is on the air. */
    uint32_t edition;
    uint8_t *marks; /* by id, how many sequences mark it */
    uint64_t head[MOBC_BITS_STEPS + MOBC_BITS_MAX_LEVELS];
    mobc_bits_cursor airing;
    mobc_bits_cursor composed;          /* once the frame has gone out */
    uint64_t allowance, composed_bytes; /* of this slot */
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
    mobc_cache_store(bits->recent, id, NULL, 0, 0, server->stats.stamp, NULL);
}

static void bits_skipped(mobc_server_policy *self, mobcache_server *server)
{
    mobc_bits_server *bits = (mobc_bits_server *)self;
    mobcache_cache_clear(bits->recent);
    bits->floor = server->stats.stamp;
}

static bool bits_request_is_sound(uint32_t tag, mobc_reader section)
{
    (void)tag;
    mobc_bits_range range;
    return mobc_bits_range_open(&range, section);
}

static void bits_ask(mobc_server_policy *self, mobcache_server *server, uint32_t tag,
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

/* Sequence N marks the newest `count >> N`, and its stamp is that of the newest that it does not.
 */
static void build_edition(mobc_bits_server *bits, uint64_t stamp)
{
    uint32_t count = mobc_cache_count(bits->recent), level = 0, rank = 0;
    while (count >> level)
        level++;
    bits->head[MOBC_BITS_ID_COUNT] = bits->id_count;
    bits->head[MOBC_BITS_STAMP] = stamp;
    bits->head[MOBC_BITS_LEVELS] = level + 1;
    memset(bits->marks, 0, bits->id_count);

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

/* Ones pad the last byte: with no zero after them, they name no id. */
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
    mobc_server_begin(server, out, MOBC_FRAME_BITS);
    mobc_put(out, bits->edition);
    (cursor->head_copies ? write_bits_head : write_bits_slice)(bits, cursor, out);
    return server->config.mtu - (uint32_t)mobc_room(out);
}

/* Half a slot, so that items still flow however often clients ask. */
static uint64_t bits_allowance(const mobcache_server *server)
{
    uint64_t rate = server->config.bits_per_second;
    return rate ? rate / 8 / 2 * (server->period_us / 1000) / 1000 + 1 : UINT64_MAX;
}

/* An edition that is not yet on the air is only a draft, so building one changes nothing. */
static uint64_t bits_extras(mobc_server_policy *self, mobcache_server *server, bool is_ir)
{
    (void)is_ir;
    mobc_bits_server *bits = (mobc_bits_server *)self;
    mobc_bits_cursor cursor = bits->airing;
    if (!has_bits_left(&cursor) && has_bits_left(&bits->asked)) {
        build_edition(bits, server->stats.stamp);
        cursor = bits->asked;
    }
    uint64_t bytes = 0;
    for (mobc_writer out; has_bits_left(&cursor) && bytes < bits_allowance(server);)
        bytes += write_bits_frame(bits, server, &cursor, &out);
    return bytes;
}

static void bits_begin_slot(mobc_server_policy *self, mobcache_server *server, bool is_ir)
{
    (void)is_ir;
    mobc_bits_server *bits = (mobc_bits_server *)self;
    bits->allowance = bits_allowance(server);
    if (!has_bits_left(&bits->airing) && has_bits_left(&bits->asked)) {
        bits->edition++;
        bits->airing = bits->asked;
        bits->asked = (mobc_bits_cursor){0};
    }
}

static bool bits_compose_frame(mobc_server_policy *self, mobcache_server *server, mobc_writer *out)
{
    mobc_bits_server *bits = (mobc_bits_server *)self;
    if (!has_bits_left(&bits->airing) || !bits->allowance)
        return false;
    bits->composed = bits->airing;
    bits->composed_bytes = write_bits_frame(bits, server, &bits->composed, out);
    return true;
}

static void bits_frame_sent(mobc_server_policy *self, mobcache_server *server)
{
    (void)server;
    mobc_bits_server *bits = (mobc_bits_server *)self;
    bits->airing = bits->composed;
    bits->allowance -= mobc_min(bits->allowance, bits->composed_bytes);
}

static const mobc_server_hooks bits_server_hooks = {
    .asks = 1u << MOBC_ASK_BITS,
    .updated = bits_updated,
    .skipped = bits_skipped,
    .is_sound = bits_request_is_sound,
    .ask = bits_ask,
    .extras = bits_extras,
    .reported = bits_begin_slot,
    .compose = bits_compose_frame,
    .sent = bits_frame_sent,
};

static const char *make_bits_server(mobc_server_draft *draft, mobcache_server *server)
{
    uint32_t id_count = draft->config.bits.id_count;
    if (id_count - 1 >= MOBC_BITS_MAX_IDS)
        return "id_count";

    mobc_bits_server *bits = mobc_take(&draft->block, sizeof *bits);
    mobcache_cache *recent = mobc_id_set_lay_out(&draft->block, most_marks(id_count));
    uint8_t *marks = mobc_take(&draft->block, id_count);
    if (bits) {
        bits->recent = recent;
        bits->marks = marks;
        bits->id_count = id_count;
        bits->floor = server->stats.stamp;
    }
    return NULL;
}

static const mobc_server_recipe bits_server_recipe = {
    &bits_server_hooks, sizeof(mobcache_bits_config), make_bits_server};

mobcache_status mobcache_bits_server_size(const mobcache_server *server,
                                          const mobcache_bits_config *config, size_t *size,
                                          const char **field)
{
    return mobc_server_policy_size(server, config, size, field, &bits_server_recipe);
}

mobcache_status mobcache_bits_server_attach(mobcache_server *server, void *memory, size_t size,
                                            const mobcache_bits_config *config)
{
    return mobc_server_policy_attach(server, memory, size, config, &bits_server_recipe);
}
