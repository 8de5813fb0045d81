/* Watches keep a client's values current, and publishing has the server send them unasked. Each is
 * an optional part, and works with a peer that lacks the other. Since 1.1.
 *
 * A watch tells the caller an item's value once, and then only when it changes, appears or is
 * deleted. It outlasts sleep, loss, handover and server restarts. Its value is never evicted, and
 * while the client follows one history it never goes back to an older one.
 *
 * Values are compared by a 48-bit hash, so one change in 2^48 goes untold.
 */
#ifndef MOBCACHE_WATCH_H
#define MOBCACHE_WATCH_H

#include <mobcache/client.h>
#include <mobcache/server.h>

MOBCACHE_BEGIN_DECLS

/* What a notice says. Later releases may add more, so ignore any other. Since 1.1. */
enum {
    /* The answer has the item's value, or the status MOBCACHE_NOT_FOUND. Or it says why the client
     * cannot hold the value: MOBCACHE_TOO_LARGE if that is over either end's max_item_size,
     * MOBCACHE_NO_ROOM if it does not fit the cache beside the other watched values, or an error
     * of <mobcache/store.h>. The watch then takes any later value that it overhears, and asks again
     * every 64 intervals or so. */
    MOBCACHE_NOTICE_VALUE = 1,
    /* The server has not vouched for the last value for `unconfirmed_us`, or none has come in that
     * time. In this notice and the next, only the answer's `id` and `tag` are set. */
    MOBCACHE_NOTICE_UNCONFIRMED = 2,
    /* It has vouched again. If the value changed meanwhile, that notice came first. */
    MOBCACHE_NOTICE_CONFIRMED = 3
};

/* Receives a MOBCACHE_NOTICE_ value, only ever from within `mobcache_client_poll`. The answer and
 * its bytes last until it returns. Of its client it may call whatever a mobcache_answer_fn may.
 * Since 1.1. */
typedef void (*mobcache_notice_fn)(void *user, uint32_t notice, const mobcache_answer *answer);

/* Since 1.1. */
typedef struct mobcache_watches_config {
    uint32_t struct_size;
    uint32_t max_watches;      /* required: up to 4096, and up to the client's cache_items */
    mobcache_notice_fn notice; /* required */
    void *user;
    /* About how many clients watch the same item; default 64. When it changes, about four of them
     * ask at once, and 16 times as many in each later interval until the answer is overheard. With
     * 4 or less, a client never holds back. */
    uint32_t crowd;
    uint32_t reserved;
} mobcache_watches_config;

/* Since 1.1. */
typedef struct mobcache_watch_options {
    uint32_t struct_size;
    uint32_t reserved;
    uint64_t tag;            /* yours: each notice carries it */
    uint64_t unconfirmed_us; /* allow several intervals; the default is never to say so */
} mobcache_watch_options;

/* Sets `*size` to the bytes that a client's watches need. Since 1.1. */
MOBCACHE_API mobcache_status mobcache_watches_size(const mobcache_client *client,
                                                   const mobcache_watches_config *config,
                                                   size_t *size, const char **field);

/* Lets the client watch items. While it watches any, it listens to every IR at least. Each poll
 * and each item that arrives then cost O(max_watches) more. Since 1.1. */
MOBCACHE_API mobcache_status mobcache_watches_attach(mobcache_client *client, void *memory,
                                                     size_t size,
                                                     const mobcache_watches_config *config);

/* Starts to watch an item; poll next. The first value is as fresh as a query's answer. A snapshot
 * holds the values but not the watches, so after a reboot call this before you restore. Up to
 * max_prefetches missing values are asked for at a time. `options` may be NULL. O(max_watches).
 * Errors: MOBCACHE_NO_ROOM if max_watches are open; MOBCACHE_INVALID if the item is watched
 * already, or without mobcache_watches_attach. Since 1.1. */
MOBCACHE_API mobcache_status mobcache_client_watch(mobcache_client *client, uint64_t id,
                                                   const mobcache_watch_options *options);

/* Ends a watch with no further notice, and lets its value be evicted. O(max_watches). Errors:
 * MOBCACHE_NOT_FOUND if the item is not watched. Since 1.1. */
MOBCACHE_API mobcache_status mobcache_client_unwatch(mobcache_client *client, uint64_t id);

enum {
    /* Send only the changes of items that mobcache_server_publish has chosen. Since 1.1. */
    MOBCACHE_PUBLISHER_CHOSEN_ONLY = 1
};

/* Since 1.1. */
typedef struct mobcache_publisher_config {
    uint32_t struct_size;
    uint32_t flags;       /* MOBCACHE_PUBLISHER_ bits */
    uint32_t max_items;   /* given to mobcache_server_publish; default 1024 */
    uint32_t max_changes; /* waiting to be sent; default 1024. Clients must ask for any more. */
    uint32_t repeats;     /* further intervals in which a change is sent: up to 255; default 0 */
    /* Those items are sent over and over, each at most once an interval, in about this share of the
     * air time that the link allows. Zero, the default, means no such cycle. */
    uint32_t cycle_ppm;
} mobcache_publisher_config;

/* Sets `*size` to the bytes that publishing needs. Since 1.1. */
MOBCACHE_API mobcache_status mobcache_publisher_size(const mobcache_server *server,
                                                     const mobcache_publisher_config *config,
                                                     size_t *size, const char **field);

/* Has the server send each changed item unasked, after the first report that lists it and after the
 * first IR that does. Published items take turns with those that were asked for. Since 1.1. */
MOBCACHE_API mobcache_status mobcache_publisher_attach(mobcache_server *server, void *memory,
                                                       size_t size,
                                                       const mobcache_publisher_config *config);

/* Chooses an item for publishing, which puts it in the cycle. An item that does not exist is sent
 * as "not found". It is no error if the item is chosen already. O(1). Errors: MOBCACHE_NO_ROOM if
 * max_items are; MOBCACHE_INVALID without mobcache_publisher_attach. Since 1.1. */
MOBCACHE_API mobcache_status mobcache_server_publish(mobcache_server *server, uint64_t id);

/* Undoes that. O(1). Errors: MOBCACHE_NOT_FOUND if the item is not chosen. Since 1.1. */
MOBCACHE_API mobcache_status mobcache_server_unpublish(mobcache_server *server, uint64_t id);

MOBCACHE_END_DECLS

#endif
