#include "seal.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#define NONCE_SIZE 8u
#define CHALLENGE_SIZE 16u
#define HELLO_INTERVAL_US 100000u
/* The longest that anyone can hold a frame back and still have it believed. */
#define MAX_DELAY_US 1000000u
/* The two clocks may drift apart by one part in this many. */
#define DRIFT_DIVISOR 1000u

enum {
    KIND_FRAME = 'F',
    KIND_HELLO = 'H',
    KIND_WELCOME = 'W'
};

typedef struct {
    uint8_t kind;
    uint64_t session, tick;
} header;

static void put64(uint8_t *bytes, uint64_t number)
{
    for (int i = 7; i >= 0; i--, number >>= 8)
        bytes[i] = (uint8_t)number;
}

static uint64_t get64(const uint8_t *bytes)
{
    uint64_t number = 0;
    for (int i = 0; i < 8; i++)
        number = number << 8 | bytes[i];
    return number;
}

/* `body` may lie in `out`. */
static void put_header(datagram *out, header head, const uint8_t *body, size_t size)
{
    memmove(out->bytes + SEAL_HEADER, body, size);
    out->bytes[0] = head.kind;
    put64(out->bytes + 1, head.session);
    put64(out->bytes + 9, head.tick);
    out->size = SEAL_HEADER + size;
}

/* Leaves only the body. */
static header take_header(datagram *in, size_t trailer)
{
    header head = {in->bytes[0], get64(in->bytes + 1), get64(in->bytes + 9)};
    in->size -= SEAL_HEADER + trailer;
    memmove(in->bytes, in->bytes + SEAL_HEADER, in->size);
    return head;
}

static void pass_through(const uint8_t *frame, size_t size, datagram *out)
{
    memcpy(out->bytes, frame, size);
    out->size = size;
}

static seal_result drop(uint64_t *counter)
{
    ++*counter;
    return SEAL_NOTHING;
}

static void load_key(const char *path, void *key, size_t size, const char *complaint)
{
    FILE *file = fopen(path, "rb");
    if (!file)
        die(path, strerror(errno));
    if (fread(key, size, 1, file) != 1 || fgetc(file) != EOF)
        die(path, complaint);
    fclose(file);
}

void server_seal_init(server_seal *seal, const char *key_path)
{
    load_key(key_path, &seal->key, sizeof seal->key, "not a server key from udp-keygen");
    randombytes_buf(&seal->session, sizeof seal->session);
    seal->keyed = true;
}

void client_seal_init(client_seal *seal, const char *key_path)
{
    load_key(key_path, &seal->key, sizeof seal->key, "not a client key from udp-keygen");
    randombytes_buf(&seal->name, sizeof seal->name);
    seal->keyed = true;
}

static void sign(server_seal *seal, uint8_t kind, const uint8_t *body, size_t size, datagram *out)
{
    uint64_t now = now_us(NULL);
    seal->tick = now > seal->tick ? now : seal->tick + 1;
    put_header(out, (header){kind, seal->session, seal->tick}, body, size);
    crypto_sign_detached(out->bytes + out->size, NULL, out->bytes, out->size, seal->key.sign);
    out->size += crypto_sign_BYTES;
}

/* The nonce tells a retry from a replay. */
static void add_mac(const client_seal *seal, header head, const uint8_t *body, size_t size,
                    datagram *out)
{
    put_header(out, head, body, size);
    randombytes_buf(out->bytes + out->size, NONCE_SIZE);
    out->size += NONCE_SIZE;
    crypto_auth(out->bytes + out->size, out->bytes, out->size, seal->key.mac);
    out->size += crypto_auth_BYTES;
}

void server_seal_wrap(server_seal *seal, const uint8_t *frame, size_t size, datagram *out)
{
    if (seal->keyed)
        sign(seal, KIND_FRAME, frame, size, out);
    else
        pass_through(frame, size, out);
}

void client_seal_wrap(const client_seal *seal, const uint8_t *frame, size_t size, datagram *out)
{
    if (seal->keyed)
        add_mac(seal, (header){KIND_FRAME, seal->session, seal->tick}, frame, size, out);
    else
        pass_through(frame, size, out);
}

static bool was_seen(const server_seal *seal, uint64_t mac)
{
    for (uint32_t i = 0; i < SEAL_REMEMBERED && i < seal->accepted; i++)
        if (seal->seen[i].mac == mac)
            return true;
    return false;
}

/* Whatever is forgotten raises the floor, so that it can never be accepted again. */
static void remember(server_seal *seal, uint64_t tick, uint64_t mac)
{
    size_t slot = seal->accepted++ % SEAL_REMEMBERED;
    if (seal->seen[slot].tick > seal->floor)
        seal->floor = seal->seen[slot].tick;
    seal->seen[slot].tick = tick;
    seal->seen[slot].mac = mac;
}

seal_result server_seal_open(server_seal *seal, datagram *in)
{
    if (!seal->keyed)
        return SEAL_FRAME;
    if (in->size < SEAL_HEADER + NONCE_SIZE + crypto_auth_BYTES)
        return drop(&seal->drops.forged);
    size_t covered = in->size - crypto_auth_BYTES;
    if (crypto_auth_verify(in->bytes + covered, in->bytes, covered, seal->key.mac))
        return drop(&seal->drops.forged);

    uint64_t mac = get64(in->bytes + covered);
    header head = take_header(in, NONCE_SIZE + crypto_auth_BYTES);
    /* A tick from the future would lift the floor over everyone's requests. */
    if (head.session != seal->session || head.tick <= seal->floor || head.tick > seal->tick)
        return drop(&seal->drops.unproven);
    if (was_seen(seal, mac))
        return drop(&seal->drops.replayed);
    remember(seal, head.tick, mac);

    if (head.kind == KIND_FRAME)
        return SEAL_FRAME;
    if (head.kind != KIND_HELLO || in->size != CHALLENGE_SIZE)
        return drop(&seal->drops.forged);
    sign(seal, KIND_WELCOME, in->bytes, CHALLENGE_SIZE, in);
    return SEAL_REPLY;
}

/* Whether a datagram of the proven session can have been on its way for at most MAX_DELAY_US. */
static bool is_timely(const client_seal *seal, uint64_t tick)
{
    uint64_t elapsed = now_us(NULL) - seal->welcome_asked_us;
    return elapsed + elapsed / DRIFT_DIVISOR <= tick - seal->welcome_tick + MAX_DELAY_US;
}

/* Asks the sender of `heard` to sign our name and our time, which no recording can hold. */
static seal_result say_hello(client_seal *seal, header heard, datagram *out)
{
    uint64_t now = now_us(NULL);
    if (now < seal->next_hello_us)
        return SEAL_NOTHING;
    seal->next_hello_us = now + HELLO_INTERVAL_US;
    uint8_t challenge[CHALLENGE_SIZE];
    put64(challenge, seal->name);
    put64(challenge + 8, now);
    add_mac(seal, (header){KIND_HELLO, heard.session, heard.tick}, challenge, sizeof challenge,
            out);
    return SEAL_REPLY;
}

static bool take_welcome(client_seal *seal, header head, const datagram *body)
{
    if (head.kind != KIND_WELCOME || body->size != CHALLENGE_SIZE ||
        get64(body->bytes) != seal->name || get64(body->bytes + 8) <= seal->welcome_asked_us)
        return false;
    seal->session = head.session;
    seal->tick = seal->welcome_tick = head.tick;
    seal->welcome_asked_us = get64(body->bytes + 8);
    return true;
}

seal_result client_seal_open(client_seal *seal, datagram *in)
{
    if (!seal->keyed)
        return SEAL_FRAME;
    if (in->size < SEAL_HEADER + crypto_sign_BYTES)
        return drop(&seal->drops.forged);
    size_t covered = in->size - crypto_sign_BYTES;
    if (crypto_sign_verify_detached(in->bytes + covered, in->bytes, covered, seal->key.verify))
        return drop(&seal->drops.forged);

    header head = take_header(in, crypto_sign_BYTES);
    bool proven = seal->welcome_asked_us && head.session == seal->session;
    if (proven && head.tick <= seal->tick)
        return drop(&seal->drops.replayed);
    if (take_welcome(seal, head, in))
        return SEAL_NOTHING;
    if (!proven || !is_timely(seal, head.tick)) {
        seal->drops.unproven++;
        /* Answering others' welcomes would let clients keep one another talking. */
        return head.kind == KIND_FRAME ? say_hello(seal, head, in) : SEAL_NOTHING;
    }
    seal->tick = head.tick;
    return head.kind == KIND_FRAME ? SEAL_FRAME : SEAL_NOTHING;
}
