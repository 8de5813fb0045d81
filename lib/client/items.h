/* Hearing schedules and items: choosing which to take, and caching those that arrive. */
#ifndef MOBC_CLIENT_ITEMS_H
#define MOBC_CLIENT_ITEMS_H

#include "client/state.h"

void mobc_hear_schedule(mobcache_client *client, const mobc_heard *heard);

/* This may change `*item`. */
void mobc_hear_item(mobcache_client *client, const mobc_heard *heard, mobc_piece *item);

/* Says whether an item that is not wanted is worth downloading all the same. */
bool mobc_takes_offer(mobcache_client *client, uint32_t air_us, uint64_t id);
/* Caches a whole item, and answers the queries that it may. */
void mobc_finish_item(mobcache_client *client, const mobc_download *download, mobc_piece *item);

/* Shows a frame of an item to every policy, and says whether one of them has taken it. A store
 * must see the frames that repair takes, to learn that a stored item has become small. */
static inline bool mobc_pass_item(mobcache_client *client, const mobc_heard *heard,
                                  const mobc_piece *piece)
{
    bool is_taken = false;
    for (mobc_policy *policy = client->policies; policy; policy = policy->next)
        if (policy->hooks->hear_item)
            is_taken |= policy->hooks->hear_item(policy, client, heard, piece);
    return is_taken;
}

#endif
