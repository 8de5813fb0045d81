/* Wrong configs, calls and frames, at both ends of the link. */
#include "support/rig.h"

#include <stdlib.h>

static rig_client *const alice = &rig.clients[0];

#define REJECTS(handle, field, value)                                                              \
    do {                                                                                           \
        mobcache_##handle##_config config = rig.handle##_config;                                   \
        mobcache_##handle *made = NULL;                                                            \
        const char *named;                                                                         \
        config.field = (value);                                                                    \
        ck_assert_status(mobcache_##handle##_size(&config, &(size_t){0}, &named),                  \
                         MOBCACHE_INVALID);                                                        \
        ck_assert_str_eq(named, #field);                                                           \
        ck_assert_status(mobcache_##handle##_init(&config, SIZE_MAX, &config, &made),              \
                         MOBCACHE_INVALID);                                                        \
        ck_assert_status(mobcache_##handle##_new(&config, &made), MOBCACHE_INVALID);               \
        ck_assert_ptr_null(made);                                                                  \
    } while (0)

START_TEST(a_rejected_client_config_names_its_field)
{
    REJECTS(client, struct_size, 0);
    REJECTS(client, cache_items, 0);
    REJECTS(client, cache_items, UINT32_MAX);
    REJECTS(client, eviction, 2);
    REJECTS(client, cache_bytes, (uint64_t)1 << 32);
    REJECTS(client, max_item_size, MOBCACHE_MAX_ITEM + 1);
    REJECTS(client, max_pending, 4097);
    REJECTS(client, max_prefetches, 4097);
    REJECTS(client, mtu, 47);
    REJECTS(client, mtu, 65536);
    REJECTS(client, flags, 1u << 31);
    REJECTS(client, listen, 3);
    REJECTS(client, drift_ppm, MOBCACHE_PPM + 1);
    REJECTS(client, clock, NULL);
    REJECTS(client, send, NULL);
    REJECTS(client, answer, NULL);
}
END_TEST

START_TEST(a_rejected_server_config_names_its_field)
{
    REJECTS(server, struct_size, 0);
    REJECTS(server, epoch, 0);
    REJECTS(server, stamp, UINT64_MAX);
    REJECTS(server, bits_per_second, 9599);
    REJECTS(server, interval_us, 4999);
    REJECTS(server, reports, 256);
    REJECTS(server, window, 256);
    REJECTS(server, max_history, UINT32_MAX);
    REJECTS(server, max_requests, UINT32_MAX);
    REJECTS(server, max_replies, 4097);
    REJECTS(server, max_item_size, MOBCACHE_MAX_ITEM + 1);
    REJECTS(server, mtu, 47);
    REJECTS(server, mtu, 65536);
    REJECTS(server, clock, NULL);
    REJECTS(server, send, NULL);
    REJECTS(server, read, NULL);
}
END_TEST

START_TEST(handles_fit_the_size_asked_for_at_any_alignment)
{
    size_t client_size, server_size;
    mobcache_client *client;
    mobcache_server *server;
    ck_assert_ok(mobcache_client_size(&rig.client_config, &client_size, NULL));
    ck_assert_ok(mobcache_server_size(&rig.server_config, &server_size, NULL));
    uint8_t *first = malloc(client_size + (size_t)_i), *second = malloc(server_size + (size_t)_i);
    ck_assert_status(mobcache_client_init(first + _i, client_size - 1, &rig.client_config, &client),
                     MOBCACHE_NO_ROOM);
    ck_assert_status(
        mobcache_server_init(second + _i, server_size - 1, &rig.server_config, &server),
        MOBCACHE_NO_ROOM);
    ck_assert_ok(mobcache_client_init(first + _i, client_size, &rig.client_config, &client));
    ck_assert_ok(mobcache_server_init(second + _i, server_size, &rig.server_config, &server));
    ck_assert_ok(mobcache_client_verify(client));
    ck_assert_ok(mobcache_server_verify(server));
    free(first);
    free(second);
}
END_TEST

START_TEST(wrong_calls_are_refused_and_change_nothing)
{
    rig_start(1);
    rig_update(1);
    mobcache_client *client = alice->handle;
    mobcache_client_stats client_before = rig_stats(alice), client_after;
    mobcache_server_stats server_before = rig_server_stats(), server_after;
    uint64_t ids[17] = {0};
    uint8_t byte = 0;
    size_t size;
    const mobcache_status refusals[] = {
        mobcache_client_size(&rig.client_config, NULL, NULL),
        mobcache_client_new(&rig.client_config, NULL),
        mobcache_client_query(NULL, 0, ids, 1, NULL),
        mobcache_client_query(client, 0, NULL, 1, NULL),
        mobcache_client_query(client, 0, ids, 0, NULL),
        mobcache_client_query(client, 0, ids, 1, &(mobcache_query_options){0}),
        mobcache_client_query(client, 0, ids, 1, &(mobcache_query_options){16, .flags = 4}),
        mobcache_client_query(client, 0, ids, 1,
                              &(mobcache_query_options){16, .flags = MOBCACHE_QUERY_JOIN}),
        mobcache_client_cancel(NULL, 0),
        mobcache_client_receive(NULL, &byte, 1, NULL),
        mobcache_client_receive(client, NULL, 1, NULL),
        mobcache_client_poll(NULL, &alice->wake),
        mobcache_client_poll(client, NULL),
        mobcache_client_poll(client, &(mobcache_wake){0}),
        mobcache_client_invalidate(NULL, 0),
        mobcache_client_peek(NULL, 0, &byte, 1, &size),
        mobcache_client_peek(client, 0, NULL, 1, &size),
        mobcache_client_peek(client, 0, &byte, 1, NULL),
        mobcache_client_set_battery(NULL, 0),
        mobcache_client_set_battery(client, MOBCACHE_PPM + 1),
        mobcache_client_get_stats(NULL, &client_before),
        mobcache_client_get_stats(client, NULL),
        mobcache_client_verify(NULL),
        mobcache_server_new(&rig.server_config, NULL),
        mobcache_server_update(NULL, ids, 1, 0),
        mobcache_server_update(rig.server, NULL, 1, 0),
        mobcache_server_update(rig.server, ids, 1, 1),
        mobcache_server_update(rig.server, ids, 1, UINT64_MAX),
        mobcache_server_skip(NULL, 2),
        mobcache_server_skip(rig.server, 1),
        mobcache_server_receive(NULL, &byte, 1),
        mobcache_server_receive(rig.server, NULL, 1),
        mobcache_server_poll(NULL, ids),
        mobcache_server_poll(rig.server, NULL),
        mobcache_server_get_stats(NULL, &server_before),
        mobcache_server_verify(NULL),
    };
    for (size_t i = 0; i < sizeof refusals / sizeof *refusals; i++)
        ck_assert_msg(refusals[i] == MOBCACHE_INVALID, "call %zu", i);
    ck_assert_status(mobcache_client_query(client, 0, ids, 17, NULL), MOBCACHE_NO_ROOM);
    client_after = rig_stats(alice);
    server_after = rig_server_stats();
    ck_assert_mem_eq(&client_before, &client_after, sizeof client_after);
    ck_assert_mem_eq(&server_before, &server_after, sizeof server_after);
}
END_TEST

static mobcache_status receive(bool at_server, const rig_frame *frame)
{
    return at_server ? mobcache_server_receive(rig.server, frame->bytes, frame->size)
                     : mobcache_client_receive(alice->handle, frame->bytes, frame->size, NULL);
}

/* Compares the handle's whole block, but for the counter. */
START_TEST(a_damaged_frame_is_counted_and_changes_nothing_else)
{
    bool at_server = _i;
    rig_start(1);
    rig_get(alice, 7);
    rig_update(7);
    rig.holding = true;
    rig_run(4 * SECOND);
    const rig_frame *sound = at_server ? &alice->request : &rig.held[0];
    const uint8_t *block = at_server ? (uint8_t *)rig.server : (uint8_t *)alice->handle;
    size_t size;
    ck_assert_ok(at_server ? mobcache_server_size(&rig.server_config, &size, NULL)
                           : mobcache_client_size(&rig.client_config, &size, NULL));
    size -= 7; /* the allowance for alignment is no part of the handle */
    uint8_t *before = memcpy(rig_block(size), block, size);

    uint64_t damaged = 0;
    for (size_t bit = 0; bit < sound->size * 8; bit++, damaged += 2) {
        rig_frame flipped = *sound, cut = *sound;
        flipped.bytes[bit / 8] ^= (uint8_t)(1u << bit % 8);
        cut.size = bit / 8;
        ck_assert_status(receive(at_server, &flipped), MOBCACHE_MALFORMED);
        ck_assert_status(receive(at_server, &cut), MOBCACHE_MALFORMED);
    }
    rig_frame short_body = *sound, later = *sound, unknown = *sound;
    short_body.size--;
    later.bytes[0] += 32;
    unknown.bytes[0] = 0x3f;
    rig_reseal(&short_body);
    rig_reseal(&later);
    rig_reseal(&unknown);
    ck_assert_status(receive(at_server, &short_body), MOBCACHE_MALFORMED);
    ck_assert_status(receive(at_server, &later), MOBCACHE_UNSUPPORTED);
    ck_assert_ok(receive(at_server, &unknown));

    ck_assert_uint_eq(at_server ? rig_server_stats().malformed : rig_stats(alice).malformed,
                      damaged + 2);
    uint32_t changed_words = 0;
    for (size_t at = 0; at + 8 <= size; at += 8)
        changed_words += memcmp(before + at, block + at, 8) != 0;
    ck_assert_uint_eq(changed_words, 1);
}
END_TEST

START_TEST(another_database_is_refused_at_both_ends)
{
    rig.client_config.database = 5;
    rig_start(1);
    rig_query(alice, 7, 0);
    rig_run(21 * SECOND);
    ck_assert_uint_eq(alice->answer_count, 0);
    ck_assert_uint_eq(rig_stats(alice).foreign, 6);
    ck_assert_uint_eq(rig_server_stats().foreign, 1);
    ck_assert_uint_eq(rig_server_stats().requests, 0);
}
END_TEST

START_TEST(every_status_has_words_of_its_own)
{
    for (mobcache_status a = MOBCACHE_IO; a <= 1; a++)
        for (mobcache_status b = MOBCACHE_IO; b < a; b++)
            ck_assert_str_ne(mobcache_strerror(a), mobcache_strerror(b));
    ck_assert_str_eq(mobcache_version(), MOBCACHE_VERSION);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, rig_reset, rig_reset);
    tcase_add_test(tests, a_rejected_client_config_names_its_field);
    tcase_add_test(tests, a_rejected_server_config_names_its_field);
    tcase_add_loop_test(tests, handles_fit_the_size_asked_for_at_any_alignment, 0, 8);
    tcase_add_test(tests, wrong_calls_are_refused_and_change_nothing);
    tcase_add_loop_test(tests, a_damaged_frame_is_counted_and_changes_nothing_else, 0, 2);
    tcase_add_test(tests, another_database_is_refused_at_both_ends);
    tcase_add_test(tests, every_status_has_words_of_its_own);
}
