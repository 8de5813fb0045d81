#include "trace/lists.h"

#include "trace/columns.h"

enum {
    LINES_STUDIED = 200,
    MOST_TITLES = 8,
    WIDEST_LIKELY_TABLE = 8
};

bool lists_is_comment(text_span line)
{
    return span_take(&line, "#") && (span_empty(line) || *line.at == ' ');
}

static bool is_numeric(text_span line)
{
    line = span_trim(line);
    for (const char *at = line.at; at < line.end; at++)
        if (!is_digit(*at) && *at != ' ' && !strchr("\t,;\"", *at))
            return false;
    return true;
}

static size_t lines_studied(const line_source *lines)
{
    return lines->sampled < LINES_STUDIED ? lines->sampled : LINES_STUDIED;
}

/* Words may hold spaces, as in "whole milk,eggs", so a mark that is in common use goes first. */
static char separator_of_words(const line_source *lines)
{
    char best = ' ';
    size_t most = lines_studied(lines) / 4;
    for (const char *mark = "\t;,|"; *mark; mark++) {
        size_t count = 0;
        for (size_t i = 0; i < lines_studied(lines); i++)
            count += span_find(span_trim(lines->sample[i]), *mark) != NULL;
        if (count > most) {
            most = count;
            best = *mark;
        }
    }
    return best;
}

list_shape lists_study(const line_source *lines)
{
    const trace_settings *settings = &lines->reading->settings;
    size_t count = lines_studied(lines), leading = 0, numeric = 0, worded = 0;
    for (size_t i = 0; i < count; i++) {
        if (is_numeric(lines->sample[i]))
            numeric++;
        else if (numeric == 0 && !is_digit(*lines->sample[i].at))
            leading++;
        else
            worded += !lists_is_comment(lines->sample[i]);
    }
    list_shape shape = {.numeric = numeric > 0 && numeric >= leading && worded <= numeric / 10,
                        .separator = settings->separator};
    if (shape.numeric && leading <= MOST_TITLES && settings->header != HEADER_NO)
        shape.titles = leading;
    if (shape.titles == 0 && settings->header == HEADER_YES)
        shape.titles = 1;
    if (!shape.separator)
        shape.separator = (char)(shape.numeric ? FIELDS_ANY_SEPARATOR : separator_of_words(lines));
    return shape;
}

/* The number of items on a line, and the first of them. */
static size_t count_items(const line_source *lines, text_span line, char separator,
                          text_span *first)
{
    field_cursor cursor = fields_of(lines, line, separator);
    size_t count = 0;
    *first = span_of("");
    for (text_span field; fields_next(&cursor, &field);)
        if (!span_empty(field) && count++ == 0)
            *first = field;
    return count;
}

/* A file of text keys may start with a column name, perhaps below a title. */
static size_t lines_through_item_name(const line_source *lines)
{
    for (size_t i = 0; lines->reading->settings.header != HEADER_NO && i < 2; i++) {
        text_span name;
        if (i < lines->sampled && count_items(lines, lines->sample[i], ',', &name) == 1 &&
            columns_names_item(name) && (i == 0 || span_find(lines->sample[0], ' ')))
            return i + 1;
    }
    return 0;
}

trace_format lists_recognise(line_source *lines)
{
    list_shape shape = lists_study(lines);
    size_t count = 0, singles = 0, paths = 0, alike = 0, width = 0;
    for (size_t i = shape.titles; i < lines_studied(lines); i++) {
        text_span first;
        if (lists_is_comment(lines->sample[i]))
            continue;
        size_t items = count_items(lines, lines->sample[i], shape.separator, &first);
        count++;
        singles += items <= 1;
        paths += span_find(first, '/') && !is_digit(*first.at) && shape.separator == ' ';
        alike += items == width || count == 1;
        width = items;
    }
    if (shape.numeric ? singles >= count - count / 10
                      : singles * 2 > count || paths == count || lines_through_item_name(lines))
        return TRACE_FORMAT_IDS;
    bool tabular = alike * 4 >= count * 3;
    if (shape.numeric && (!tabular || (width > WIDEST_LIKELY_TABLE && shape.titles == 0)))
        return TRACE_FORMAT_FIMI;
    lines_point_at(lines, 0);
    reading_fail(lines->reading,
                 "cannot tell what \"%s\" is, as no header names an item column: give --columns "
                 "(as in item=2,time=1) for a table, --trace-format ids for one key a line, or "
                 "--trace-format fimi for transactions",
                 reading_show(lines->sample[0]).text);
    return TRACE_FORMAT_AUTO;
}

void lists_drop_titles(line_source *lines, const list_shape *shape)
{
    for (size_t i = 0; i < shape->titles && lines->reading->settings.header == HEADER_AUTO; i++) {
        text_span title = span_trim(lines->sample[i]);
        if (lists_is_comment(title) || (shape->numeric && columns_names_item(title)))
            continue;
        lines_point_at(lines, i);
        reading_note(lines->reading, NOTE_TITLE,
                     "\"%s\" is taken for a title or header (--header no keeps it)",
                     reading_show(title).text);
    }
    lines_drop(lines, shape->titles);
}

void lists_read_ids(line_source *lines, trace_builder *builder)
{
    list_shape shape = lists_study(lines);
    if (shape.titles == 0)
        shape.titles = lines_through_item_name(lines);
    lists_drop_titles(lines, &shape);
    bool numeric = shape.numeric && lines->reading->settings.format == TRACE_FORMAT_AUTO;
    for (text_span line; lines_next(lines, &line);) {
        text_span key = span_trim(line), first;
        if (lists_is_comment(key))
            continue;
        size_t items = 1;
        if (shape.numeric || *key.at == '"')
            items = count_items(lines, key, shape.numeric ? FIELDS_ANY_SEPARATOR : ',', &first);
        else
            first = key;
        trace_access access = access_to(items == 1 && !span_find(first, '\n') ? first : key);
        if (numeric && items > 1)
            reading_skip(lines->reading,
                         "\"%s\" is not one id (for transactions, give "
                         "--trace-format fimi)",
                         reading_show(key).text);
        else if (items > 0 || !is_numeric(key))
            builder_add_line(builder, &access);
    }
}

void lists_read_fimi(line_source *lines, trace_builder *builder)
{
    transaction_list list = {0};
    transactions_read(lines, &list);
    lines->reading->line = 0;
    uint32_t count = list.count ? list.starts[list.count] : 0;
    for (uint32_t i = 0; i < count && !reading_failed(lines->reading); i++) {
        trace_access access = access_to(span_of(name_text(&list.names, list.items[i])));
        builder_add(builder, &access);
    }
    transactions_free(&list);
}
