#include "trace/fields.h"

/* More than this is likelier a stray quote than a field. */
enum {
    MOST_QUOTED_BREAKS = 20
};

field_cursor fields_of(const line_source *lines, text_span line, char separator)
{
    size_t buffered = (size_t)(lines->end - line.at);
    return (field_cursor){.rest = line,
                          .limit =
                              buffered > TRACE_MAX_LINE ? line.at + TRACE_MAX_LINE : lines->end,
                          .scratch = lines->scratch,
                          .separator = separator};
}

static bool merges_runs(const field_cursor *cursor)
{
    return cursor->separator == ' ' || cursor->separator == FIELDS_ANY_SEPARATOR;
}

static bool separates(const field_cursor *cursor, char byte)
{
    if (!merges_runs(cursor))
        return byte == cursor->separator;
    return byte == ' ' || byte == '\t' ||
           (cursor->separator == FIELDS_ANY_SEPARATOR && (byte == ',' || byte == ';'));
}

static text_span take_bare(field_cursor *cursor)
{
    text_span field = {cursor->rest.at, cursor->rest.at};
    while (field.end < cursor->rest.end && !separates(cursor, *field.end))
        field.end++;
    cursor->ended = field.end == cursor->rest.end;
    cursor->rest.at = field.end + !cursor->ended;
    return span_trim(field);
}

static bool take_quoted(field_cursor *cursor, text_span *field)
{
    const char *at = cursor->rest.at + 1;
    field->at = cursor->scratch;
    for (int breaks = 0;; at++) {
        if (at >= cursor->limit || (*at == '\n' && ++breaks > MOST_QUOTED_BREAKS))
            return false;
        if (*at == '"' && *++at != '"')
            break;
        *cursor->scratch++ = *at;
    }
    field->end = cursor->scratch;
    *field = span_trim(*field);
    cursor->rest.at = at;
    if (at > cursor->rest.end)
        cursor->rest.end = memchr(at, '\n', (size_t)(cursor->limit - at));
    return cursor->rest.end && span_empty(take_bare(cursor));
}

bool fields_next(field_cursor *cursor, text_span *field)
{
    text_span *rest = &cursor->rest;
    if (cursor->ended)
        return false;
    bool merges = merges_runs(cursor);
    while (!span_empty(*rest) && (*rest->at == ' ' || (merges && separates(cursor, *rest->at))))
        rest->at++;
    if (span_empty(*rest) && merges)
        return false;
    if (span_empty(*rest) || *rest->at != '"')
        *field = take_bare(cursor);
    else if (!take_quoted(cursor, field))
        cursor->ended = cursor->bad_quote = true;
    return !cursor->bad_quote;
}

bool fields_split(const line_source *lines, text_span line, char separator, field_row *row)
{
    field_cursor cursor = fields_of(lines, line, separator);
    row->count = row->filled = 0;
    for (text_span field; fields_next(&cursor, &field);) {
        if (row->count < FIELDS_KEPT)
            row->cells[row->count] = field;
        row->count++;
        if (!span_empty(field))
            row->filled = row->count;
    }
    row->end = cursor.bad_quote ? line.end : cursor.rest.end;
    return !cursor.bad_quote;
}
