#include "trace/basket_layout.h"

#include "trace/cells.h"
#include "trace/columns.h"
#include "trace/header.h"
#include "trace/review.h"
#include "trace/roles.h"

#include <stdlib.h>

enum {
    MOST_TITLES = 8,
    ROWS_TO_JUDGE_IDS = 6
};

/* Names as roles_simplify leaves them, best first. */
static const char basket_names[] =
    "tid transactionid transactionno transactionnumber transaction transid txnid basketid basket "
    "orderid orderno ordernumber order invoiceno invoiceid invoicenumber invoice billno billid "
    "receiptid receiptno receipt cartid cart ticketid ticket";
static const char member_names[] = "membernumber memberid memberno member";
static const char row_number_names[] = "id index unnamed0 row no";
static const char list_names[] = "items itemlist itemset products productlist articles";
static const char item_names[] =
    "item itemname itemdescription product productname description article itemid productid "
    "stockcode sku productcode itemcode articleid";
static const char numbered_stems[] = "item items product products article v x col column";

typedef struct {
    basket_layout *layout;
    row_source *rows;
    const column_profile *profiles;
    size_t width;
} layout_study;

bool basket_is_bracketed(text_span text)
{
    static const char opening[] = "[{(", closing[] = "]})";
    text = span_trim(text);
    while (span_length(text) > 2 && (text.end[-1] == ',' || text.end[-1] == ';'))
        text.end--;
    const char *bracket = span_length(text) < 2 ? NULL : memchr(opening, *text.at, 3);
    return bracket && text.end[-1] == closing[bracket - opening];
}

static text_span name_of(const layout_study *study, size_t column)
{
    return fields_cell(&study->rows->header, column);
}

static key_columns column_named(const layout_study *study, const char *names)
{
    key_columns found = {0};
    int best = -1;
    for (size_t i = 0; i < study->width; i++) {
        char room[ROLES_NAME_ROOM];
        int place = span_place(roles_simplify(name_of(study, i), room), names);
        if (place >= 0 && (best < 0 || place < best)) {
            best = place;
            found = (key_columns){{i}, 1};
        }
    }
    return found;
}

/* How many sampled cells of a column pass `test`. */
static size_t count_cells(const layout_study *study, size_t column, bool (*test)(text_span))
{
    const line_source *lines = study->rows->lines;
    size_t count = 0;
    field_row row;
    for (size_t i = 0; i < lines->sampled; i++)
        count +=
            !rows_split(study->rows, lines->sample[i], &row) && test(fields_cell(&row, column));
    return count;
}

static bool has_digit(text_span cell)
{
    for (const char *at = cell.at; at < cell.end; at++)
        if (is_digit(*at))
            return true;
    return false;
}

static bool has_comma(text_span cell)
{
    return span_find(cell, ',') != NULL;
}

static bool most_cells(const layout_study *study, size_t column, bool (*test)(text_span))
{
    return count_cells(study, column, test) * 2 > study->profiles[column].rows;
}

/* The first of the usual marks that a sampled list has; or 0. */
static char find_list_separator(row_source *rows, size_t column)
{
    field_row row;
    /* A list in the last column may lack its quotes, and so run on. */
    for (size_t i = 0;
         column != COLUMN_NONE && column + 1 == rows->width && i < rows->lines->sampled; i++)
        if (!rows_split(rows, rows->lines->sample[i], &row) && row.filled > rows->width)
            return rows->separator;
    for (const char *mark = ",;|\t "; *mark; mark++)
        for (size_t i = 0; i < rows->lines->sampled; i++) {
            text_span list = span_trim(rows->lines->sample[i]);
            if (column != COLUMN_NONE)
                list = rows_split(rows, list, &row) ? span_of("") : fields_cell(&row, column);
            if (span_length(list) > 1 && span_find((text_span){list.at, list.end - 1}, *mark))
                return *mark;
        }
    return '\0';
}

/* Where ids repeat, each row has one item, whose name may well have a comma or a space. */
static void choose_long_or_list(const layout_study *study)
{
    basket_layout *layout = study->layout;
    size_t item = layout->item.columns[0];
    const column_profile *ids = &study->profiles[layout->basket.columns[0]];
    bool row_is_basket =
        layout->basket.count == 0 || (layout->basket.count == 1 && ids->distinct == ids->filled);
    char separator = find_list_separator(study->rows, item);
    bool is_list = most_cells(study, item, basket_is_bracketed) ||
                   (row_is_basket && (roles_name_among(name_of(study, item), list_names) ||
                                      (separator && separator != ' ')));
    layout->form = is_list && layout->item.count == 1 ? BASKETS_LIST_CELL : BASKETS_LONG;
    layout->list_separator = (char)(separator ? separator : ',');
}

/* A member's purchases of one day are a basket. */
static key_columns find_basket_columns(const layout_study *study)
{
    key_columns basket = column_named(study, basket_names), date = column_named(study, "date");
    if (basket.count)
        return basket;
    basket = column_named(study, member_names);
    if (basket.count && date.count)
        basket.columns[basket.count++] = date.columns[0];
    return basket;
}

/* A first basket may happen to hold words like "cart" and "product". Then the rows below have them
 * too, or differ in length, or hold no lists. */
static bool names_are_a_header(const layout_study *study)
{
    const basket_layout *layout = study->layout;
    const line_source *lines = study->rows->lines;
    size_t item = layout->item.columns[0], full = 0, longer = 0;
    field_row row;
    for (size_t i = 0; i < lines->sampled; i++) {
        if (rows_split(study->rows, lines->sample[i], &row))
            continue;
        full += row.count >= study->rows->header.filled && row.filled <= study->rows->width;
        longer += row.filled > study->rows->width;
        for (size_t column = 0; column < study->width; column++)
            if (column != item && span_equals(fields_cell(&row, column), name_of(study, item)))
                return false;
    }
    if (layout->basket.count == 0)
        return study->width == 1 || find_list_separator(study->rows, item);
    return most_cells(study, layout->basket.columns[0], has_digit) ||
           (longer == 0 && full * 10 >= study->profiles[item].rows * (size_t)9);
}

static bool find_named_columns(const layout_study *study)
{
    basket_layout *layout = study->layout;
    const trace_settings *settings = &study->rows->lines->reading->settings;
    if (!columns_find_mapped(study->rows, study->profiles, ROLE_CLIENT, &layout->basket) ||
        !columns_find_mapped(study->rows, study->profiles, ROLE_ITEM, &layout->item))
        return false;
    if (!settings->columns[ROLE_CLIENT].at)
        layout->basket = find_basket_columns(study);
    if (!layout->item.count)
        layout->item = column_named(study, list_names);
    if (!layout->item.count && layout->basket.count)
        layout->item = column_named(study, item_names);
    if (!layout->item.count && layout->basket.count == 1 && study->width == 2 &&
        (settings->has_columns || most_cells(study, layout->basket.columns[0], has_digit)))
        layout->item = (key_columns){{1 - layout->basket.columns[0]}, 1};
    if (!layout->item.count || (!settings->has_columns && !names_are_a_header(study)))
        return false;
    choose_long_or_list(study);
    return true;
}

static bool is_row_id(const layout_study *study, size_t column)
{
    text_span name = name_of(study, column);
    const column_profile *values = &study->profiles[column];
    return span_empty(name) || roles_name_among(name, basket_names) ||
           roles_name_among(name, row_number_names) ||
           (column == 0 && profile_never_repeats(values) && values->truth_values < values->filled &&
            values->zeros == 0);
}

static bool is_absent(text_span cell)
{
    bool truth;
    return cell_truth(cell, &truth) ? !truth : cell_is_missing(cell);
}

/* Whether most rows have a cell for every column, and many of the used ones say no. A list of words
 * like x, y and t has neither. */
static bool is_sparse_grid(const layout_study *study, size_t least_absent)
{
    const line_source *lines = study->rows->lines;
    size_t full = 0, absent = 0;
    field_row row;
    for (size_t i = 0; i < lines->sampled; i++) {
        if (rows_split(study->rows, lines->sample[i], &row) || row.count < study->rows->width)
            continue;
        full++;
        for (size_t column = 0; column < study->width; column++)
            absent += study->layout->used[column] && is_absent(row.cells[column]);
    }
    return full * 2 > study->profiles[0].rows && absent >= least_absent;
}

/* With `quantities`, any number above zero means that the basket has the item. */
static bool find_one_hot_columns(const layout_study *study, bool quantities)
{
    size_t columns = 0, filled = 0, numbers = 0, zeros = 0, worded_names = 0, truth_names = 0;
    for (size_t i = 0; i < study->width; i++) {
        const column_profile *values = &study->profiles[i];
        bool truth, fits = (quantities ? values->numbers : values->truth_values) == values->filled;
        study->layout->used[i] = fits && !is_row_id(study, i);
        if (!study->layout->used[i])
            continue;
        columns++;
        filled += values->filled;
        numbers += values->numbers;
        zeros += values->zeros;
        worded_names += !cell_is_time(name_of(study, i));
        truth_names += cell_truth(name_of(study, i), &truth);
    }
    bool has_header = truth_names < columns && (worded_names > 0 || numbers < filled);
    if (columns < 2 || columns * 2 < study->width || filled == 0 || !has_header ||
        (quantities && zeros * 4 < filled) || !is_sparse_grid(study, 1))
        return false;
    study->layout->form = BASKETS_ONE_HOT;
    return true;
}

/* Splits a simplified name like "item12". False if it does not end in a number. */
static bool split_numbered(text_span name, char room[ROLES_NAME_ROOM], text_span *stem,
                           size_t *number)
{
    *stem = roles_simplify(name, room);
    text_span digits = {stem->end, stem->end};
    while (digits.at > stem->at && is_digit(digits.at[-1]))
        digits.at--;
    stem->end = digits.at;
    *number = roles_position(digits) + 1; /* which makes 0 of "0" */
    return !span_empty(digits);
}

/* Items may themselves be called item1 and item2, and then the rows below have such names too. */
static bool stem_recurs(const layout_study *study, text_span stem)
{
    const line_source *lines = study->rows->lines;
    field_row row;
    for (size_t i = 0; i < lines->sampled; i++) {
        if (rows_split(study->rows, lines->sample[i], &row))
            continue;
        for (size_t column = 0; column < study->width; column++) {
            char room[ROLES_NAME_ROOM];
            text_span other;
            size_t number;
            if (study->layout->used[column] &&
                split_numbered(fields_cell(&row, column), room, &other, &number) &&
                span_equals(other, stem))
                return true;
        }
    }
    return false;
}

/* Marks the columns with this stem, if they are numbered from 0 or 1 without a gap. */
static bool mark_numbered_columns(const layout_study *study, text_span stem)
{
    size_t count = 0, highest = 0;
    for (size_t i = 0; i < study->width; i++) {
        char room[ROLES_NAME_ROOM];
        text_span other;
        size_t number;
        study->layout->used[i] =
            split_numbered(name_of(study, i), room, &other, &number) && span_equals(other, stem);
        if (study->layout->used[i]) {
            count++;
            highest = number > highest ? number : highest;
        }
    }
    return count >= 2 && highest <= count && highest + 1 >= count && !stem_recurs(study, stem);
}

static bool find_numbered_columns(const layout_study *study)
{
    bool *used = study->layout->used;
    text_span stems = span_of(numbered_stems), stem = span_of("");
    while (!mark_numbered_columns(study, stem)) {
        stem = span_take_word(&stems);
        if (span_empty(stem))
            return false;
    }
    /* A basket may be longer than the header. */
    for (size_t i = study->rows->header.filled; i < FIELDS_KEPT; i++)
        used[i] = used[i - 1];
    study->layout->form = BASKETS_WIDE;
    return true;
}

/* Without a header, only a quoted list shows a table: alone on its line, or after an id. */
static bool find_quoted_list(const layout_study *study)
{
    size_t last = study->width - 1, lines_that_fit = 0;
    const line_source *lines = study->rows->lines;
    field_row row;
    if (study->width > 2 || (last == 1 && !profile_never_repeats(&study->profiles[0])))
        return false;
    for (size_t i = 0; i < lines->sampled; i++)
        lines_that_fit +=
            !rows_split(study->rows, lines->sample[i], &row) && row.filled <= study->width;
    if (lines_that_fit < lines->sampled || !most_cells(study, last, has_comma) ||
        (last == 1 && !most_cells(study, 0, has_digit)))
        return false;
    study->layout->item = (key_columns){{last}, 1};
    study->layout->form = BASKETS_LIST_CELL;
    study->layout->list_separator = ',';
    return true;
}

/* Pairs whose first values come in runs are more likely ids and items than baskets of two. */
static void warn_of_long_form(const layout_study *study)
{
    const column_profile *ids = &study->profiles[0];
    if (study->width != 2 || ids->rows < ROWS_TO_JUDGE_IDS ||
        study->profiles[1].filled < ids->rows || ids->distinct < 2 ||
        ids->distinct == ids->filled || ids->changes > ids->distinct ||
        !most_cells(study, 0, has_digit))
        return;
    field_row row;
    const line_source *lines = study->rows->lines;
    for (size_t i = 0; i < lines->sampled; i++)
        if (!rows_split(study->rows, lines->sample[i], &row) && row.filled > 2)
            return;
    reading_note(lines->reading, NOTE_FORMAT,
                 "each line is read as a basket of two items; if the first is a basket's id, give "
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
        return find_named_columns(study);
    if (study->rows->header.count > 0) {
        /* Beside "Item 1" and "Item 2", a column called "Items" is their count. */
        bool is_wide = !column_named(study, item_names).count && find_numbered_columns(study);
        study->layout->form = BASKETS_PLAIN;
        return (!is_wide && find_named_columns(study)) || find_one_hot_columns(study, false) ||
               find_numbered_columns(study) || find_one_hot_columns(study, true);
    }
    study->layout->basket.count = 0;
    if (find_quoted_list(study))
        return true;
    warn_of_long_form(study);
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
    char separator = find_list_separator(&layout->rows, COLUMN_NONE);
    layout->list_separator = (char)(separator ? separator : ',');
    layout->form = BASKETS_LIST_LINE;
    reading_begin_summary(lines->reading, "one list in brackets a line");
    return true;
}

/* A title has fewer cells than the table below it. */
static size_t first_table_line(const line_source *lines, const list_shape *shape)
{
    field_row row;
    for (size_t i = 0; i < lines->sampled && i <= MOST_TITLES; i++) {
        char separator = separator_of(lines, lines->sample[i]);
        if (separator != ' ' && !lists_is_comment(lines->sample[i]) &&
            (shape->numeric || i >= shape->titles) &&
            fields_split(lines, lines->sample[i], separator, &row) && row.filled > 1)
            return i;
    }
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
            (start + 2 < lines->sampled && try_table(lines, start + 1, true, layout)) ||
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
