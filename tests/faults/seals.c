/* The rest of the campaign sees only the plain frames that the seals let through, so its oracle and
 * its bounds on progress judge a sealed world as they do any other. The third party stays at work
 * after the faults stop. */
#include "faults/seals.h"

#include "keys/plain_aes.h"

#include <string.h>

#define YEAR (SECOND * 86400 * 365)
#define START_OF_2027 (1798761600 * SECOND)

enum {
    SEALED_WORLD_ODDS = 6,
    /* With a shorter period, a cell would send more frames than the seal allows. */
    SHORTEST_PERIOD_US = 250000,
    DOWNLINK_HEADER = 6,
    UPLINK_HEADER = 12,
    REMEMBERED_UPLINKS = 32,
    STRANGERS_KEY = UINT8_MAX
};

typedef struct {
    mobcache_seal_server *seal;
    uint8_t memory[1024];
    mobcache_server_config radio; /* the cell's config before it was fitted */
    uint32_t number;
    uint8_t key; /* keys are known by their first byte */
    uint64_t started_at, stored, backup;
    uint64_t clock_error_us; /* modulo 2^64 */
    bool has_had_wrong_clock;

    uint64_t last_counter, last_sent_at; /* these outlive a restart, unlike the next */
    uint64_t last_order[MAX_DEVICES];    /* plus one, so that zero is none */
} cell_seal;

typedef struct {
    uint8_t header[UPLINK_HEADER];
    uint32_t crc; /* of the plain frame */
} sent_uplink;

typedef struct {
    mobcache_seal *seal;
    uint8_t memory[MOBCACHE_SEAL_SIZE_BOUND];
    mobcache_link fitted_uplink;
    uint8_t key, next_key; /* the second is zero if it has one key */

    uint64_t counter, stored; /* the oracle's own record */
    sealed_frame recording;   /* a frame that it has accepted */
    sent_uplink sent[REMEMBERED_UPLINKS];
    uint32_t sent_count;
} device_seal;

static struct {
    bool is_on;
    uint32_t attack_odds, upset_odds;
    uint32_t shared_nonces;
    uint8_t old_key; /* the fleet is moving from this key to the next */
    cell_seal cells[MAX_CELLS], stranger;
    device_seal devices[MAX_DEVICES];
} seals;

static const uint8_t master_key[MOBCACHE_SEAL_KEY_SIZE] = {0, 1};

/* ---- Starting ---- */

static uint64_t steady_clock(void *user)
{
    return world.now - ((cell_seal *)user)->started_at;
}

static uint64_t wall_clock(void *user)
{
    return START_OF_2027 + world.now + ((cell_seal *)user)->clock_error_us;
}

static mobcache_status save_counter(void *user, uint64_t counter)
{
    ((cell_seal *)user)->stored = counter;
    return MOBCACHE_OK;
}

/* Returns the fitted config, which is the same after each restart. */
static mobcache_server_config restart_gateway(cell_seal *self)
{
    const uint8_t key[MOBCACHE_SEAL_KEY_SIZE] = {self->key};
    const mobcache_seal_server_config config = {.struct_size = sizeof config,
                                                .gateway = self->number,
                                                .aes = plain_aes,
                                                .clock = steady_clock,
                                                .wall_clock = wall_clock,
                                                .save = save_counter,
                                                .user = self,
                                                .downlink_key = key,
                                                .master_key = master_key,
                                                .counter = self->stored,
                                                .max_devices = MAX_DEVICES};
    mobcache_server_config fitted = self->radio;
    self->started_at = world.now;
    memset(self->last_order, 0, sizeof self->last_order);
    REQUIRE(!mobcache_seal_server_init(self->memory, sizeof self->memory, &config, &self->seal));
    REQUIRE(!mobcache_seal_server_fit(self->seal, &fitted, NULL));
    return fitted;
}

static uint32_t id_of(const device_seal *self)
{
    return (uint32_t)(self - seals.devices) * 0x01010101u + 1;
}

static void restart_device(device_seal *self)
{
    const uint8_t key[MOBCACHE_SEAL_KEY_SIZE] = {self->key};
    const uint8_t next_key[MOBCACHE_SEAL_KEY_SIZE] = {self->next_key};
    uint8_t device_key[MOBCACHE_SEAL_KEY_SIZE];
    REQUIRE(!mobcache_seal_device_key(plain_aes, NULL, master_key, id_of(self), device_key));
    const mobcache_seal_config config = {.struct_size = sizeof config,
                                         .device = id_of(self),
                                         .aes = plain_aes,
                                         .downlink_key = key,
                                         .next_downlink_key = self->next_key ? next_key : NULL,
                                         .device_key = device_key,
                                         .counter = self->counter};
    REQUIRE(!mobcache_seal_init(self->memory, sizeof self->memory, &config, &self->seal));
}

void seals_draw(void)
{
    memset(&seals, 0, sizeof seals);
    seals.is_on =
        mix(~world.seed) % SEALED_WORLD_ODDS == 0 && world.period_us >= SHORTEST_PERIOD_US;
    if (!seals.is_on)
        return;
    NARRATE("the world is sealed\n");
    seals.attack_odds = PICK(4, 16);
    seals.upset_odds = PICK(20, 200);
    seals.old_key = 1;
    for (uint32_t i = 0; i < MAX_CELLS; i++)
        seals.cells[i] = (cell_seal){.number = 1 + 31 * i, .key = seals.old_key};
    for (uint32_t i = 0; i < MAX_DEVICES; i++)
        seals.devices[i].key = seals.old_key;
    /* The stranger's counter is higher than any cell's, so only its key can give it away. */
    seals.stranger = (cell_seal){.number = 1,
                                 .key = STRANGERS_KEY,
                                 .clock_error_us = 50 * YEAR,
                                 .radio.struct_size = sizeof(mobcache_server_config)};
    restart_gateway(&seals.stranger);
}

uint32_t seals_downlink_growth(void)
{
    return seals.is_on ? MOBCACHE_SEAL_DOWNLINK_GROWTH : 0;
}

uint32_t seals_uplink_growth(void)
{
    return seals.is_on ? MOBCACHE_SEAL_UPLINK_GROWTH : 0;
}

void seals_start_cell(cell *self)
{
    if (!seals.is_on)
        return;
    /* The seal would turn a bare rate into a link, whose rules this cell's radio does not have. */
    self->config.bits_per_second = 0;
    cell_seal *own = &seals.cells[cell_number(self)];
    own->radio = self->config;
    self->config = restart_gateway(own);
}

void seals_boot_device(device *self)
{
    if (!seals.is_on)
        return;
    device_seal *own = &seals.devices[device_number(self)];
    if (one_in(3))
        own->stored = own->counter;
    own->counter = one_in(3) ? 0 : own->stored;
    own->recording.size = 0;
    restart_device(own);
}

const mobcache_link *seals_fit_uplink(device *self)
{
    if (!seals.is_on)
        return &self->uplink.link;
    mobcache_link *fitted = &seals.devices[device_number(self)].fitted_uplink;
    fitted->struct_size = sizeof *fitted;
    REQUIRE(!mobcache_seal_fit_uplink(&self->uplink.link, fitted));
    return fitted;
}

/* ---- What befalls the seals ---- */

/* Takes the next step of the change of key in doc/security.md, at one node. */
static void change_a_key(void)
{
    uint8_t old_key = seals.old_key, new_key = (uint8_t)(old_key + 1);
    device_seal *last_device = seals.devices + world.device_count;
    if (new_key == STRANGERS_KEY)
        return;
    for (device_seal *each = seals.devices; each < last_device; each++) {
        if (each->key == old_key && !each->next_key) {
            each->next_key = new_key;
            restart_device(each);
            return;
        }
    }
    for (cell_seal *each = seals.cells; each < seals.cells + world.cell_count; each++) {
        if (each->key == old_key) {
            each->key = new_key;
            restart_gateway(each);
            return;
        }
    }
    for (device_seal *each = seals.devices; each < last_device; each++) {
        each->key = new_key;
        each->next_key = 0;
        restart_device(each);
    }
    seals.old_key = new_key;
    TALLY(key_changes);
}

/* The manual promises a rising counter if either the clock or the stored counter is right. It does
 * not promise that a device can leave a gateway whose clock was ahead of the others'. */
static void upset_gateway(cell_seal *self)
{
    uint32_t kind = below(8);
    if (kind == 0 && self->stored && world.cell_count == 1) {
        NARRATE("the gateway's clock is set wrong, or right again\n");
        self->clock_error_us = one_in(3) ? 0 : YEAR * PICK(1, 40, 100);
        if (one_in(2))
            self->clock_error_us = 0 - self->clock_error_us / 2;
        self->has_had_wrong_clock = true;
        TALLY(wrong_wall_clocks);
    } else if (kind == 1) {
        self->backup = self->stored;
    } else if (kind <= 3 && !self->has_had_wrong_clock &&
               world.now - self->last_sent_at > SECOND + SECOND / 100) {
        NARRATE("a gateway's counter is restored from a backup\n");
        self->stored = self->backup;
        restart_gateway(self);
        TALLY(restored_counters);
    } else if (kind == 4) {
        NARRATE("a gateway's seal restarts\n");
        restart_gateway(self);
    } else {
        change_a_key();
    }
}

/* ---- Sending ---- */

static uint64_t read_number(const uint8_t *bytes, size_t size)
{
    uint64_t value = 0;
    for (size_t i = 0; i < size; i++)
        value = value << 8 | bytes[i];
    return value;
}

static uint64_t counter_of(const sealed_frame *frame)
{
    return read_number(frame->bytes, DOWNLINK_HEADER) & ((UINT64_C(1) << 46) - 1);
}

static mobcache_status wrap_downlink(cell_seal *by, const air_frame *frame, sealed_frame *sealed)
{
    sealed->size = frame->size + MOBCACHE_SEAL_DOWNLINK_GROWTH;
    sealed->key = by->key;
    return mobcache_seal_server_wrap(by->seal, frame->bytes, frame->size, sealed->bytes,
                                     sizeof sealed->bytes);
}

bool seals_wrap_downlink(cell *from, air_frame *frame)
{
    if (!seals.is_on)
        return true;
    cell_seal *own = &seals.cells[cell_number(from)];
    if (world.mishap_at != MOBCACHE_NEVER && one_in(seals.upset_odds))
        upset_gateway(own);
    mobcache_status status = wrap_downlink(own, frame, &frame->sealed);
    if (status == MOBCACHE_BUSY)
        return false;
    REQUIRE(status == MOBCACHE_OK);

    uint64_t counter = counter_of(&frame->sealed);
    if (counter <= own->last_counter)
        fail("seal: a gateway's counter repeated or fell");
    if (counter % (MOBCACHE_SEAL_MAX_GATEWAY + 1) != own->number)
        fail("seal: a gateway used a counter that another gateway may use");
    own->last_counter = counter;
    own->last_sent_at = world.now;
    TALLY(sealed_frames);
    return true;
}

void seals_wrap_uplink(device *from, air_frame *frame)
{
    if (!seals.is_on)
        return;
    device_seal *own = &seals.devices[device_number(from)];
    sealed_frame *sealed = &frame->sealed;
    sealed->size = frame->size + MOBCACHE_SEAL_UPLINK_GROWTH;
    sealed->sender = (uint32_t)device_number(from);
    sealed->sealed_at = world.now;
    REQUIRE(!mobcache_seal_wrap(own->seal, frame->bytes, frame->size, sealed->bytes,
                                sizeof sealed->bytes));

    sent_uplink sent = {.crc = (uint32_t)read_number(frame->bytes + frame->size - 4, 4)};
    memcpy(sent.header, sealed->bytes, UPLINK_HEADER);
    for (size_t i = 0; i < earlier(own->sent_count, REMEMBERED_UPLINKS); i++) {
        if (sent.crc != own->sent[i].crc &&
            !memcmp(sent.header, own->sent[i].header, UPLINK_HEADER)) {
            /* The manual allows this once in 2^24 pairs, so a long campaign may meet it once. */
            if (++seals.shared_nonces > 1)
                fail("seal: a device used one nonce for different frames");
            break;
        }
    }
    own->sent[own->sent_count++ % REMEMBERED_UPLINKS] = sent;
}

/* ---- Receiving ---- */

/* Returns what a third party can make of a frame without the key. */
static sealed_frame tamper_with(const air_frame *frame)
{
    sealed_frame fake = frame->sealed;
    switch (below(5)) {
    case 0: /* a higher counter, or another device's id */
        fake.bytes[between(1, UPLINK_HEADER - 4)] += (uint8_t)between(1, 255);
        break;
    case 1: /* the right header over other bytes */
        for (size_t i = DOWNLINK_HEADER; i < fake.size; i++)
            fake.bytes[i] ^= (uint8_t)between(1, 255);
        break;
    case 2:
        memcpy(fake.bytes, frame->bytes, fake.size = frame->size);
        break;
    case 3:
        if (wrap_downlink(&seals.stranger, frame, &fake) != MOBCACHE_OK)
            fake.size = 0;
        TALLY(strangers_frames);
        break;
    default:
        fake.size = damage(fake.bytes, fake.size);
    }
    TALLY(forgeries);
    return fake;
}

static void require_verdict(mobcache_status status, mobcache_status due, const sealed_frame *opened,
                            const air_frame *frame)
{
    if (status == MOBCACHE_OK && due != MOBCACHE_OK)
        fail(due == MOBCACHE_FORGED ? "seal: a forged frame was accepted"
                                    : "seal: a replayed frame was accepted");
    if (status != due && !(due == MOBCACHE_FORGED && status == MOBCACHE_MALFORMED))
        fail("seal: a frame was refused wrongly, or for the wrong cause");
    if (status == MOBCACHE_OK)
        REQUIRE(opened->size == frame->size && !memcmp(opened->bytes, frame->bytes, frame->size));
    else if (opened->size)
        fail("seal: a refused frame was left for the caller");
    world.tally->replays_refused += status == MOBCACHE_REPLAYED;
}

static bool open_downlink(device_seal *self, sealed_frame sealed, bool is_authentic,
                          const air_frame *frame)
{
    is_authentic = is_authentic && (sealed.key == self->key || sealed.key == self->next_key);
    mobcache_status due = !is_authentic                          ? MOBCACHE_FORGED
                          : counter_of(&sealed) <= self->counter ? MOBCACHE_REPLAYED
                                                                 : MOBCACHE_OK;
    if (due == MOBCACHE_OK) {
        self->counter = counter_of(&sealed);
        if (!self->recording.size || one_in(8))
            self->recording = sealed;
    }
    require_verdict(mobcache_seal_open(self->seal, sealed.bytes, &sealed.size), due, &sealed,
                    frame);

    mobcache_seal_stats stats = {.struct_size = sizeof stats};
    REQUIRE(!mobcache_seal_get_stats(self->seal, &stats));
    if (stats.counter != self->counter)
        fail("seal: a device's counter is not the highest that it accepted");
    return due == MOBCACHE_OK;
}

bool seals_admit_downlink(device *to, const air_frame *frame, bool damaged)
{
    if (!seals.is_on)
        return true;
    device_seal *own = &seals.devices[device_number(to)];
    if (!frame->sealed.size) { /* a stray's */
        sealed_frame plain = {.size = frame->size};
        memcpy(plain.bytes, frame->bytes, frame->size);
        return open_downlink(own, plain, false, frame);
    }
    if (damaged || one_in(seals.attack_odds))
        open_downlink(own, tamper_with(frame), false, frame);
    if (own->recording.size && one_in(seals.attack_odds))
        open_downlink(own, own->recording, true, frame);
    return !damaged && open_downlink(own, frame->sealed, true, frame);
}

static bool open_uplink(cell_seal *self, sealed_frame sealed, bool is_authentic,
                        const air_frame *frame)
{
    uint64_t *last_order = &self->last_order[sealed.sender];
    uint64_t order = read_number(sealed.bytes, 5) & ((UINT64_C(1) << 38) - 1);
    mobcache_status due = !is_authentic         ? MOBCACHE_FORGED
                          : order < *last_order ? MOBCACHE_REPLAYED
                                                : MOBCACHE_OK;
    mobcache_seal_origin origin = {.struct_size = sizeof origin};
    mobcache_status status =
        mobcache_seal_server_open(self->seal, sealed.bytes, &sealed.size, &origin);
    require_verdict(status, due, &sealed, frame);
    if (status != MOBCACHE_OK)
        return false;

    *last_order = order + 1;
    if (origin.device != id_of(&seals.devices[sealed.sender]))
        fail("seal: a frame was put down to the wrong device");
    /* A counter may have been a second ahead of its gateway's time. */
    if (!self->has_had_wrong_clock &&
        (origin.age_s + UINT64_C(2)) * SECOND < world.now - sealed.sealed_at)
        fail("seal: an old frame passed for a newer one");
    return true;
}

bool seals_admit_uplink(cell *to, const air_frame *frame, bool damaged)
{
    if (!seals.is_on)
        return true;
    cell_seal *own = &seals.cells[cell_number(to)];
    if (world.now < later(to->off_until, to->deaf_until))
        return false;
    if (damaged || one_in(seals.attack_odds))
        open_uplink(own, tamper_with(frame), false, frame);
    if (damaged)
        return false;
    bool is_admitted = open_uplink(own, frame->sealed, true, frame);
    if (one_in(seals.attack_odds))
        open_uplink(own, frame->sealed, true, frame);
    return is_admitted;
}
