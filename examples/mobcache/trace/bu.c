#include "trace/bu.h"

#include "trace/numbers.h"

static bool parse_count(text_span text, uint64_t limit, uint64_t *count)
{
    decimal_number number;
    return span_all_digits(text) && decimal_parse(text, '.', &number) &&
           decimal_whole(number, limit, count);
}

static bool parse_logged_size(text_span text, uint32_t *size)
{
    uint64_t bytes;
    *size = parse_count(text, TRACE_SIZE_UNKNOWN, &bytes) ? (uint32_t)bytes : TRACE_SIZE_UNKNOWN;
    return span_all_digits(text) || span_among(text, "-");
}

/* machine seconds microseconds "URL" size delay */
static bool parse_bu(text_span line, trace_access *access)
{
    line = span_trim(line);
    *access = access_to(line);
    access->client = span_take_word(&line);
    uint64_t seconds, micros;
    if (!parse_count(span_take_word(&line), UINT32_MAX, &seconds) ||
        !parse_count(span_take_word(&line), UINT32_MAX, &micros))
        return false;
    access->micros = (int64_t)seconds * MICROS_PER_SECOND + (int64_t)micros;
    access->timed = true;
    line = span_trim(line);
    text_span rest = {line.end, line.end};
    if (!span_take(&line, "\""))
        return false;
    while (rest.at > line.at && rest.at[-1] != '"')
        rest.at--;
    if (rest.at == line.at)
        return false;
    access->item = (text_span){line.at, rest.at - 1};
    if (!parse_logged_size(span_take_word(&rest), &access->size))
        return false;
    if (access->size == 0) /* served from the browser's cache */
        access->size = TRACE_SIZE_UNKNOWN;
    return !span_empty(span_take_word(&rest));
}

bool bu_recognise(const line_source *lines)
{
    size_t count = lines->sampled < 100 ? lines->sampled : 100, matches = 0;
    for (size_t i = 0; i < count; i++) {
        trace_access access;
        matches += parse_bu(lines->sample[i], &access);
    }
    return matches > count / 4;
}

text_span bu_user(const char *path)
{
    const char *slash = strrchr(path, '/');
    text_span name = span_of(slash ? slash + 1 : path);
    const char *first = strchr(name.at, '.'), *last = strrchr(name.at, '.');
    if (first == last || !span_take(&name, "con") || !span_all_digits(span_of(last + 1)) ||
        !span_all_digits((text_span){name.at, first}))
        return span_of("");
    return (text_span){name.at, first};
}

void bu_read(line_source *lines, trace_builder *builder)
{
    text_span user = bu_user(lines->reading->path);
    reading_begin_summary(
        lines->reading, "bu: item=URL time=seconds+microseconds client=%s size=size; unused: delay",
        span_empty(user) ? "machine" : "user");
    for (text_span line; lines_next(lines, &line);) {
        trace_access access;
        if (!parse_bu(line, &access)) {
            reading_skip(lines->reading, "\"%s\" is not a whole BU record",
                         reading_show(line).text);
            continue;
        }
        if (!span_empty(user))
            access.client = user;
        builder_add_line(builder, &access);
    }
}
