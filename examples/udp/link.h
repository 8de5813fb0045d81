/* How a cell's datagrams reach its clients, and theirs reach it. No call blocks. */
#ifndef UDP_LINK_H
#define UDP_LINK_H

#include "seal.h"

typedef struct cell_link cell_link;

struct cell_link {
    /* Returns what a mobcache_send_fn does. */
    mobcache_status (*send)(cell_link *self, const datagram *out);
    /* False if no datagram is waiting. */
    bool (*receive)(cell_link *self, datagram *in);
    /* Adds whatever should lead to the next `receive`. */
    void (*plan_wait)(const cell_link *self, wait_set *wait);
    void (*close)(cell_link *self);
};

/* Both exit if the link cannot be opened. */
cell_link *open_udp_link(const char *broadcast_address);
cell_link *open_serial_link(const char *path, uint32_t baud);

#endif
