/* Authentic and fresh datagrams: signed on the way down, since any client could forge a MAC, and
 * under a MAC on the way up. doc/udp.md has the format and the reasoning. No I/O is done here. */
#ifndef UDP_SEAL_H
#define UDP_SEAL_H

#include "host.h"

#include <sodium.h>

#define SEAL_HEADER 17u
#define MAX_DATAGRAM (SEAL_HEADER + MAX_FRAME + crypto_sign_BYTES)
#define SEAL_REMEMBERED 4096u

typedef struct {
    uint8_t bytes[MAX_DATAGRAM];
    size_t size;
} datagram;

typedef struct {
    uint8_t sign[crypto_sign_SECRETKEYBYTES];
    uint8_t mac[crypto_auth_KEYBYTES];
} server_key;

typedef struct {
    uint8_t verify[crypto_sign_PUBLICKEYBYTES];
    uint8_t mac[crypto_auth_KEYBYTES];
} client_key;

typedef struct {
    uint64_t forged;   /* not made with the key */
    uint64_t replayed; /* seen before, or older than what was */
    uint64_t unproven; /* authentic, but of an unknown session or too late to trust */
} seal_drops;

/* A zeroed seal has no key, and passes frames through as they are. */
typedef struct {
    bool keyed;
    server_key key;
    seal_drops drops;
    uint64_t session; /* new at each start */
    uint64_t tick;    /* of the last datagram sent: microseconds, but never the same twice */
    uint64_t floor;   /* requests that quote a tick up to this may have been forgotten */
    uint64_t accepted;
    struct {
        uint64_t tick, mac;
    } seen[SEAL_REMEMBERED];
} server_seal;

typedef struct {
    bool keyed;
    client_key key;
    seal_drops drops;
    uint64_t name;    /* new at each start */
    uint64_t session; /* that the last welcome proved live */
    uint64_t tick;    /* the newest heard of it */
    /* The server's clock reached `welcome_tick` no sooner than ours did `welcome_asked_us`. */
    uint64_t welcome_tick, welcome_asked_us;
    uint64_t next_hello_us;
} client_seal;

typedef enum {
    SEAL_NOTHING, /* dropped and counted, or the seal's own business */
    SEAL_FRAME,   /* the datagram is now a frame for the library */
    SEAL_REPLY    /* the datagram is now a reply: send it */
} seal_result;

/* These exit if the file is not a key of their kind. */
void server_seal_init(server_seal *seal, const char *key_path);
void client_seal_init(client_seal *seal, const char *key_path);

/* `size` is at most MAX_FRAME. */
void server_seal_wrap(server_seal *seal, const uint8_t *frame, size_t size, datagram *out);
void client_seal_wrap(const client_seal *seal, const uint8_t *frame, size_t size, datagram *out);

seal_result server_seal_open(server_seal *seal, datagram *in);
seal_result client_seal_open(client_seal *seal, datagram *in);

#endif
