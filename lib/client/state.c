#include "client/state.h"

mobcache_status mobc_client_enter(mobcache_client *client)
{
    if (!client)
        return MOBCACHE_INVALID;
    if (client->activity != MOBC_IDLE)
        return MOBCACHE_BUSY;
    client->activity = MOBC_IN_CALL;
    mobc_clock_read(&client->clock, client->read_clock, client->user);
    while (!mobc_sync_set_clock(&client->sync, client->clock.now)) {
        mobc_wants_rebase(&client->wants);
        mobc_schedule_rebase(&client->schedule);
        mobc_search_rebase(&client->search);
        mobc_uplink_rebase(&client->uplink);
        mobc_rival_rebase(&client->rival);
        MOBC_NOTIFY(client, rebase, client);
    }
    return MOBCACHE_OK;
}

void mobc_client_note_reset(mobcache_client *client)
{
    mobc_rival_forget(&client->rival);
    MOBC_NOTIFY(client, reset, client);
}
