/* Sending requests: whatever is due goes out together, in as few frames as it needs. */
#ifndef MOBC_CLIENT_REQUESTS_H
#define MOBC_CLIENT_REQUESTS_H

#include "client/state.h"

/* The server that is heard may not be the one that hears the requests. So the client searches for
 * another with each request from this one to twice this, and then with every eighth. */
#define MOBC_REQUESTS_BEFORE_SEARCH 3u

/* Returns how many of `asked` requests count as ignored by the server. If it has served the client
 * before, the first few do not, since loss or a backlog is then the likelier cause. */
uint32_t mobc_requests_ignored(const mobcache_client *client, uint32_t asked);

void mobc_send_requests(mobcache_client *client);

/* Adds to a plan: poll to send a request at `time`, or as soon after as the client may send. */
void mobc_plan_send(const mobcache_client *client, mobc_plan *plan, mobc_ticks time);

#endif
