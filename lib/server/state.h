/* The server's handle, for the two files that take calls from outside. parts.h shows the layers. */
#ifndef MOBC_SERVER_STATE_H
#define MOBC_SERVER_STATE_H

#include "server/period.h"
#include "server/uplink.h"

struct mobcache_server {
    mobc_server_parts parts;
    mobc_period period;
    mobc_server_uplink uplink;
    bool busy; /* A public call is under way, so a callback must not start another. */
};

#endif
