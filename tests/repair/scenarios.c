#include "repair/scenarios.h"

enum {
    ITEM = 1,
    /* Clients have found the server by then. It is no multiple of the server's interval. */
    WARM_UP_S = 105
};

scenario_result scenario_run(const scenario *setup, uint64_t seed)
{
    cell_reset(seed);
    cell.items[ITEM].size = setup->size;
    cell.server_config.mtu = cell.client_config.mtu = setup->mtu;
    cell.server_config.max_item_size = cell.client_config.max_item_size = setup->size;
    cell.client_config.cache_items = 1;
    cell.loss_percent = setup->loss_percent;
    cell_start_server(setup->repairs);
    for (uint32_t i = 0; i < setup->clients; i++)
        cell_add_client(setup->repairs ? CELL_REPAIR : 0);
    cell_run(WARM_UP_S * CELL_SECOND);

    uint64_t start = cell.now;
    for (uint32_t i = 0; i < setup->clients; i++) {
        cell.clients[i].listened_us = cell.clients[i].requests = 0;
        cell_query(&cell.clients[i], ITEM, 0);
    }
    scenario_result result = {0};
    uint64_t step_us = setup->change_s ? setup->change_s * CELL_SECOND : CELL_HOUR;
    while (cell.now < start + CELL_HOUR && !(result.is_answered = cell_finish(step_us)))
        cell_update(ITEM);
    result.seconds = (double)(cell.now - start) / CELL_SECOND;
    for (uint32_t i = 0; i < setup->clients; i++) {
        result.listened_s += (double)cell.clients[i].listened_us / CELL_SECOND / setup->clients;
        result.requests += (double)cell.clients[i].requests / setup->clients;
    }
    /* What the server has yet to send was caused by these queries too. */
    if (result.is_answered)
        cell_run(120 * CELL_SECOND);
    result.bytes = cell.item_bytes;
    return result;
}

uint64_t scenario_plain_bytes(const scenario *setup)
{
    scenario plain = {.size = setup->size, .mtu = setup->mtu, .clients = 1};
    return scenario_run(&plain, 0).bytes;
}
