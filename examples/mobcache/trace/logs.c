#include "trace/logs.h"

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

/* Old servers did not escape quotes in a request, so its end is the quote before the status. */
static const char *request_end(text_span text)
{
    for (const char *at = text.at; text.end - at >= 6; at++)
        if (at[0] == '"' && at[1] == ' ' && span_all_digits((text_span){at + 2, at + 5}) &&
            at[5] == ' ' && at[-1] != '\\')
            return at;
    return NULL;
}

static text_span without_protocol(text_span target)
{
    text_span last = {target.end, target.end};
    while (last.at > target.at && last.at[-1] != ' ')
        last.at--;
    const char *start = last.at;
    return span_take(&last, "HTTP/") ? span_trim((text_span){target.at, start}) : target;
}

/* Apache's vhost_combined puts "server:port" before the client, ident and user. */
static text_span client_host(text_span words)
{
    text_span first = span_take_word(&words), second = span_take_word(&words);
    span_take_word(&words);
    bool four = !span_empty(span_take_word(&words));
    return four && span_find(first, ':') && !span_among(second, "-") ? second : first;
}

/* host ident user [date] "request" status size ... Returns what is wrong, or NULL. */
static const char *parse_clf(text_span line, trace_access *access, bool *wanted)
{
    line = span_trim(line);
    const char *open = span_find(line, '[');
    const char *close = open ? span_find((text_span){open, line.end}, ']') : NULL;
    *access = access_to(line);
    if (!close || !date_parse((text_span){open + 1, close}, DATE_ORDER_UNKNOWN, &access->micros))
        return "no [date] of Common Log Format";
    access->timed = true;
    access->client = client_host((text_span){line.at, open});
    line.at = close;
    const char *end = span_take(&line, "] \"") ? request_end(line) : NULL;
    if (!end)
        return "no \"request\" followed by a status and a size";
    text_span request = {line.at, end}, rest = {end + 1, line.end};
    text_span method = span_take_word(&request), status = span_take_word(&rest);
    if (!parse_logged_size(span_take_word(&rest), &access->size))
        return "the size is not a number";
    access->item = without_protocol(span_trim(request));
    *wanted = span_among(method, "get") && (*status.at == '2' || span_among(status, "304"));
    if (span_among(status, "206 304")) /* the whole item was not sent */
        access->size = TRACE_SIZE_UNKNOWN;
    return NULL;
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

trace_format logs_recognise(const line_source *lines)
{
    size_t count = lines->sampled < 100 ? lines->sampled : 100, clf = 0, bu = 0;
    for (size_t i = 0; i < count; i++) {
        trace_access access;
        bool wanted;
        clf += parse_clf(lines->sample[i], &access, &wanted) == NULL;
        bu += parse_bu(lines->sample[i], &access);
    }
    return clf > count / 4  ? TRACE_FORMAT_CLF
           : bu > count / 4 ? TRACE_FORMAT_BU
                            : TRACE_FORMAT_AUTO;
}

text_span logs_bu_user(const char *path)
{
    const char *slash = strrchr(path, '/');
    text_span name = span_of(slash ? slash + 1 : path);
    const char *first = strchr(name.at, '.'), *last = strrchr(name.at, '.');
    if (first == last || !span_take(&name, "con") || !span_all_digits(span_of(last + 1)) ||
        !span_all_digits((text_span){name.at, first}))
        return span_of("");
    return (text_span){name.at, first};
}

void logs_read_clf(line_source *lines, trace_builder *builder)
{
    for (text_span line; lines_next(lines, &line);) {
        trace_access access;
        bool wanted;
        const char *fault = parse_clf(line, &access, &wanted);
        if (fault)
            reading_skip(lines->reading, "%s in \"%s\"", fault, reading_show(line).text);
        else if (wanted)
            builder_add_line(builder, &access);
        else
            lines->reading->good_lines++;
    }
}

void logs_read_bu(line_source *lines, trace_builder *builder)
{
    text_span user = logs_bu_user(lines->reading->path);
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
