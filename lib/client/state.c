#include "client/state.h"

mobcache_status mobc_client_enter(mobcache_client *client)
{
    if (!client)
        return MOBCACHE_INVALID;
    if (client->activity != MOBC_IDLE)
        return MOBCACHE_BUSY;
    client->activity = MOBC_IN_CALL;
    mobc_clock_read(&client->clock, client->read_clock, client->user);
    return MOBCACHE_OK;
}

void mobc_client_note_reset(mobcache_client *client)
{
    mobc_wants_clear_flag(&client->wants, MOBC_WANT_JOINABLE);
    MOBC_NOTIFY(client, reset, client);
}
