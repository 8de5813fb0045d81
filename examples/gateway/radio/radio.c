#include "gateway/radio/radio.h"

#include "gateway/log.h"
#include "gateway/radio/capture.h"
#include "gateway/radio/link.h"
#include "gateway/radio/link_settings.h"
#include "gateway/radio/sealing.h"

#include <inttypes.h>
#include <openssl/rand.h>
#include <stdlib.h>
#include <string.h>

/* A packet forwarder is reached over a network, whose delay varies. */
#define FORWARDER_HOLD_US 20000u
/* Its queue keeps this much air free between two frames. */
#define FORWARDER_GAP_US 62500u
/* The state is saved before a frame goes, so it allows this long for handing the frame over. */
#define HANDOVER_US 20000u
#define MAX_SEALED_DEVICES 65536u
/* A gateway that is given no number draws one from here up, clear of those that people choose. */
#define FIRST_DRAWN_NUMBER 32u
/* The seal's counter is normally no more than a second ahead of the clock. */
#define WORRYING_LEAD_S 60u

struct radio {
    const gateway_options *options;
    gateway_state *state;
    link_preset settings;
    mobcache_link description;
    cell_link *link;
    capture_file capture;
    uint64_t quiet_until_us; /* the end of the last frame's off-time */
    uint64_t air_used_us;

    server_signing signing;
    datagram welcome; /* a reply to a hello that waits for the air, or empty */
    void *seal_memory;
    mobcache_seal_server *seal; /* or NULL */
    /* Each kind has its own time, so that a neighbour's frames cannot hide the other warnings. */
    uint64_t next_failure_warning_us, next_refusal_warning_us, next_ahead_warning_us;
    bool has_warned_of_lead;
};

static bool has_duty_cycle(const radio *self)
{
    return self->description.duty_cycle_ppm != 0;
}

/* The seal counts its own bytes, through mobcache_seal_server_fit. */
static uint32_t signature_size(const radio *self)
{
    return self->signing.keyed ? SIGNING_DOWN_BYTES : 0;
}

static uint32_t air_time(void *user, size_t size)
{
    const radio *self = user;
    uint64_t air_us = air_frame_us(&self->settings.air, size + signature_size(self));
    if (self->options->forwarder && !has_duty_cycle(self))
        air_us += FORWARDER_GAP_US;
    return air_us < UINT32_MAX ? (uint32_t)air_us : UINT32_MAX;
}

static void describe_link(radio *self)
{
    const gateway_options *options = self->options;
    self->description = air_describe(&self->settings.air);
    if (self->settings.fleet)
        self->description.flags |= MOBCACHE_LINK_FLEET;
    self->description.air_time = air_time;
    self->description.user = self;
    self->description.overhead_bytes = 0;
    self->description.hold_us = options->hold_ms     ? (uint32_t)options->hold_ms * 1000
                                : options->forwarder ? FORWARDER_HOLD_US
                                                     : 0;
}

void radio_describe(radio *self, mobcache_server_config *config)
{
    config->long_interval_us = (uint64_t)(self->settings.interval_s * 1e6 + 0.5);
    config->reports = self->settings.reports;
    config->window = self->settings.window;
    config->bits_per_second = self->settings.air.bits_per_second;
    config->mtu = self->settings.mtu - signature_size(self);
    config->link = &self->description;
    if (self->seal)
        require(mobcache_seal_server_fit(self->seal, config, NULL));
}

/* The server keeps the duty cycle by itself. This also holds it for welcomes, and from one start of
 * the server or the gateway to the next. */
static mobcache_status transmit(radio *self, const datagram *out)
{
    if (now_us(NULL) < self->quiet_until_us)
        return MOBCACHE_BUSY;
    uint64_t air_us = air_frame_us(&self->settings.air, out->size);
    uint64_t off_us = has_duty_cycle(self) ? air_with_off_time_us(&self->settings.air, air_us) : 0;
    if (off_us) {
        self->state->quiet_for_us = off_us + self->description.hold_us + HANDOVER_US;
        self->state->quiet_until_us = now_us(NULL) + self->state->quiet_for_us;
        if (!state_save(self->state, false))
            return MOBCACHE_IO;
    }
    mobcache_status status = self->link->send(self->link, out);
    if (status != MOBCACHE_OK)
        return status;
    capture_add(&self->capture, out, false);
    self->quiet_until_us = now_us(NULL) + off_us;
    self->air_used_us += air_us;
    return MOBCACHE_OK;
}

/* The saved time counts from boot, so after a reboot it is wrong, and a power cut may lose it. The
 * gateway therefore waits no longer than the saved off-time's length, but at least until a full
 * frame's off-time has passed since boot. */
static void resume_off_time(radio *self)
{
    const air_rules *air = &self->settings.air;
    uint64_t latest_us = now_us(NULL) + self->state->quiet_for_us;
    uint64_t saved_us =
        self->state->quiet_until_us < latest_us ? self->state->quiet_until_us : latest_us;
    uint64_t after_boot_us = air_with_off_time_us(air, air_frame_us(air, self->settings.mtu));
    if (has_duty_cycle(self))
        self->quiet_until_us = saved_us > after_boot_us ? saved_us : after_boot_us;
}

/* False while a welcome still waits. */
static bool send_welcome(radio *self)
{
    if (self->welcome.size && transmit(self, &self->welcome) != MOBCACHE_BUSY)
        self->welcome.size = 0;
    return !self->welcome.size;
}

static mobcache_seal_stats seal_stats(const radio *self)
{
    mobcache_seal_stats stats = {.struct_size = sizeof stats};
    require(mobcache_seal_server_get_stats(self->seal, &stats));
    return stats;
}

static void warn_of_lead(radio *self)
{
    uint32_t lead_s = seal_stats(self).lead_s;
    if (lead_s > WORRYING_LEAD_S && !self->has_warned_of_lead)
        log_warning("the seal's counter is %" PRIu32
                    " s ahead of the clock, which is or was wrong; "
                    "never lose or restore %s, and see \"Recovering\" in security.md",
                    lead_s, self->state->path);
    self->has_warned_of_lead = lead_s > WORRYING_LEAD_S;
}

mobcache_status radio_send(radio *self, const uint8_t *frame, size_t size)
{
    /* A welcome goes first, since clients take signed datagrams only in the order of signing. */
    if (!send_welcome(self) || now_us(NULL) < self->quiet_until_us)
        return MOBCACHE_BUSY;
    datagram out = {.size = size + MOBCACHE_SEAL_DOWNLINK_GROWTH};
    mobcache_status status = MOBCACHE_OK;
    if (self->seal) {
        status = mobcache_seal_server_wrap(self->seal, frame, size, out.bytes, sizeof out.bytes);
        warn_of_lead(self);
    } else {
        server_signing_wrap(&self->signing, frame, size, &out);
    }
    if (status != MOBCACHE_OK && status != MOBCACHE_BUSY &&
        is_time_to_warn(&self->next_failure_warning_us))
        log_warning("cannot seal a frame: %s", mobcache_strerror(status));
    return status == MOBCACHE_OK ? transmit(self, &out) : status;
}

static void open_sealed(radio *self, datagram *in)
{
    mobcache_status status =
        mobcache_seal_server_open(self->seal, in->bytes, &in->size, &in->origin);
    if (status == MOBCACHE_OK)
        return;
    in->size = 0;
    mobcache_seal_stats stats = seal_stats(self);
    if (status == MOBCACHE_FOREIGN && stats.ahead_device) {
        if (is_time_to_warn(&self->next_ahead_warning_us))
            log_warning("device %" PRIu32 " claims the counter %" PRIu64 ", which is ahead of this "
                        "gateway's seal_counter; a stolen device can claim anything, so see "
                        "\"Recovering\" in security.md before you change %s",
                        stats.ahead_device, stats.ahead_counter, self->state->path);
    } else if (status != MOBCACHE_REPLAYED && is_time_to_warn(&self->next_refusal_warning_us)) {
        log_warning("frames refused so far: %" PRIu32 " not sealed, %" PRIu32 " with a wrong tag, "
                    "%" PRIu32 " replayed, %" PRIu32 " from the future",
                    stats.malformed, stats.forged, stats.replayed, stats.ahead);
    }
}

bool radio_receive(radio *self, datagram *in)
{
    send_welcome(self);
    in->origin = (mobcache_seal_origin){.struct_size = sizeof in->origin};
    if (!self->link->receive(self->link, in))
        return false;
    capture_add(&self->capture, in, true);
    if (self->seal) {
        open_sealed(self, in);
        return true;
    }
    signing_result result = server_signing_open(&self->signing, in);
    /* A client whose hello finds another's welcome waiting will say hello again. */
    if (result == SIGNING_REPLY && send_welcome(self)) {
        self->welcome = *in;
        send_welcome(self);
    }
    if (result != SIGNING_FRAME)
        in->size = 0;
    return true;
}

void radio_plan_wait(const radio *self, wait_set *wait)
{
    if (self->welcome.size && now_us(NULL) < self->quiet_until_us)
        wake_at(wait, self->quiet_until_us);
    self->link->plan_wait(self->link, wait);
}

bool radio_is_up(const radio *self)
{
    return self->link->is_up;
}

void radio_reopen_capture(radio *self)
{
    const char *error = capture_open(&self->capture);
    if (error)
        log_warning("%s: %s", self->capture.path, error);
}

signing_drops radio_signing_drops(const radio *self)
{
    return self->signing.drops;
}

uint64_t radio_air_used_us(const radio *self)
{
    return self->air_used_us;
}

static uint64_t read_wall_clock(void *unused)
{
    (void)unused;
    return wall_clock_us();
}

static mobcache_status save_counter(void *user, uint64_t counter)
{
    gateway_state *state = user;
    state->seal_counter = counter;
    return state_save(state, true) ? MOBCACHE_OK : MOBCACHE_IO;
}

/* A fixed default would make two gateways with a copy of one key file repeat each other's nonces.
 */
static uint32_t choose_gateway_number(const gateway_options *options)
{
    if (options->gateway_number)
        return (uint32_t)options->gateway_number;
    uint8_t byte;
    if (RAND_bytes(&byte, 1) != 1)
        die("--seal", "found no random numbers; give --gateway-number");
    uint32_t number =
        FIRST_DRAWN_NUMBER + byte % (MOBCACHE_SEAL_MAX_GATEWAY + 1 - FIRST_DRAWN_NUMBER);
    log_warning("this gateway drew the number %" PRIu32 "; gateways that share keys are safe only "
                "if each has its own --gateway-number",
                number);
    return number;
}

static void start_seal(radio *self)
{
    const gateway_options *options = self->options;
    key_file keys;
    load_keys(options->seal, &keys);
    if (!self->state->seal_counter)
        log_event("the seal has no stored counter, so it starts from the clock");
    mobcache_seal_server_config config = {.struct_size = sizeof config,
                                          .gateway = choose_gateway_number(options),
                                          .aes = openssl_aes,
                                          .clock = now_us,
                                          .wall_clock = read_wall_clock,
                                          .save = save_counter,
                                          .user = self->state,
                                          .downlink_key = keys.downlink,
                                          .master_key = keys.master,
                                          .counter = self->state->seal_counter,
                                          .max_devices = MAX_SEALED_DEVICES};
    size_t size;
    if (mobcache_seal_server_size(&config, &size, NULL) != MOBCACHE_OK)
        die("--seal", "needs the right date at its first start, and a sound seal_counter later");
    self->seal_memory = allocate(size);
    require(mobcache_seal_server_init(self->seal_memory, size, &config, &self->seal));
}

static void warn_of_open_air(const radio *self)
{
    const gateway_options *options = self->options;
    if (options->is_udp_server || !(options->serial || options->forwarder || options->link))
        return;
    if (!options->seal && !options->key)
        log_warning("the link is not sealed, so anyone in range can set a value; see --seal");
    if (!options->link && !options->forwarder && !has_duty_cycle(self))
        log_warning("no duty cycle is kept, since neither --link nor --duty-cycle is given");
}

radio *radio_open(const gateway_options *options, gateway_state *state)
{
    radio *self = allocate(sizeof *self);
    self->options = options;
    self->state = state;
    self->settings = link_settings_of(options);
    describe_link(self);
    resume_off_time(self);
    if (options->key)
        server_signing_init(&self->signing, options->key);
    if (options->seal)
        start_seal(self);
    self->capture = (capture_file){options->capture, -1};
    const char *error = capture_open(&self->capture);
    if (error)
        die(options->capture, error);
    self->link = options->serial      ? open_serial_link(options)
                 : options->forwarder ? open_forwarder_link(options, &self->settings)
                                      : open_udp_link(options);
    warn_of_open_air(self);
    return self;
}

void radio_close(radio *self)
{
    self->link->close(self->link);
    capture_close(&self->capture);
    free(self->seal_memory);
    free(self);
}
