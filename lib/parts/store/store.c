/* The store's public calls, and the hooks through which the client reaches it. */
#include "base/abi.h"
#include "client/roles.h"
#include "parts/store/recognition.h"
#include "parts/store/upkeep.h"
#include "parts/store/values.h"

/* Frees the area and the log of an item that the server says is deleted, or is small enough for the
 * cache. Otherwise each request would offer the old value for comparison, and the server would
 * answer with only fragment 0 and the digest. */
static void note_unstored_item(mobc_store *store, const mobc_heard *heard, const mobc_piece *piece)
{
    if (!mobc_download_may_begin(heard))
        return;
    if (mobc_areas_find(&store->areas, piece->id))
        mobc_store_discard(store, piece->id);
    mobc_log *log = mobc_logs_find(&store->logs, piece->id);
    if (!log)
        return;
    if (store->copier.log == log)
        mobc_copier_stop(&store->copier);
    mobc_log_close(log);
}

static bool store_hear_item(mobc_policy *policy, mobcache_client *client, const mobc_heard *heard,
                            const mobc_piece *piece)
{
    mobc_store *store = (mobc_store *)policy;
    uint32_t size = piece->shape.size;
    if (piece->status == MOBCACHE_TOO_LARGE || size > store->device.config.max_value_size)
        return false;
    if (size <= mobc_client_settings(client)->max_item_size) {
        note_unstored_item(store, heard, piece);
        return false;
    }
    mobc_store_recognise(store, heard, piece);
    return true;
}

/* Tells the server what is stored of the items that the request lists. Says whether any of those
 * items has an area. */
static bool describe_stored_items(mobc_store *store, mobc_writer *out)
{
    bool is_listed = false;
    for (mobc_area *area = store->areas.first; area < store->areas.end; area++) {
        uint64_t id = area->header.id;
        if (area->state != MOBC_AREA_LIVE ||
            !mobc_client_find_want(store->client, MOBC_WANT_IN_FRAME, id))
            continue;
        is_listed = true;
        if (mobc_logs_find(&store->logs, id) || !mobc_area_check(&store->areas, area))
            continue;
        mobc_reception whole = {0};
        mobc_download_resume(&whole.turn.download, id, area->header.stamp);
        mobc_reception_ask(&whole, store->client, area->header.epoch, out);
    }
    /* Without repair, the client cannot use the coded fragments that a count would bring. */
    bool repairs = mobc_policy_find(store->client, MOBC_ROLE_REPAIR);
    for (const mobc_log *log = store->logs.all; log < store->logs.all + store->logs.count; log++)
        if (mobc_log_is_in_use(log) && (repairs || !log->reception.lacking))
            mobc_reception_ask(&log->reception, store->client, log->header.epoch, out);
    return is_listed;
}

static void compose_store_requests(mobc_policy *policy, mobcache_client *client, mobc_writer *out,
                                   bool going_anyway)
{
    mobc_store *store = (mobc_store *)policy;
    if (!going_anyway)
        return;
    bool lists_stored_item = describe_stored_items(store, out);
    mobc_store_ask_for_digests(store, out);

    /* If a large item of this request would find no area or no log, the server need not send it
     * whole. It then sends the first fragment, which shows the item's size. */
    bool evicts = store->device.config.flags & MOBCACHE_STORE_EVICT;
    bool lacks_area = !lists_stored_item && !evicts && mobc_areas_are_full(&store->areas);
    if (lacks_area || mobc_client_request_lacks_buffer(client, MOBC_BUFFER_EXTERNAL)) {
        uint8_t *section = mobc_section_begin(out, MOBC_ASK_SIZE_LIMIT);
        mobc_put(out, mobc_client_settings(client)->max_item_size);
        mobc_section_end(out, section);
    }
}

static void plan_for_store(mobc_policy *policy, mobcache_client *client, mobc_plan *plan)
{
    (void)client;
    mobc_store_plan((mobc_store *)policy, plan);
}

static void archive_store(mobc_policy *policy, mobcache_client *client, mobc_archive *archive)
{
    (void)client;
    /* There is nothing to save, but only a policy that saves a number is told of the restore. */
    mobc_archive32(archive, 0);
    if (archive->restoring)
        mobc_store_check_references((mobc_store *)policy);
}

/* A frame that was heard before the client's position was replaced must not vouch afterwards. */
static void reset_store(mobc_policy *policy, mobcache_client *client)
{
    (void)client;
    ((mobc_store *)policy)->deferred.exists = false;
}

static const mobc_policy_hooks store_hooks = {
    .role = MOBC_ROLE_STORE,
    .frame_type = MOBC_FRAME_DIGEST,
    .is_sound = mobc_repair_frame_is_sound,
    .hear = mobc_hear_repair_frame,
    .hear_item = store_hear_item,
    .reset = reset_store,
    .compose = compose_store_requests,
    .plan = plan_for_store,
    .archive = archive_store,
};

static const char *set_up_store(mobc_setup *setup, mobcache_client *client, const void *config)
{
    const mobc_settings *settings = mobc_client_settings(client);
    mobc_device device;
    const char *rejected = mobc_device_init(&device, config, settings->database);
    if (rejected)
        return rejected;
    if (settings->max_item_size < MOBCACHE_STORE_REFERENCE_SIZE)
        return "max_item_size";
    if (device.config.max_value_size <= settings->max_item_size)
        return "max_value_size";

    setup->hooks = &store_hooks;
    mobc_store *store = mobc_take(&setup->block, sizeof *store);
    mobc_area *table = mobc_take(&setup->block, (device.config.max_values + 1) * sizeof *table);
    uint8_t *buffer = mobc_take(&setup->block, device.config.buffer_size);
    if (!store) {
        mobc_logs_lay_out(NULL, &setup->block, &device);
        return NULL;
    }
    store->client = client;
    store->device = device;
    store->device.buffer_end = buffer + device.config.buffer_size;
    mobc_logs_lay_out(&store->logs, &setup->block, &store->device);
    mobc_areas_init(&store->areas, &store->device, table);
    store->copier.buffer = buffer;
    for (uint32_t i = 0; i < store->logs.count; i++)
        mobc_client_add_buffer(client, &store->logs.all[i].reception.turn, MOBC_BUFFER_EXTERNAL);
    mobc_client_raise_size_limit(client, device.config.max_value_size);
    mobc_areas_load(&store->areas);
    mobc_logs_resume(&store->logs, &store->areas);
    /* A value that came before the logs are erased would be lost in part. */
    mobc_client_pause_requests(client, device.config.erase_us != 0);
    return NULL;
}

mobcache_status mobcache_store_size(const mobcache_client *client,
                                    const mobcache_store_config *config, size_t *size,
                                    const char **field)
{
    return mobc_policy_size(client, config, size, field, set_up_store);
}

mobcache_status mobcache_store_attach(mobcache_client *client, void *memory, size_t size,
                                      const mobcache_store_config *config)
{
    return mobc_policy_attach(client, memory, size, config, set_up_store);
}

/* Starts a public call: finds the client's store, and the item's area in it. */
static mobcache_status find_stored_area(mobcache_client *client, uint64_t id, mobc_store **store,
                                        mobc_area **area)
{
    *store = client ? (mobc_store *)mobc_policy_find(client, MOBC_ROLE_STORE) : NULL;
    if (!*store)
        return MOBCACHE_INVALID;
    if (mobc_client_refuses_calls(client))
        return MOBCACHE_BUSY;
    mobc_areas_load(&(*store)->areas);
    *area = mobc_areas_find(&(*store)->areas, id);
    return *area ? MOBCACHE_OK : MOBCACHE_NOT_FOUND;
}

mobcache_status mobcache_store_locate(mobcache_client *client, uint64_t id, const uint8_t *value,
                                      size_t size, mobcache_stored *stored)
{
    if (!stored || stored->struct_size < sizeof stored->struct_size || (!value && size))
        return MOBCACHE_INVALID;
    mobc_store *store;
    mobc_area *area;
    mobcache_status status = find_stored_area(client, id, &store, &area);
    if (status != MOBCACHE_OK)
        return status;
    if (value && !mobc_area_has_reference(area, value, size))
        return MOBCACHE_NOT_FOUND;
    if (!mobc_area_check(&store->areas, area)) {
        mobc_client_forget(client, id);
        return MOBCACHE_IO;
    }
    mobcache_stored found = {.size = area->header.size,
                             .offset = mobc_area_value_offset(&store->device, area),
                             .checksum = area->header.checksum};
    mobc_export(stored, &found, sizeof found);
    return value ? MOBCACHE_OK : MOBCACHE_STALE;
}

mobcache_status mobcache_store_remove(mobcache_client *client, uint64_t id)
{
    mobc_store *store;
    mobc_area *area;
    mobcache_status status = find_stored_area(client, id, &store, &area);
    if (status == MOBCACHE_OK && !mobc_store_discard(store, id))
        return MOBCACHE_IO;
    return status;
}
