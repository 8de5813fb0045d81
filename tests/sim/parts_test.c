/* The simulator's own parts: a fault in one would skew every figure, or blind the oracle. */
#include "sim/database.h"
#include "sim/events.h"
#include "sim/histogram.h"
#include "sim/link.h"
#include "support/suite.h"

#include <stdlib.h>

START_TEST(oracle_allows_a_value_only_until_it_was_replaced)
{
    database data = {0};
    uint8_t first[20], second[20];
    ck_assert(database_open(&data, 2, NULL));
    database_read(&data, 1, first, sizeof first);
    ck_assert(database_change(&data, 1, 100, false));
    database_read(&data, 1, second, sizeof second);

    ck_assert(database_held(&data, 1, first, sizeof first, 100));
    ck_assert(!database_held(&data, 1, first, sizeof first, 101));
    ck_assert(database_held(&data, 1, second, sizeof second, 5000));
    ck_assert(!database_held(&data, 0, first, sizeof first, 0));
    ck_assert(!database_held(&data, 1, second, DATABASE_MIN_SIZE - 1, 0));
    for (size_t i = 0; i < sizeof second; i++) {
        second[i] ^= 1;
        ck_assert(!database_held(&data, 1, second, sizeof second, 0));
        second[i] ^= 1;
    }
    database_free(&data);
}
END_TEST

START_TEST(oracle_allows_not_found_only_while_deleted)
{
    static const uint64_t ids[] = {70, 0};
    database data = {0};
    ck_assert(database_open(&data, 2, ids));
    ck_assert_uint_eq(database_find(&data, 70), 0);
    ck_assert_uint_eq(database_find(&data, 0), 1);
    ck_assert_uint_eq(database_find(&data, 1), DATABASE_NO_ITEM);

    ck_assert(!database_lacked(&data, 0, 0));
    ck_assert(database_change(&data, 0, 100, true));
    ck_assert(database_lacked(&data, 0, 900));
    ck_assert(database_change(&data, 0, 200, false));
    ck_assert(database_lacked(&data, 0, 200));
    ck_assert(!database_lacked(&data, 0, 201));
    database_free(&data);
}
END_TEST

START_TEST(events_come_in_order_of_time_then_of_pushing)
{
    event_queue queue = {0};
    random_stream random = {1};
    event last = {0}, next;
    uint32_t pushed = 0, popped = 0;
    do {
        for (int i = 0; i < 2 && pushed < 20000; i++) {
            uint64_t gap = random_next(&random) >> (20 + random_below(&random, 44));
            events_push(&queue, (event){last.at_us + gap, 0, ++pushed});
        }
        ck_assert(events_pop(&queue, &next));
        ck_assert(next.at_us > last.at_us ||
                  (next.at_us == last.at_us && next.target > last.target));
        last = next;
    } while (++popped < pushed);
    ck_assert(!events_pop(&queue, &next));
    events_free(&queue);
}
END_TEST

START_TEST(quantiles_are_within_a_fifth_of_a_percent)
{
    histogram *values = calloc(1, sizeof *values);
    uint64_t unit = UINT64_C(1) << _i * 9;
    for (uint64_t i = 1; i <= 1000; i++)
        histogram_add(values, i * unit);
    ck_assert_uint_ge(histogram_quantile(values, 0.99), 990 * unit);
    ck_assert_uint_lt(histogram_quantile(values, 0.99), 992 * unit);
    ck_assert_uint_eq(histogram_quantile(values, 1), 1000 * unit);
    free(values);
}
END_TEST

typedef struct {
    uint64_t newest_us;
    int whole, damaged, late;
} arrivals;

static void note_arrival(void *user, const link_frame *frame)
{
    arrivals *seen = user;
    if (frame->bytes[0] != 'x') {
        seen->damaged++;
        return;
    }
    seen->whole++;
    if (frame->sent_us < seen->newest_us)
        seen->late++;
    else
        seen->newest_us = frame->sent_us;
}

START_TEST(each_fault_comes_at_its_rate)
{
    static const struct {
        link_faults faults;
        arrivals expected;
    } cases[] = {
        {{.loss = 0.2}, {.whole = 8000}},
        {{.corrupt = 0.2}, {.whole = 8000, .damaged = 2000}},
        {{.duplicate = 0.2}, {.whole = 12000, .late = 1000}},
        {{.reorder = 0.25}, {.whole = 10000, .late = 2000}}, /* never two in a row */
    };
    air_link link = {.rules.bits_per_second = 8000000};
    link_receiver receiver = {{7}, NULL};
    arrivals seen = {0};
    for (uint64_t at_us = 0; at_us < 10000; at_us++) {
        link_send(&link, at_us, (const uint8_t *)"x", 1, 2);
        link_frame *frame = link_take(&link);
        link_receive(&receiver, &cases[_i].faults, frame, note_arrival, &seen);
        free(frame);
    }
    link_forget(&receiver);
    ck_assert_uint_eq(link.free_at_us, 20000);
    ck_assert_int_lt(abs(seen.whole - cases[_i].expected.whole), 150);
    ck_assert_int_lt(abs(seen.damaged - cases[_i].expected.damaged), 150);
    ck_assert_int_lt(abs(seen.late - cases[_i].expected.late), 150);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, oracle_allows_a_value_only_until_it_was_replaced);
    tcase_add_test(tests, oracle_allows_not_found_only_while_deleted);
    tcase_add_test(tests, events_come_in_order_of_time_then_of_pushing);
    tcase_add_loop_test(tests, quantiles_are_within_a_fifth_of_a_percent, 0, 7);
    tcase_add_loop_test(tests, each_fault_comes_at_its_rate, 0, 4);
}
