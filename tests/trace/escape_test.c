#include "support/suite.h"
#include "trace/escape.h"

#include <stdlib.h>

static const struct {
    const char *text, *json, *csv, *terminal;
} texts[] = {{"", "\"\"", "", ""},
             {"café", "\"café\"", "café", "café"},
             {"a,\"b\"\\", "\"a,\\\"b\\\"\\\\\"", "\"a,\"\"b\"\"\\\"", "a,\"b\"\\"},
             {"=1+1", "\"=1+1\"", "'=1+1", "=1+1"},
             {" @x", "\" @x\"", "\"' @x\"", " @x"},
             {"\033[m\n", "\"\\u001b[m\\u000a\"", "\\x1B[m\\x0A", "\\x1B[m\\x0A"},
             {"\xC2\x9B", "\"\\u009b\"", "\\xC2\\x9B", "\\xC2\\x9B"},
             {"\xE2\x80\xA8", "\"\\u2028\"", "\\xE2\\x80\\xA8", "\\xE2\\x80\\xA8"},
             {"\xC0\xAF\xE9", "\"\\\\xC0\\\\xAF\\\\xE9\"", "\\xC0\\xAF\\xE9", "\\xC0\\xAF\\xE9"}};

START_TEST(text_stays_text)
{
    char *written, expected[200];
    size_t size;
    FILE *out = open_memstream(&written, &size);
    escape_json(out, texts[_i].text);
    fputc('|', out);
    escape_csv(out, texts[_i].text);
    fputc('|', out);
    escape_terminal(out, texts[_i].text);
    fclose(out);
    snprintf(expected, sizeof expected, "%s|%s|%s", texts[_i].json, texts[_i].csv,
             texts[_i].terminal);
    ck_assert_str_eq(written, expected);
    free(written);
}
END_TEST

START_TEST(a_short_buffer_is_cut_between_characters)
{
    char buffer[7];
    ck_assert_str_eq(escape_into(buffer, sizeof buffer, "ééé"), "ééé");
    ck_assert_str_eq(escape_into(buffer, sizeof buffer, "éééé"), "é...");
    ck_assert_str_eq(escape_into(buffer, sizeof buffer, "\n\n"), "...");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, text_stays_text, 0, sizeof texts / sizeof texts[0]);
    tcase_add_test(tests, a_short_buffer_is_cut_between_characters);
}
