/* What the tests of the predictors and of hot components share. */
#ifndef TESTS_PREDICT_FIXTURE_H
#define TESTS_PREDICT_FIXTURE_H

#include "support/rig.h"
#include "wire/frame.h"

static rig_client *const alice = &rig.clients[0], *const bob = &rig.clients[1];

/* As in ASSERT_REJECTS(follow, client, "max_items", .max_items = 0 - 1u). */
#define ASSERT_REJECTS(name, handle, expected, ...)                                                \
    do {                                                                                           \
        mobcache_##name##_config bad = {.struct_size = sizeof bad, __VA_ARGS__};                   \
        const char *field = NULL;                                                                  \
        size_t size;                                                                               \
        ck_assert_status(mobcache_##name##_size(handle, &bad, &size, &field), MOBCACHE_INVALID);   \
        ck_assert_str_eq(field, expected);                                                         \
        ck_assert_status(mobcache_##name##_attach(handle, &size, SIZE_MAX, &bad),                  \
                         MOBCACHE_INVALID);                                                        \
    } while (0)

/* Refuses no handle, no struct_size and a short block, then attaches, but only once. */
#define ASSERT_ATTACHES_ONCE(name, handle, config)                                                 \
    do {                                                                                           \
        mobcache_##name##_config unsized = {0};                                                    \
        size_t size;                                                                               \
        ck_assert_status(mobcache_##name##_size(NULL, config, &size, NULL), MOBCACHE_INVALID);     \
        ck_assert_status(mobcache_##name##_size(handle, &unsized, &size, NULL), MOBCACHE_INVALID); \
        ck_assert_ok(mobcache_##name##_size(handle, config, &size, NULL));                         \
        void *block = rig_block(size);                                                             \
        ck_assert_status(mobcache_##name##_attach(handle, block, size - 1, config),                \
                         MOBCACHE_NO_ROOM);                                                        \
        ck_assert_ok(mobcache_##name##_attach(handle, block, size, config));                       \
        ck_assert_status(mobcache_##name##_attach(handle, block, size, config), MOBCACHE_INVALID); \
    } while (0)

/* Gets `count` items in turn, from `first` up, and returns how many were hits. */
static inline uint32_t get_each(rig_client *client, uint64_t first, uint32_t count)
{
    uint32_t hits = 0;
    for (uint32_t i = 0; i < count; i++)
        hits += rig_get(client, first + i);
    return hits;
}

static inline bool holds(const rig_client *client, uint64_t id)
{
    size_t size;
    return mobcache_client_peek(client->handle, id, NULL, 0, &size) != MOBCACHE_NOT_FOUND;
}

static inline rig_frame make_frame(mobc_header header, const void *body, size_t size)
{
    rig_frame frame;
    mobc_writer out;
    header.epoch = 1;
    mobc_frame_begin(&out, frame.bytes, sizeof frame.bytes, &header);
    mobc_put_bytes(&out, body, size);
    frame.size = mobc_frame_seal(&out, frame.bytes);
    return frame;
}

static inline void assert_body(const rig_frame *frame, const void *body, size_t size)
{
    mobc_frame opened;
    ck_assert_ok(mobc_frame_open(&opened, frame->bytes, frame->size));
    ck_assert_uint_eq(mobc_unread(&opened.body), size);
    ck_assert_mem_eq(opened.body.at, body, size);
}

/* The first held frame of the type. */
static inline const rig_frame *held_frame(uint32_t type)
{
    uint32_t i = 0;
    while (i < rig.held_count && rig_frame_type(&rig.held[i]) != type)
        i++;
    ck_assert_uint_lt(i, rig.held_count);
    return &rig.held[i];
}

/* Carries the client through a snapshot into a new one, which `attach` equips. */
static inline void reboot(rig_client *client, void (*attach)(rig_client *client))
{
    rig_save(client);
    rig_restart_client(client);
    attach(client);
    rig_restore(client);
}

#endif
