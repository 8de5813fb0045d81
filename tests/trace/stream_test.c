/* Encodings, the edges of the reader's buffers, and the limits. */
#include "trace/fixture.h"

#define BYTES(text) text, sizeof(text) - 1

static const struct {
    const char *bytes;
    size_t size;
    const char *result, *message;
} encoded[] = {{BYTES("\xFF\xFEx\0\r\0\n\0\xE9\0\x3D\xD8\x00\xDE"), "x|é\U0001F600", NULL},
               {BYTES("\xFE\xFF\0x\0\n\x20\xAC"), "x|€", NULL},
               {BYTES("x\0\n\0y\0"), "x|y", NULL},
               {BYTES("\0x\0\n\0y"), "x|y", NULL},
               {BYTES("\xFF\xFE\x3D\xD8x\0"), "\xED\xA0\xBDx", "not valid UTF-8"},
               {BYTES("first\0\nx\0y\nlast\n\x1A"), "first|last", ":2: the line holds a NUL"},
               {BYTES("\xFF\xFE\0\0x\0\0\0"), NULL, "UTF-32"},
               {BYTES("\x1F\x8B\x08\0"), NULL, "zcat FILE |"},
               {BYTES("BZh91AY&SY"), NULL, "bzcat"},
               {BYTES("\x28\xB5\x2F\xFD"), NULL, "zstdcat"},
               {BYTES("PK\x03\x04"), NULL, "spreadsheet"},
               {BYTES("\x7F\x02\x01\x01\0\0\0\0"), NULL, "binary"}};

START_TEST(bytes_are_decoded_or_refused)
{
    expect_bytes(encoded[_i].bytes, encoded[_i].size,
                 &(load_case){.result = encoded[_i].result, .message = encoded[_i].message});
}
END_TEST

/* Loads `head`, then `format` filled in with 0, 1, 2... `count` times, then `tail`. */
static bool load_repeated(const char *head, const char *format, unsigned count, const char *tail,
                          access_trace *trace, trace_messages *messages)
{
    char *text;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    fputs(head, out);
    for (unsigned i = 0; i < count; i++)
        fprintf(out, format, i);
    fputs(tail, out);
    fclose(out);
    feed_standard_input(text, size);
    free(text);
    return trace_load("-", NULL, trace, messages);
}

/* Records of 31 bytes put every byte of one at the edge of some chunk. */
START_TEST(records_survive_the_edges_of_buffers)
{
    access_trace trace;
    trace_messages messages;
    ck_assert(load_repeated("item,size,note\r\n", "%06u,1,\"two\r\nlines of text\"\r\n", 200000,
                            "x\r\n", &trace, &messages));
    ck_assert_uint_eq(trace.count, 200000);
    size_t in_place = 0;
    for (size_t i = 0; i < trace.count; i++)
        in_place += trace.item_ids[trace.records[i].item] == i;
    ck_assert_uint_eq(in_place, 200000);
    ck_assert_ptr_nonnull(strstr(messages.warning, "1 broken line: standard input:400002:"));
    trace_free(&trace);
}
END_TEST

START_TEST(a_line_may_reach_the_limit_but_not_pass_it)
{
    access_trace trace;
    trace_messages messages;
    ck_assert(load_repeated("a\n", "x", TRACE_MAX_LINE, "\nb\n", &trace, &messages));
    ck_assert_uint_eq(strlen(name_text(&trace.items, 1)), TRACE_MAX_LINE);
    trace_free(&trace);
    ck_assert(!load_repeated("a\n", "x", TRACE_MAX_LINE + 1, "\nb\n", &trace, &messages));
    ck_assert_str_eq(messages.error,
                     "standard input:2: the line is longer than the limit of 1048576 bytes");
}
END_TEST

START_TEST(one_client_too_many_is_refused)
{
    access_trace trace;
    trace_messages messages;
    ck_assert(
        !load_repeated("client,item\n", "%u,x\n", TRACE_MAX_CLIENTS + 1, "", &trace, &messages));
    ck_assert_str_eq(messages.error,
                     "standard input:1000002: more than the limit of 1000000 clients");
}
END_TEST

START_TEST(many_broken_lines_are_refused)
{
    access_trace trace;
    trace_messages messages;
    ck_assert(!load_repeated("time,item\n1,a\n", "x%u,a\n", 5000, "", &trace, &messages));
    ck_assert_ptr_nonnull(strstr(messages.error, "1000 of 1001 lines are broken"));
    ck_assert(!load_repeated("time,item\n", "%u,a\n1,b\n1,c\nx,d\n", 21, "", &trace, &messages));
    ck_assert_ptr_nonnull(strstr(messages.error, "21 of 84 lines are broken"));
}
END_TEST

void add_tests(TCase *tests)
{
    ADD_CASES(tests, bytes_are_decoded_or_refused, encoded);
    tcase_add_test(tests, records_survive_the_edges_of_buffers);
    tcase_add_test(tests, a_line_may_reach_the_limit_but_not_pass_it);
    tcase_add_test(tests, one_client_too_many_is_refused);
    tcase_add_test(tests, many_broken_lines_are_refused);
}
