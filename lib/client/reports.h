/* Hearing reports: passing each fragment to validity, to planning and to the policies. */
#ifndef MOBC_CLIENT_REPORTS_H
#define MOBC_CLIENT_REPORTS_H

#include "client/state.h"

void mobc_hear_report(mobcache_client *client, const mobc_heard *heard, mobc_ticks at,
                      const mobc_fragment *fragment);

#endif
