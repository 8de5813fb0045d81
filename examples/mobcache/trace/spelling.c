#include "trace/spelling.h"

#include "trace/numbers.h"

#include <inttypes.h>
#include <stdio.h>

enum {
    LONGEST_COMPARED = 256
};

/* Like 1.23457E+11, which is all that a spreadsheet keeps of a long id. */
static bool is_rounded_number(text_span key)
{
    size_t length = span_length(key);
    return length >= 7 && is_digit(key.at[0]) && (key.at[1] == '.' || key.at[1] == ',') &&
           key.end[-4] == 'E' && key.end[-3] == '+' && key.end[-2] != '0';
}

static void check_new_key(trace_reading *reading, text_span key)
{
    if (is_rounded_number(key))
        reading_note(reading, NOTE_KEY_NUMBERS,
                     "\"%s\" looks like an id that a spreadsheet rounded", reading_show(key).text);
    for (text_span rest = key; !span_empty(rest);) {
        size_t length = span_character(rest);
        if (length == 0 || (unsigned char)*rest.at == 0xCC) {
            reading_note(reading, NOTE_KEY_BYTES, "\"%s\" %s, and keys are compared byte for byte",
                         reading_show(key).text,
                         length ? "has a combining accent (Unicode NFD)" : "is not valid UTF-8");
            return;
        }
        rest.at += length;
    }
}

uint32_t spelling_intern(trace_reading *reading, name_table *names, text_span key, uint32_t limit,
                         const char *things)
{
    uint32_t known = names->count, index = name_intern(names, key.at, span_length(key));
    if (index == NAME_NONE) {
        reading_out_of_memory(reading);
    } else if (index >= limit) {
        reading_fail(reading, "more than the limit of %" PRIu32 " %s", limit, things);
        return NAME_NONE;
    } else if (index == known) {
        check_new_key(reading, key);
    }
    return index;
}

/* What is left of a key without its case, character width, final full stop or number format. */
static size_t fold_key(text_span key, char folded[LONGEST_COMPARED])
{
    size_t length = 0;
    for (const char *at = key.at; at < key.end; at++) {
        const unsigned char *bytes = (const unsigned char *)at;
        char byte = *at;
        if (key.end - at >= 3 && bytes[0] == 0xEF && (bytes[1] == 0xBC || bytes[1] == 0xBD)) {
            byte = (char)((bytes[1] == 0xBC ? 0x20 : 0x60) + (bytes[2] & 0x3F));
            at += 2;
        }
        folded[length++] = lower_case(byte);
    }
    length -= length > 1 && folded[length - 1] == '.';
    decimal_number number;
    uint64_t whole;
    if (length < 19 && decimal_parse((text_span){folded, folded + length}, '.', &number) &&
        decimal_whole(number, UINT64_MAX, &whole))
        return (size_t)snprintf(folded, LONGEST_COMPARED, "%" PRIu64, whole);
    return length;
}

static text_span name_span(const name_table *names, uint32_t index)
{
    return span_of(name_text(names, index));
}

/* Until the first twin, each folded name gets the index of the name itself. */
static void note_twins(trace_reading *reading, const name_table *names, const char *things)
{
    name_table seen = {0};
    uint32_t i = 0, twin = 0;
    for (; i < names->count; i++) {
        text_span key = name_span(names, i);
        char folded[LONGEST_COMPARED];
        if (span_length(key) <= sizeof folded)
            key = (text_span){folded, folded + fold_key(key, folded)};
        if ((twin = name_intern(&seen, key.at, span_length(key))) != i)
            break;
    }
    name_table_free(&seen);
    if (twin == NAME_NONE)
        reading_out_of_memory(reading);
    else if (i < names->count)
        reading_note(reading, NOTE_KEY_TWINS, "\"%s\" and \"%s\" count as two %s",
                     reading_show(name_span(names, twin)).text,
                     reading_show(name_span(names, i)).text, things);
}

void spelling_compare(trace_reading *reading, const name_table *names, const char *things)
{
    uint32_t words = 0, first_word = 0;
    for (uint32_t i = 0; i < names->count; i++) {
        uint64_t number;
        if (!name_number(name_text(names, i), &number) && words++ == 0)
            first_word = i;
    }
    if (words == 0)
        return;
    if (words <= names->count / 10 && !span_all_digits(name_span(names, first_word)))
        reading_note(reading, NOTE_KEY_NUMBERS,
                     "\"%s\" counts among the %s, though most are numbers",
                     reading_show(name_span(names, first_word)).text, things);
    note_twins(reading, names, things);
}
