#include "support/rig.h"

enum {
    PAIRS = 300
};

static const mobcache_report_config config = {sizeof config, PAIRS};
static mobcache_report *built, *decoded;
static rig_frame frames[PAIRS + 2];
static uint32_t frame_count;

static void make_reports(void)
{
    ck_assert_ok(mobcache_report_new(&config, &built));
    ck_assert_ok(mobcache_report_new(&config, &decoded));
}

static void free_reports(void)
{
    mobcache_report_free(built);
    mobcache_report_free(decoded);
}

static void begin(uint64_t floor, uint64_t stamp)
{
    mobcache_report_header header = {
        .struct_size = sizeof header, .sequence = 1, .stamp = stamp, .floor = floor};
    ck_assert_ok(mobcache_report_begin(built, &header));
}

static void encode(size_t mtu)
{
    uint64_t cursor = 0;
    for (frame_count = 0;; frame_count++) {
        rig_frame *frame = &frames[frame_count];
        mobcache_status status =
            mobcache_report_encode(built, &cursor, frame->bytes, mtu, &frame->size);
        if (status == MOBCACHE_NOT_FOUND)
            return;
        ck_assert(status == MOBCACHE_OK && frame->size <= mtu && frame_count <= PAIRS);
    }
}

static mobcache_status decode(uint32_t index)
{
    return mobcache_report_decode(decoded, frames[index].bytes, frames[index].size);
}

/* The widest values that a header allows, at the smallest MTU. */
START_TEST(exact_pairs_round_trip_in_any_order)
{
    const uint64_t step = UINT64_MAX / (PAIRS + 1);
    mobcache_report_header header = {
        sizeof header,           MOBCACHE_REPORT_UIR, UINT32_MAX, UINT32_MAX, UINT32_MAX, 0,
        ((uint64_t)1 << 49) - 1, UINT64_MAX - 1,      0};
    ck_assert_ok(mobcache_report_begin(built, &header));
    for (uint64_t i = 1; i <= PAIRS; i++)
        ck_assert_ok(mobcache_report_add(built, ~i, i * step));
    ck_assert_status(mobcache_report_add(built, 1, 1), MOBCACHE_NO_ROOM);
    encode(MOBCACHE_MIN_MTU);

    for (uint32_t i = 0; i < frame_count; i++) {
        uint32_t index = _i ? frame_count - 1 - i : i;
        mobcache_status expected = i + 1 < frame_count ? MOBCACHE_BUSY : MOBCACHE_OK;
        ck_assert_status(decode(index), expected);
        ck_assert_status(decode(index), expected);
    }
    mobcache_report_header heard = {.struct_size = sizeof heard};
    ck_assert_ok(mobcache_report_get_header(decoded, &heard));
    ck_assert_mem_eq(&heard, &header, sizeof header);
    uint64_t id, stamp;
    uint32_t cursor = 0;
    for (uint32_t i = 0; i < PAIRS; i++) {
        ck_assert_ok(mobcache_report_next(decoded, &cursor, &id, &stamp));
        ck_assert(id == ~(uint64_t)(PAIRS - i) && stamp == (PAIRS - i) * step);
    }
    ck_assert_status(mobcache_report_next(decoded, &cursor, &id, &stamp), MOBCACHE_NOT_FOUND);
}
END_TEST

START_TEST(a_layer_spans_frames_and_drops_repeats)
{
    begin(0, 5);
    for (uint64_t i = PAIRS; i > 0; i--)
        ck_assert_ok(mobcache_report_add(built, i / 2 * 1000, 5));
    encode(MOBCACHE_MIN_MTU);
    ck_assert_uint_gt(frame_count, 2);
    for (uint32_t i = 0; i < frame_count; i++)
        decode(_i ? frame_count - 1 - i : i);
    uint64_t id, stamp;
    uint32_t count = 0, cursor = 0;
    for (; mobcache_report_next(decoded, &cursor, &id, &stamp) == MOBCACHE_OK; count++)
        ck_assert(id == count * 1000 && stamp == 5);
    ck_assert_uint_eq(count, PAIRS / 2 + 1);
    ck_assert_uint_eq(frames[0].bytes[2], 1); /* the default epoch */
}
END_TEST

START_TEST(one_report_brings_caches_of_any_age_up_to_date)
{
    begin(10, 30);
    ck_assert_ok(mobcache_report_add(built, 1, 20));
    ck_assert_ok(mobcache_report_add(built, 2, 30));
    ck_assert_ok(mobcache_report_add(built, 3, 30));
    encode(RIG_MTU);
    ck_assert_ok(decode(0));

    const struct {
        uint64_t from, to;
        mobcache_status status, first, second;
    } cases[] = {
        {9, 9, MOBCACHE_STALE, MOBCACHE_OK, MOBCACHE_OK},
        {10, 30, MOBCACHE_OK, MOBCACHE_STALE, MOBCACHE_STALE},
        {20, 30, MOBCACHE_OK, MOBCACHE_OK, MOBCACHE_STALE},
        {31, 31, MOBCACHE_OK, MOBCACHE_OK, MOBCACHE_OK},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        mobcache_cache_config cache_config = {.struct_size = sizeof cache_config, .max_items = 3};
        mobcache_cache *cache;
        ck_assert_ok(mobcache_cache_new(&cache_config, &cache));
        for (uint64_t id = 1; id <= 3; id++)
            ck_assert_ok(mobcache_cache_put(cache, id, NULL, 0, 0, id == 3 ? 30 : 5));
        uint64_t stamp = cases[i].from;
        ck_assert_status(mobcache_report_apply(decoded, cache, &stamp), cases[i].status);
        ck_assert_uint_eq(stamp, cases[i].to);
        ck_assert_status(mobcache_cache_get(cache, 1, NULL, NULL), cases[i].first);
        ck_assert_status(mobcache_cache_get(cache, 2, NULL, NULL), cases[i].second);
        ck_assert_ok(mobcache_cache_get(cache, 3, NULL, NULL));
        mobcache_cache_free(cache);
    }
}
END_TEST

START_TEST(a_refused_frame_leaves_the_report_as_it_was)
{
    begin(0, 5);
    ck_assert_ok(mobcache_report_add(built, 1, 5));
    encode(RIG_MTU);
    const mobcache_report_config tiny = {sizeof tiny, 1};
    mobcache_report_free(decoded);
    ck_assert_ok(mobcache_report_new(&tiny, &decoded));
    ck_assert_ok(decode(0));

    begin(0, 6);
    ck_assert_ok(mobcache_report_add(built, 2, 6));
    ck_assert_ok(mobcache_report_add(built, 3, 6));
    encode(RIG_MTU);
    ck_assert_status(decode(0), MOBCACHE_NO_ROOM);
    frames[0].size--;
    ck_assert_status(decode(0), MOBCACHE_MALFORMED);
    rig_reseal(&frames[0]);
    ck_assert_status(decode(0), MOBCACHE_MALFORMED);
    frames[0].bytes[0] = 0x23;
    rig_reseal(&frames[0]);
    ck_assert_status(decode(0), MOBCACHE_NOT_FOUND);

    uint64_t id, stamp;
    ck_assert_ok(mobcache_report_next(decoded, &(uint32_t){0}, &id, &stamp));
    ck_assert(id == 1 && stamp == 5);
}
END_TEST

START_TEST(wrong_calls_are_refused)
{
    uint64_t word = 0;
    size_t size;
    uint8_t *bytes = frames[0].bytes;
    mobcache_report_header header = {.struct_size = sizeof header, .sequence = 1, .floor = 1};
    ck_assert_status(mobcache_report_get_header(built, &header), MOBCACHE_BUSY);
    ck_assert_status(mobcache_report_next(built, &(uint32_t){0}, &word, &word), MOBCACHE_BUSY);
    ck_assert_status(mobcache_report_encode(built, &word, bytes, 64, &size), MOBCACHE_BUSY);
    ck_assert_status(mobcache_report_apply(built, (mobcache_cache *)&word, &word), MOBCACHE_BUSY);
    ck_assert_status(mobcache_report_add(built, 1, 1), MOBCACHE_INVALID);

    const mobcache_report_header wrong[] = {
        {.struct_size = sizeof header, .sequence = 1, .floor = 1},
        {.struct_size = sizeof header, .sequence = 1, .stamp = UINT64_MAX},
        {.struct_size = sizeof header, .sequence = 1, .kind = 2},
        {.struct_size = sizeof header},
        {.struct_size = sizeof header, .sequence = 1, .reserved = 1},
        {.sequence = 1},
    };
    for (size_t i = 0; i < sizeof wrong / sizeof *wrong; i++)
        ck_assert_status(mobcache_report_begin(built, &wrong[i]), MOBCACHE_INVALID);
    begin(5, 6);
    const mobcache_status refusals[] = {
        mobcache_report_add(built, 1, 5),
        mobcache_report_add(built, 1, 7),
        mobcache_report_add(NULL, 1, 6),
        mobcache_report_begin(NULL, &header),
        mobcache_report_get_header(NULL, &header),
        mobcache_report_get_header(built, NULL),
        mobcache_report_next(NULL, &(uint32_t){0}, &word, &word),
        mobcache_report_next(built, NULL, &word, &word),
        mobcache_report_next(built, &(uint32_t){0}, NULL, &word),
        mobcache_report_next(built, &(uint32_t){0}, &word, NULL),
        mobcache_report_apply(NULL, NULL, &word),
        mobcache_report_apply(built, NULL, &word),
        mobcache_report_decode(NULL, bytes, 9),
        mobcache_report_decode(built, NULL, 9),
        mobcache_report_encode(NULL, &word, bytes, 64, &size),
        mobcache_report_encode(built, NULL, bytes, 64, &size),
        mobcache_report_encode(built, &word, NULL, 64, &size),
        mobcache_report_encode(built, &word, bytes, 64, NULL),
        mobcache_report_encode(built, &word, bytes, 47, &size),
        mobcache_report_encode(built, &word, bytes, 65536, &size),
        mobcache_report_encode(built, &(uint64_t){1}, bytes, 64, &size),
        mobcache_report_size(&(mobcache_report_config){sizeof config, 0}, &size, NULL),
        mobcache_report_init(bytes, RIG_MTU, NULL, &decoded),
        mobcache_report_init(NULL, RIG_MTU, &config, &decoded),
        mobcache_report_new(&config, NULL),
    };
    for (size_t i = 0; i < sizeof refusals / sizeof *refusals; i++)
        ck_assert_msg(refusals[i] == MOBCACHE_INVALID, "call %zu", i);
    ck_assert_status(mobcache_report_init(bytes, RIG_MTU, &config, &decoded), MOBCACHE_NO_ROOM);
}
END_TEST

START_TEST(a_late_value_is_allowed_only_if_the_report_shows_it_unchanged)
{
    enum {
        CHANGED = 1,
        UNCHANGED = 2
    };
    ck_assert_status(mobcache_report_check(NULL, CHANGED, 12, 12), MOBCACHE_INVALID);
    /* Before any report is heard. */
    ck_assert_ok(mobcache_report_check(decoded, UNCHANGED, 12, 12));
    ck_assert_status(mobcache_report_check(decoded, UNCHANGED, 11, 12), MOBCACHE_STALE);

    begin(5, 12);
    ck_assert_ok(mobcache_report_add(built, CHANGED, 10));
    for (uint64_t id = 1; id < 100; id++)
        ck_assert_ok(mobcache_report_add(built, id << 20, 11));
    encode(MOBCACHE_MIN_MTU);
    ck_assert_status(decode(0), MOBCACHE_BUSY);
    ck_assert_status(mobcache_report_check(decoded, CHANGED, 9, 12), MOBCACHE_STALE);
    for (uint32_t i = 1; i < frame_count; i++)
        decode(i);

    ck_assert_status(mobcache_report_check(decoded, CHANGED, 9, 12), MOBCACHE_STALE);
    ck_assert_ok(mobcache_report_check(decoded, CHANGED, 10, 12));
    ck_assert_ok(mobcache_report_check(decoded, UNCHANGED, 5, 12));
    /* The report starts after the value, or ends before the cache's stamp. */
    ck_assert_status(mobcache_report_check(decoded, UNCHANGED, 4, 12), MOBCACHE_STALE);
    ck_assert_status(mobcache_report_check(decoded, UNCHANGED, 9, 13), MOBCACHE_STALE);
    /* This cache has yet to apply the update, which will then invalidate the value. */
    ck_assert_ok(mobcache_report_check(decoded, CHANGED, 9, 9));
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, make_reports, free_reports);
    tcase_add_loop_test(tests, exact_pairs_round_trip_in_any_order, 0, 2);
    tcase_add_loop_test(tests, a_layer_spans_frames_and_drops_repeats, 0, 2);
    tcase_add_test(tests, one_report_brings_caches_of_any_age_up_to_date);
    tcase_add_test(tests, a_refused_frame_leaves_the_report_as_it_was);
    tcase_add_test(tests, wrong_calls_are_refused);
    tcase_add_test(tests, a_late_value_is_allowed_only_if_the_report_shows_it_unchanged);
}
