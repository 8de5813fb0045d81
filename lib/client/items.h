/* Hearing schedules and items: choosing which to take, and caching those that arrive. */
#ifndef MOBC_CLIENT_ITEMS_H
#define MOBC_CLIENT_ITEMS_H

#include "client/state.h"

void mobc_hear_schedule(mobcache_client *client, const mobc_heard *heard, mobc_ticks at);

/* This may change `*item`. */
void mobc_hear_item(mobcache_client *client, const mobc_heard *heard, mobc_piece *item);

#endif
