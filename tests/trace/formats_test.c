#include "trace/fixture.h"

#include <sys/stat.h>

static const load_case formats[] = {
    {"5\n6\n5", "5|6|5", NULL, {0}},
    {"ID\n\"5\"\n6,\n,\n# note\n7\n", "5|6|7", NULL, {0}},
    {"My blocks\n\n5\n6\n", "5|6", ":1: \"My blocks\" is taken for a title", {0}},
    {"x\n5\n6\n", "x|5|6", NULL, {.header = "no"}},
    {"url\n/a b\n/c,d\n", "/a b|/c,d", "\"url\"", {0}},
    {"/a\n/b?x=1,2\n#tag\nBZh\n", "/a|/b?x=1,2|#tag|BZh", NULL, {0}},
    {"New York\nSan Jose\n", "New York|San Jose", "one key", {0}},
    {"1 2\n3 4\n", "1 2|3 4", NULL, {.format = "ids"}},
    {"1\n2\n3\n4\n5\n6\n7\n8\n9\n1 0\n", "1|2|3|4|5|6|7|8|9", ":10: \"1 0\" is not one id", {0}},
    {"1\n2\n3\n4\n5\n6\n7\n8\n9\nTotal\n", "1|2|3|4|5|6|7|8|9|Total", "\"Total\" counts", {0}},
    {"1 2 2 3\n4\n5 1\n", "1|2|3|4|5|1", NULL, {0}},
    {"1 2\n3 4\n", "1|2|3|4", NULL, {.format = "fimi"}},
    {"0,k:1,3,20,c,get,0\n1,k:2,3,0,c,gets,0\n1,k:1,3,9,d,cas,60\n",
     "0 c:k:1=20|1 c:k:2|1 d:k:1=9 w",
     NULL,
     {0}},
    {"h - - [01/Jul/1995:00:00:01 -0400] \"GET /a HTTP/1.0\" 200 5\n"
     "i - - [01/Jul/1995:05:00:03 +0100] \"GET /b \"c\" d\" 304 0\n",
     "0 h:/a=5|2 i:/b \"c\" d",
     NULL,
     {0}},
    {"h - - [01/Jul/1995:00:00:01 -0400] \"GET /a HTTP/1.0\" 200 5\n"
     "h - - [01/Jul/1995:00:00:02 -0400] \"POST /a HTTP/1.0\" 200 5\n"
     "h - - [01/Jul/1995:00:00:03 -0400] \"GET /b HTTP/1.0\" 404 -\n"
     "h - - [01/Jul/1995:00:00:04 -0400] \"-\" 408 -\n",
     "0 h:/a=5",
     NULL,
     {0}},
    {"www:80 h - - [01/Jul/1995:00:00:01 -0400] \"GET /a HTTP/1.1\" 200 - \"-\" \"A [b]\"\n",
     "0 h:/a",
     NULL,
     {0}},
    {"h - - [01/Jul/1995:00:00:01 -0400] \"GET /a HTTP/1.0\" 200 5\n"
     "h - - [01/Jul/1995:00:00:01 -0400] \"GET /a HT\n",
     "0 h:/a=5",
     ":2: no \"request\"",
     {0}},
    {"h - - [01/Jul/1995:00:00:01 -0400] \"GET /a HTTP/1.0\" 500 5\n",
     NULL,
     "no successful GET",
     {0}},
    {"m 10 900000 \"/a b\" 7 0.1\nm 11 5 \"/c\" 0 0.0\n", "0 m:/a b=7|0.100005 m:/c", NULL, {0}},
    {"m 10 0 \"/a\" 7 0.1\nm 11 0 \"/b\n\" 0 0.0\nm 12 0 \"/c\" 1 0.1\n",
     "0 m:/a=7|2 m:/c=1",
     "skipped 2 broken lines",
     {0}},
};

START_TEST(formats_are_recognised)
{
    expect_trace(&formats[_i]);
}
END_TEST

static const load_case transaction_files[] = {
    {"1 2 3 \n\n2 2 10", "1+2+3|2+10", NULL, {0}},
    {"\uFEFF1,2, 3\r\n,,\r\n\"2\";10\t2\r\n", "1+2+3|2+10", NULL, {0}},
    {"0 99999 100000 12345678901 0\n100000 0\n", "0+99999+100000+12345678901|100000+0", NULL, {0}},
    {"7 07\n00 0\n", "7+07|00+0", "\"7\" and \"07\"", {0}},
    {"Baskets 2024\n1 2\n3\n", "1+2|3", "title", {0}},
    {"a b\nb c a b\n", "a+b|b+c+a", NULL, {0}},
    {"x 1 2\n1 2\n", "x+1+2|1+2", NULL, {0}},
    {"whole milk,eggs\neggs\n\"a,b\", eggs\n", "whole milk+eggs|eggs|a,b+eggs", NULL, {0}},
    {"sep=;\na,b;c\n", "a,b+c", NULL, {0}},
    {"Shop export\n\na,b\nb\nc,a\n", "a+b|b|c+a", "\"Shop export\"", {0}},
    {"a b\n\nb c\na c\n", "a+b|b+c|a+c", NULL, {0}},
    {"x,y\na,b\n", "a+b", NULL, {.header = "yes"}},
    {"a,b\nc,\"d\n", "a+b", ":2: a quote", {0}},
    {"time,client,item,size\n0.5,a,7,1200\n2,b,8,30\n", NULL, "use --trace", {0}},
    {"h - - [01/Jul/1995:00:00:01 -0400] \"GET /a HTTP/1.0\" 200 5\n", NULL, "use --trace", {0}},
    {" \n", NULL, "empty", {0}},
};

START_TEST(transactions_are_read)
{
    expect_transactions(&transaction_files[_i]);
}
END_TEST

static const struct {
    const char *text;
    uint64_t ids[2];
} keyed[] = {{"18446744073709551615\n0\n", {UINT64_MAX, 0}},
             {"18446744073709551616\n5\n", {0, 1}},
             {"007\n12.0\n", {7, 12}},
             {"007\n7\n", {0, 1}},
             {"a\nb\n", {0, 1}},
             {"time,item\n2,9\n1,4\n", {4, 9}},
             {"time,item\n2,a\n1,b\n", {0, 1}}};

START_TEST(ids_are_the_keys_only_if_all_are_distinct_numbers)
{
    access_trace trace;
    trace_messages messages;
    feed_standard_input(keyed[_i].text, strlen(keyed[_i].text));
    ck_assert(trace_load("-", NULL, &trace, &messages));
    for (uint32_t i = 0; i < 2; i++) {
        ck_assert_uint_eq(trace.records[i].item, i);
        ck_assert_uint_eq(trace.item_ids[i], keyed[_i].ids[i]);
    }
    trace_free(&trace);
}
END_TEST

static void write_file(const char *path, const char *text)
{
    FILE *file = fopen(path, "w");
    ck_assert_ptr_nonnull(file);
    fputs(text, file);
    fclose(file);
}

static void expect_folder(const char *result, const char *message)
{
    trace_messages messages;
    expect_load(spell_trace(".", NULL, &messages), &messages, result, message);
}

START_TEST(a_folder_tree_is_merged)
{
    char folder[] = "/tmp/mobcache-XXXXXX";
    ck_assert(mkdtemp(folder) && chdir(folder) == 0 && mkdir("in", 0700) == 0 &&
              symlink("..", "in/loop") == 0);
    expect_folder(NULL, "it is empty");
    write_file("README.md", "About these files\n");
    write_file("in/a", "time,item\n3,x\n");
    write_file("b", "item;time\ny;1\n");
    expect_folder("0 y|2 x", NULL);
    write_file("b", "item,size\ny,1\n");
    expect_folder(NULL, "./in/a:2: some of the folder's files have times");
    write_file("b", "5\n");
    expect_folder(NULL, "./in/a:1: its format is csv");
    write_file("con4.m.10", "m 10 0 \"/a\" 1 0.1\nm 12 0 \"/b\" 1 0.1\n");
    write_file("in/con5.m.11", "m 11 0 \"/a\" 0 0.0\n");
    write_file("in/con6.m.11", "");
    expect_folder("0 4:/a=1|1 5:/a|2 4:/b=1", "./b: left out");

    const char *made[] = {"README.md",    "b",  "con4.m.10", "in/a", "in/loop", "in/con5.m.11",
                          "in/con6.m.11", "in", folder};
    for (size_t i = 0; i < TRACE_COUNT(made); i++)
        ck_assert_int_eq(remove(made[i]), 0);
    trace_messages messages;
    expect_load(spell_trace(folder, NULL, &messages), &messages, NULL, "No such file");
}
END_TEST

void add_tests(TCase *tests)
{
    ADD_CASES(tests, formats_are_recognised, formats);
    ADD_CASES(tests, transactions_are_read, transaction_files);
    ADD_CASES(tests, ids_are_the_keys_only_if_all_are_distinct_numbers, keyed);
    tcase_add_test(tests, a_folder_tree_is_merged);
}
