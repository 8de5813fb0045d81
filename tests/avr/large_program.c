/* Repair, and a store that takes a value larger than the address space. */
#include "avr/cell.h"

#include <string.h>

#include "wire/frame.h"

#define CHUNK 64u

static mobcache_status read_range(void *user, uint64_t id, uint64_t offset, uint8_t *buffer,
                                  size_t size, mobcache_item *item)
{
    (void)user, (void)id, (void)item;
    cell_fill(CELL_HUGE_ITEM, (uint32_t)offset, buffer, size);
    return MOBCACHE_OK;
}

static mobcache_status erase(void *user, uint64_t offset, size_t size)
{
    uint8_t blank[CHUNK];
    memset(blank, 0xff, sizeof blank);
    for (size_t done = 0; done < size; done += CHUNK)
        storage_write(user, offset + done, blank, CHUNK);
    return MOBCACHE_OK;
}

static void check_stored_value(mobcache_client *client)
{
    mobcache_stored stored = {.struct_size = sizeof stored};
    REQUIRE(mobcache_store_locate(client, cell_id(CELL_HUGE_ITEM), NULL, 0, &stored) ==
            MOBCACHE_STALE);
    REQUIRE(stored.size == CELL_HUGE_SIZE);
    log_line("stored");
    log_number(stored.offset);
    log_number(stored.checksum);
    for (uint32_t offset = 0; offset < stored.size; offset += CHUNK) {
        uint8_t theirs[CHUNK], ours[CHUNK];
        size_t size = stored.size - offset < CHUNK ? (size_t)(stored.size - offset) : CHUNK;
        storage_read(NULL, stored.offset + offset, theirs, size);
        cell_fill(CELL_HUGE_ITEM, offset, ours, size);
        REQUIRE(memcmp(theirs, ours, size) == 0);
    }
}

/* No sector may be larger than the erase callback can be told. */
static void check_sector_limit(const mobcache_client *client, mobcache_store_config config)
{
    size_t size;
    const char *field;
    config.size = UINT32_MAX;
    config.sector_size = 65536;
    mobcache_status status = mobcache_store_size(client, &config, &size, &field);
    REQUIRE(sizeof size > 2 ? status == MOBCACHE_OK
                            : status == MOBCACHE_INVALID && strcmp(field, "sector_size") == 0);
}

void run_program(void)
{
    cell_reset("repair and a store");
    cell.loss_percent = 4;
    cell_start();
    cell_node *node = &cell.nodes[0], *other = &cell.nodes[1];
    mobcache_repair_server_config server = {
        .struct_size = sizeof server, .max_items = 2, .read_range = read_range};
    mobcache_store_config store = {.struct_size = sizeof store,
                                   .size = 300000,
                                   .max_value_size = CELL_HUGE_SIZE,
                                   .read = storage_read,
                                   .write = storage_write,
                                   .erase = erase};
    check_sector_limit(node->client, store);
    ATTACH_TO_SERVER(repair_server, &server);
    ATTACH(store, node->client, &store);
    ATTACH(repair, node->client, NULL);
    ATTACH(repair, other->client, NULL);

    cell_query(node, CELL_HUGE_ITEM, 0);
    cell_run(150 * SECOND);
    REQUIRE(node->values == 1 && cell.frames_of_type[MOBC_FRAME_REPAIR]);
    check_stored_value(node->client);
    cell_examine(node);

    cell.loss_percent = 30;
    node->is_asleep = true;
    for (uint32_t item = 0; item < CELL_ITEMS; item += 8)
        cell_query(other, item, 0);
    cell_run(300 * SECOND);
    REQUIRE(cell_examine(other).retries && other->values == 3);
    cell_send_long_numbers();
}
