/* Hearing a fleet server's small items, and its announcements of which queued items come next. */
#ifndef MOBC_CLIENT_VALUES_H
#define MOBC_CLIENT_VALUES_H

#include "client/state.h"

void mobc_hear_values(mobcache_client *client, const mobc_heard *heard);
void mobc_hear_backlog(mobcache_client *client, const mobc_heard *heard,
                       const mobc_backlog *backlog);

#endif
