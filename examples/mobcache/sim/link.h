/* One direction of the channel: frames take turns on the air, and each receiver has its own luck.
 */
#ifndef SIM_LINK_H
#define SIM_LINK_H

#include "links/air.h"
#include "sim/random.h"

#include <stddef.h>

typedef struct link_frame {
    struct link_frame *next;
    uint64_t sent_us;  /* when the sender handed it over */
    uint64_t start_us; /* its time on the air */
    uint64_t end_us;
    size_t size, air_size;
    uint32_t sender; /* on the uplink, the device's index */
    bool repeated;   /* the receiver has had it before */
    bool collided;
    uint8_t bytes[];
} link_frame;

typedef struct {
    air_rules rules;
    uint64_t free_at_us; /* the last frame and its off-time end */
    link_frame *first, *last;
} air_link;

/* Queues a copy of the frame, to start as soon as the rules allow. NULL if memory runs out. */
link_frame *link_send(air_link *link, uint64_t now_us, const uint8_t *bytes, size_t size,
                      size_t air_size);

/* For senders that do not take turns, as in pure ALOHA. If the air is in use, a frame that starts
 * now is destroyed, and destroys the one that is queued. Else this does nothing, and is false. */
bool link_collides(air_link *link, uint64_t now_us, uint64_t air_us);

/* Takes the first frame off the link, for the caller to free. */
link_frame *link_take(air_link *link);

void link_free(air_link *link);

/* The chance of each fault, for each frame and receiver. */
typedef struct {
    double loss, duplicate, reorder, corrupt;
    /* Unless this is zero, `loss` is instead the share of the time that a client spends in fades,
     * and this is their mean length in seconds. */
    double fade;
} link_faults;

/* The path between one client and the server, which loses every frame while it is faded. */
typedef struct {
    random_stream luck;
    uint64_t known_at_us;
    bool is_faded; /* at that time */
} link_path;

link_path link_path_open(const link_faults *faults, random_stream luck);

/* `now_us` must not fall from one call to the next. */
bool link_is_faded(link_path *path, const link_faults *faults, uint64_t now_us);

typedef struct {
    random_stream luck;
    link_frame *held; /* comes after the next frame */
} link_receiver;

typedef void (*link_deliver_fn)(void *user, const link_frame *frame);

/* Passes on what the faults leave of `frame`, and then any frame that was held back. Neither this
 * function nor link_loses applies fades, so the caller checks link_is_faded first. */
void link_receive(link_receiver *receiver, const link_faults *faults, link_frame *frame,
                  link_deliver_fn deliver, void *user);

/* Draws whether a model, which has no real frames, loses one or finds it damaged. */
bool link_loses(link_receiver *receiver, const link_faults *faults);

/* Drops the frame that was held back. */
void link_forget(link_receiver *receiver);

#endif
