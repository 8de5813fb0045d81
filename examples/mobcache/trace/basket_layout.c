#include "trace/baskets.h"

#include "trace/header.h"
#include "trace/review.h"

#include <stdlib.h>

enum {
    MOST_TITLES = 8,
    ROWS_TO_JUDGE_IDS = 6
};

/* An id stands out by its digits, or by coming in runs down a table of even width. */
static void warn_of_ids(const layout_study *study)
{
    const column_profile *ids = &study->profiles[0];
    if (study->width < 2 || ids->distinct < 2 || ids->changes > ids->distinct)
        return;
    bool stands_out = study_most_cells(study, 0, span_has_digit) &&
                      study_count_cells(study, 1, span_has_digit) * 2 < study->profiles[1].filled;
    bool in_runs =
        ids->rows >= ROWS_TO_JUDGE_IDS && ids->distinct < ids->filled && study_is_even(study);
    if (stands_out || in_runs)
        reading_note(
            study->rows->lines->reading, NOTE_FORMAT,
            "the first value of each line is read as an item; if it is a basket's id, give "
            "--columns basket=1,item=2");
}

static void describe(const layout_study *study)
{
    static const char *const forms[] = {[BASKETS_LONG] = "a table with one item a row:",
                                        [BASKETS_LIST_CELL] = "a table with a list in one cell:",
                                        [BASKETS_WIDE] = "a table with items in numbered columns",
                                        [BASKETS_ONE_HOT] =
                                            "a one-hot table, a column for each item"};
    basket_layout *layout = study->layout;
    if (layout->form == BASKETS_WIDE || layout->form == BASKETS_ONE_HOT)
        layout->basket.count = layout->item.count = 0;
    else
        for (size_t i = 0; i < study->width; i++)
            layout->used[i] =
                keys_has_column(&layout->basket, i) || keys_has_column(&layout->item, i);
    reading_begin_summary(study->rows->lines->reading, "%s", forms[layout->form]);
    review_say_role(study->rows, "basket", &layout->basket);
    review_say_role(study->rows, "item", &layout->item);
    review_say_unused(study->rows, study->profiles, layout->used);
}

static bool find_form(const layout_study *study)
{
    if (study->rows->lines->reading->settings.has_columns)
        return basket_find_named_columns(study);
    if (study->profiles[0].rows == 0)
        return false;
    if (study->rows->header.count > 0) {
        /* Beside "Item 1" and "Item 2", a column called "Items" is their count. */
        bool is_wide = !basket_names_one_item(study) && basket_find_numbered_columns(study);
        study->layout->form = BASKETS_PLAIN;
        return (!is_wide && basket_find_named_columns(study)) || basket_find_list_column(study) ||
               basket_find_one_hot(study, false) || basket_find_numbered_columns(study) ||
               (!basket_refuse_repeated_ids(study) && basket_find_one_hot(study, true));
    }
    study->layout->basket.count = 0;
    if (basket_find_quoted_list(study))
        return true;
    warn_of_ids(study);
    return false;
}

/* The separator that cuts the line into the most cells. Spaces are a last resort. */
static char separator_of(const line_source *lines, text_span line)
{
    char best = (char)(span_find(span_trim(line), ' ') && !span_find(line, '"') ? ' ' : ',');
    size_t most = 1;
    field_row row;
    for (const char *mark = "\t;,|"; *mark; mark++)
        if (fields_split(lines, line, *mark, &row) && row.count > most) {
            most = row.count;
            best = *mark;
        }
    return (char)(lines->separator ? lines->separator : best);
}

/* Tries a table that starts at this sampled line, on a copy, so that a failure drops no line. */
static bool try_table(line_source *lines, size_t start, bool has_header, basket_layout *layout)
{
    line_source trial = *lines;
    lines_drop(&trial, start);
    bool found = false;
    rows_close(&layout->rows);
    if (rows_open_delimited(&layout->rows, &trial, separator_of(lines, trial.sample[0]),
                            has_header) &&
        layout->rows.width > 0) {
        column_profile *profiles = profile_columns(&layout->rows);
        layout_study study = {layout, &layout->rows, profiles, profile_width(&layout->rows)};
        found = profiles && find_form(&study);
        if (found)
            describe(&study);
        free(profiles);
    }
    if (found) {
        lists_note_titles(lines, &(list_shape){.titles = start});
        *lines = trial;
    }
    layout->rows.lines = lines;
    return found;
}

static bool find_bracketed_lines(line_source *lines, basket_layout *layout)
{
    size_t count = 0;
    for (size_t i = 0; i < lines->sampled; i++)
        count += basket_is_bracketed(lines->sample[i]);
    if (count * 2 <= lines->sampled)
        return false;
    char separator = basket_list_separator(&layout->rows, COLUMN_NONE);
    layout->list_separator = (char)(separator ? separator : ',');
    layout->form = BASKETS_LIST_LINE;
    reading_begin_summary(lines->reading, "one list in brackets a line");
    return true;
}

static bool has_several_cells(const line_source *lines, size_t index)
{
    field_row row;
    char separator = separator_of(lines, lines->sample[index]);
    return separator != ' ' && fields_split(lines, lines->sample[index], separator, &row) &&
           row.filled > 1;
}

/* A title has fewer cells than the table below it. */
static size_t first_table_line(const line_source *lines, const list_shape *shape)
{
    for (size_t i = 0; i < lines->sampled && i <= MOST_TITLES; i++)
        if (!lists_is_comment(lines->sample[i]) && (shape->numeric || i >= shape->titles) &&
            has_several_cells(lines, i))
            return i;
    return 0;
}

static bool find_mapped_table(line_source *lines, size_t start, basket_layout *layout)
{
    line_source below_title = *lines;
    lines_drop(&below_title, start);
    char separator = separator_of(lines, below_title.sample[0]);
    return try_table(lines, start, header_is_first_row(&below_title, separator), layout) ||
           reading_fail(lines->reading,
                        "no column holds the items: say which does, as in --columns "
                        "basket=1,item=2");
}

/* The header may have a row of headings above it, or only one column. */
static bool find_headed_table(line_source *lines, size_t start, basket_layout *layout)
{
    return lines->reading->settings.header != HEADER_NO &&
           (try_table(lines, start, true, layout) ||
            (start + 2 < lines->sampled && has_several_cells(lines, start + 1) &&
             try_table(lines, start + 1, true, layout)) ||
            (start > 0 && try_table(lines, 0, true, layout)));
}

bool basket_layout_find(line_source *lines, const list_shape *shape, basket_layout *layout)
{
    const trace_settings *settings = &lines->reading->settings;
    *layout = (basket_layout){.rows.lines = lines};
    if (settings->format == TRACE_FORMAT_FIMI)
        return true;
    size_t start = first_table_line(lines, shape);
    if (settings->has_columns)
        return find_mapped_table(lines, start, layout);
    field_row first;
    fields_split(lines, lines->sample[0], FIELDS_ANY_SEPARATOR, &first);
    if (shape->numeric && shape->titles == 0 && first.count != 2 &&
        !span_find(lines->sample[0], '"'))
        return true;
    if (!find_bracketed_lines(lines, layout) && !find_headed_table(lines, start, layout))
        try_table(lines, shape->titles < lines->sampled ? shape->titles : 0, false, layout);
    return !reading_failed(lines->reading);
}
