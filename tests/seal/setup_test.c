/* Mistakes in setting up a seal, an AES that fails, and the room that the seal needs on a link. */
#include "seal/fixture.h"

static gateway shop;
static device label;

static void set_up(void)
{
    start_gateway(&shop, 1);
    boot(&label, 7, 0);
}

#define assert_rejected(size_of, good, name, value)                                                \
    do {                                                                                           \
        size_t size;                                                                               \
        const char *field;                                                                         \
        config = (good);                                                                           \
        config.name = (value);                                                                     \
        ck_assert_status(size_of(&config, &size, &field), MOBCACHE_INVALID);                       \
        ck_assert_str_eq(field, #name);                                                            \
    } while (0)

START_TEST(a_wrong_field_of_a_device_is_named)
{
    uint8_t key[16];
    mobcache_seal_config good = device_config(7, key), config;
    assert_rejected(mobcache_seal_size, good, struct_size, 0);
    assert_rejected(mobcache_seal_size, good, aes, NULL);
    assert_rejected(mobcache_seal_size, good, downlink_key, NULL);
    assert_rejected(mobcache_seal_size, good, device, 0);
    assert_rejected(mobcache_seal_size, good, counter, UINT64_MAX);
    assert_rejected(mobcache_seal_size, good, reserved, key);

    size_t needed;
    ck_assert_ok(mobcache_seal_size(&good, &needed, NULL));
    ck_assert_uint_le(needed, MOBCACHE_SEAL_SIZE_BOUND);
    ck_assert_status(mobcache_seal_init(label.memory, needed - 1, &good, &label.seal),
                     MOBCACHE_NO_ROOM);
}
END_TEST

START_TEST(a_wrong_field_of_a_gateway_is_named)
{
    mobcache_seal_server_config good = gateway_config(&shop), config;
    assert_rejected(mobcache_seal_server_size, good, gateway, 0);
    assert_rejected(mobcache_seal_server_size, good, gateway, MOBCACHE_SEAL_MAX_GATEWAY + 1);
    assert_rejected(mobcache_seal_server_size, good, aes, NULL);
    assert_rejected(mobcache_seal_server_size, good, clock, NULL);
    assert_rejected(mobcache_seal_server_size, good, wall_clock, NULL);
    assert_rejected(mobcache_seal_server_size, good, wall_clock, read_steady);
    assert_rejected(mobcache_seal_server_size, good, save, NULL);
    assert_rejected(mobcache_seal_server_size, good, downlink_key, NULL);
    assert_rejected(mobcache_seal_server_size, good, master_key, NULL);
    assert_rejected(mobcache_seal_server_size, good, master_key, downlink_key);
    assert_rejected(mobcache_seal_server_size, good, counter, UINT64_MAX);
    assert_rejected(mobcache_seal_server_size, good, max_devices, UINT32_MAX);
    assert_rejected(mobcache_seal_server_size, good, reserved, &shop);
}
END_TEST

START_TEST(a_device_without_a_key_of_its_own_only_listens)
{
    boot_with(&label, &(mobcache_seal_config){.struct_size = sizeof(mobcache_seal_config),
                                              .device = 7,
                                              .aes = plain_aes,
                                              .downlink_key = downlink_key});
    ck_assert_ok(hear(&label, broadcast(&shop)));
    packet frame = plain_frame(0x38, 12);
    ck_assert_status(mobcache_seal_wrap(label.seal, frame.bytes, 12, frame.bytes, 64),
                     MOBCACHE_INVALID);
}
END_TEST

START_TEST(a_frame_that_is_too_long_or_already_sealed_is_not_wrapped)
{
    packet frame = plain_frame(0x38, 49), sealed = broadcast(&shop);
    uint8_t out[100];
    ck_assert_status(mobcache_seal_wrap(label.seal, frame.bytes, 49, out, 64), MOBCACHE_NO_ROOM);
    ck_assert_status(mobcache_seal_wrap(label.seal, frame.bytes, 49, out, 3), MOBCACHE_NO_ROOM);
    ck_assert_ok(mobcache_seal_wrap(label.seal, frame.bytes, 49, out, 65));
    ck_assert_status(mobcache_seal_server_wrap(shop.seal, frame.bytes, 49, out, 58),
                     MOBCACHE_NO_ROOM);
    ck_assert_status(try_broadcast(&shop, &sealed), MOBCACHE_MALFORMED);
}
END_TEST

static unsigned blocks_until_failure;

static mobcache_status failing_aes(void *user, const uint8_t *key, uint8_t *block)
{
    return --blocks_until_failure ? plain_aes(user, key, block) : MOBCACHE_BUSY;
}

/* Each of the four calls takes at least four blocks. */
START_TEST(a_failed_aes_block_lets_nothing_through)
{
    packet down = broadcast(&shop), up = transmit(&label, plain_frame(0x38, 12));
    pass(&shop, 2 * SECOND);
    uint8_t key[16];
    mobcache_seal_config config = device_config(7, key);
    mobcache_seal_server_config server = gateway_config(&shop);
    config.aes = server.aes = failing_aes;
    boot_with(&label, &config);
    start_with(&shop, &server);

    blocks_until_failure = (unsigned)_i;
    ck_assert_status(hear(&label, down), MOBCACHE_IO);
    ck_assert_uint_eq(device_stats(&label).counter, 0);
    blocks_until_failure = (unsigned)_i;
    ck_assert_status(take(&shop, up, NULL), MOBCACHE_IO);

    packet frame = plain_frame(0x21, 12), out = {0};
    blocks_until_failure = (unsigned)_i;
    ck_assert_status(mobcache_seal_wrap(label.seal, frame.bytes, 12, out.bytes, 64), MOBCACHE_IO);
    ck_assert_mem_eq(out.bytes + 12, (packet){0}.bytes, 16);
    blocks_until_failure = (unsigned)_i;
    ck_assert_status(try_broadcast(&shop, &frame), MOBCACHE_IO);
    ck_assert_mem_eq(frame.bytes + 6, (packet){0}.bytes, 16);
}
END_TEST

static uint32_t air_time(void *user, size_t size)
{
    return *(uint32_t *)user * (uint32_t)size;
}

START_TEST(a_gateway_sends_nothing_until_its_server_is_fitted)
{
    mobcache_seal_server_config config = gateway_config(&shop);
    ck_assert_ok(mobcache_seal_server_init(shop.memory, sizeof shop.memory, &config, &shop.seal));
    packet frame = plain_frame(1, 12);
    ck_assert_status(try_broadcast(&shop, &frame), MOBCACHE_INVALID);

    mobcache_server_config server = {.struct_size = sizeof server, .mtu = 57};
    const char *field = NULL;
    ck_assert_status(mobcache_seal_server_fit(shop.seal, &server, &field), MOBCACHE_INVALID);
    ck_assert_str_eq(field, "mtu");
    server.mtu = 64;
    ck_assert_ok(mobcache_seal_server_fit(shop.seal, &server, NULL));
    frame = plain_frame(1, 54);
    ck_assert_ok(try_broadcast(&shop, &frame));
    frame = plain_frame(1, 55);
    ck_assert_status(try_broadcast(&shop, &frame), MOBCACHE_NO_ROOM);
}
END_TEST

START_TEST(a_new_seal_rejects_the_link_that_the_last_one_left_in_its_block)
{
    mobcache_server_config server = {.struct_size = sizeof server, .bits_per_second = 9600};
    ck_assert_ok(mobcache_seal_server_fit(shop.seal, &server, NULL));
    mobcache_seal_server_config config = gateway_config(&shop);
    ck_assert_ok(mobcache_seal_server_init(shop.memory, sizeof shop.memory, &config, &shop.seal));
    const char *field = NULL;
    ck_assert_status(mobcache_seal_server_fit(shop.seal, &server, &field), MOBCACHE_INVALID);
    ck_assert_str_eq(field, "link");
}
END_TEST

START_TEST(fitting_counts_the_seal_once_on_every_kind_of_link)
{
    uint32_t byte_us = 1000;
    const mobcache_link by_rate = {.struct_size = sizeof by_rate, .overhead_bytes = 13};
    const mobcache_link by_function = {
        .struct_size = sizeof by_function, .air_time = air_time, .user = &byte_us};
    const mobcache_link *links[] = {NULL, NULL, &by_rate, &by_function};
    mobcache_server_config server = {.struct_size = sizeof server,
                                     .mtu = 64,
                                     .bits_per_second = _i ? 9600 : 0,
                                     .link = links[_i]};
    for (int i = 0; i < 2; i++) {
        ck_assert_ok(mobcache_seal_server_fit(shop.seal, &server, NULL));
        ck_assert_uint_eq(server.mtu, 54);
        if (_i == 0)
            ck_assert_ptr_null(server.link);
        else if (_i == 3)
            ck_assert_uint_eq(server.link->air_time(server.link->user, 20), 30000);
        else
            ck_assert_uint_eq(server.link->overhead_bytes, _i == 1 ? 10 : 23);
    }

    mobcache_link fitted = {.struct_size = sizeof fitted};
    ck_assert_ok(mobcache_seal_fit_uplink(&by_rate, &fitted));
    ck_assert_uint_eq(fitted.overhead_bytes, 29);
    ck_assert_ok(mobcache_seal_fit_uplink(&by_function, &fitted));
    ck_assert_uint_eq(fitted.air_time(fitted.user, 20), 36000);
    ck_assert_status(mobcache_seal_fit_uplink(&fitted, &fitted), MOBCACHE_INVALID);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, NULL);
    tcase_add_test(tests, a_wrong_field_of_a_device_is_named);
    tcase_add_test(tests, a_wrong_field_of_a_gateway_is_named);
    tcase_add_test(tests, a_device_without_a_key_of_its_own_only_listens);
    tcase_add_test(tests, a_frame_that_is_too_long_or_already_sealed_is_not_wrapped);
    tcase_add_loop_test(tests, a_failed_aes_block_lets_nothing_through, 1, 5);
    tcase_add_test(tests, a_gateway_sends_nothing_until_its_server_is_fitted);
    tcase_add_test(tests, a_new_seal_rejects_the_link_that_the_last_one_left_in_its_block);
    tcase_add_loop_test(tests, fitting_counts_the_seal_once_on_every_kind_of_link, 0, 4);
}
