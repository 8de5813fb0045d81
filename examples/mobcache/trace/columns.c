#include "trace/columns.h"

#include "trace/cells.h"
#include "trace/numbers.h"

enum {
    MOST_TITLE_LINES = 30,
    LINES_COMPARED = 100,
    NAME_ROOM = 64,
    RANKS = 3,
    RANK_MAPPED = RANKS + 1
};

/* Names as `simplify` leaves them, best first. Within a rank, two columns are ambiguous. */
static const char *const usual_names[ROLE_COUNT][RANKS] = {
    [ROLE_ITEM] = {"item itemid",
                   "key keyid cachekey object objectid obj objid url uri requesturi requesturl lbn "
                   "lba block blockid itemname",
                   "id path page pageid file fileid filename resource content contentid product "
                   "productid"},
    [ROLE_TIME] = {"time", "timestamp ts datetime unixtime epoch clocktime requesttime accesstime",
                   "t when"},
    [ROLE_DATE] = {"date", "", ""},
    [ROLE_CLIENT] = {"client clientid", "user userid username uid device deviceid clientip",
                     "host hostname ip remoteaddr node nodeid machine customer customerid session "
                     "sessionid"},
    [ROLE_SIZE] = {"size", "bytes itemsize objectsize objsize valuesize filesize",
                   "length len contentlength"},
    [ROLE_OPERATION] = {"op operation", "method rw optype command cmd", "type action event"}};

static const char separators[] = "\t;,| ";

/* Lower case, without spaces or punctuation: "Item ID" and "item_id" both become "itemid". */
static text_span simplify(text_span name, char room[NAME_ROOM])
{
    size_t length = 0;
    for (const char *at = name.at; at < name.end && length < NAME_ROOM; at++)
        if (is_letter(*at) || is_digit(*at) || (unsigned char)*at >= 0x80)
            room[length++] = lower_case(*at);
    return (text_span){room, room + length};
}

/* Takes a unit off a name like "time_ms", "Time (ms)" or "timeMs". */
static const time_unit *take_unit(text_span *name)
{
    text_span unit = *name;
    while (!span_empty(unit) && (unit.end[-1] == ')' || unit.end[-1] == ']'))
        unit.end--;
    for (unit.at = unit.end; unit.at > name->at && span_length(unit) < NAME_ROOM; unit.at--) {
        char before = unit.at[-1];
        bool capital = !span_empty(unit) && lower_case(*unit.at) != *unit.at;
        bool starts_word = strchr("_-([/ ", before) || (capital && lower_case(before) == before);
        if (starts_word && time_unit_named(unit)) {
            name->end = unit.at;
            return time_unit_named(unit);
        }
    }
    return NULL;
}

static int usual_rank(text_span cell, column_role role)
{
    char room[NAME_ROOM];
    if (role == ROLE_TIME)
        take_unit(&cell);
    text_span name = simplify(cell, room);
    if (role == ROLE_SIZE && span_length(name) > 5 && memcmp(name.end - 5, "bytes", 5) == 0)
        name.end -= 5;
    for (int i = 0; i < RANKS; i++)
        if (span_among(name, usual_names[role][i]))
            return RANKS - i;
    return 0;
}

bool columns_names_item(text_span cell)
{
    return !span_empty(cell) && is_letter(*cell.at) && usual_rank(cell, ROLE_ITEM) > 0;
}

/* The column that --columns gives `role` by position, or COLUMN_NONE. */
static size_t mapped_position(const trace_settings *settings, column_role role)
{
    text_span mapped = settings->columns[role];
    decimal_number number;
    uint64_t position;
    if (mapped.at && span_all_digits(mapped) && decimal_parse(mapped, '.', &number) &&
        decimal_whole(number, FIELDS_KEPT, &position))
        return (size_t)position - 1;
    return COLUMN_NONE;
}

/* How well a header cell suits a role; 0 for not at all. */
static int rank(const trace_settings *settings, text_span cell, size_t column, column_role role)
{
    text_span mapped = settings->columns[role];
    if (!mapped.at || mapped_position(settings, role) == column)
        return usual_rank(cell, role);
    char room[NAME_ROOM], other_room[NAME_ROOM];
    if (span_all_digits(mapped) || span_empty(cell))
        return 0;
    if (span_equals(cell, mapped))
        return RANK_MAPPED + 1;
    return span_equals(simplify(cell, room), simplify(mapped, other_room)) ? RANK_MAPPED : 0;
}

static size_t numbers_in(const field_row *row)
{
    size_t count = 0;
    for (size_t i = 0; i < row->filled; i++)
        count += cell_is_time(fields_cell(row, i));
    return count;
}

/* The roles that a row names; 0 if it cannot be the header. */
static int roles_named(const trace_settings *settings, const field_row *row)
{
    int roles = 0;
    for (column_role role = 0; role < ROLE_COUNT; role++) {
        bool named = false;
        for (size_t i = 0; i < row->filled && i < FIELDS_KEPT && !named; i++)
            named = rank(settings, row->cells[i], i, role) > 0;
        if (role == ROLE_ITEM && !named && !settings->has_columns)
            return 0;
        roles += named;
    }
    return roles > 2 || numbers_in(row) == 0 ? roles : 0;
}

static size_t width_of(const line_source *lines, size_t index, char separator)
{
    field_row row;
    return fields_split(lines, lines->sample[index], separator, &row) ? row.count : 0;
}

/* A header has a row of cells somewhere just below it, and no row of data above. */
static int header_score(const line_source *lines, size_t index, char separator)
{
    const trace_settings *settings = &lines->reading->settings;
    field_row row;
    if (!fields_split(lines, lines->sample[index], separator, &row) || row.count < 2)
        return 0;
    int roles = roles_named(settings, &row);
    size_t width = row.filled;
    if (roles == 0 || (roles == 1 && separator == ' ' && !settings->has_columns))
        return 0;
    for (size_t i = 0; roles == 1 && i < index; i++)
        if (fields_split(lines, lines->sample[i], separator, &row) && row.filled >= width &&
            numbers_in(&row) > 0)
            return 0;
    for (size_t i = index + 1; i < lines->sampled && i <= index + 3; i++)
        if (width_of(lines, i, separator) > 1)
            return roles;
    return index + 1 == lines->sampled || roles > 1 ? roles : 0;
}

bool columns_find_header(const line_source *lines, header_place *place)
{
    const trace_settings *settings = &lines->reading->settings;
    const char given[] = {lines->separator, '\0'};
    *place = (header_place){0};
    if (settings->header == HEADER_NO)
        return false;
    for (size_t i = 0; i < lines->sampled && i <= MOST_TITLE_LINES; i++)
        for (const char *separator = *given ? given : separators; *separator; separator++) {
            /* Spaces are a last resort: "user id, page id" is not four columns. */
            if (*separator == ' ' && place->roles > 0 && place->line == i)
                continue;
            int roles = header_score(lines, i, *separator);
            if (roles > place->roles || (roles > 0 && place->separator == ' ' && *separator != ' '))
                *place = (header_place){i, *separator, roles};
        }
    return place->roles > 0;
}

/* How many of the first lines share the commonest width, if that is above 1. */
static size_t agreement(const line_source *lines, char separator, size_t *width)
{
    size_t widths[LINES_COMPARED], best = 0;
    for (size_t i = 0; i < lines->sampled && i < LINES_COMPARED; i++) {
        size_t same = 0;
        widths[i] = width_of(lines, i, separator);
        for (size_t j = 0; j <= i; j++)
            same += widths[j] == widths[i];
        if (widths[i] > 1 && same >= best) {
            best = same;
            *width = widths[i];
        }
    }
    return best;
}

char columns_find_separator(const line_source *lines, size_t *width)
{
    const char given[] = {lines->separator, '\0'};
    size_t compared = lines->sampled < LINES_COMPARED ? lines->sampled : LINES_COMPARED;
    for (const char *separator = *given ? given : separators; *separator; separator++)
        if (agreement(lines, *separator, width) > compared / 2)
            return *separator;
    *width = 1;
    return '\0';
}

static bool is_taken(const table_layout *layout, size_t column)
{
    for (int role = 0; role < ROLE_COUNT; role++)
        if (layout->column[role] == column)
            return true;
    return false;
}

static bool assign_role(trace_reading *reading, const field_row *header, column_role role,
                        table_layout *layout)
{
    size_t best = COLUMN_NONE, rival = COLUMN_NONE;
    int best_rank = 0;
    for (size_t i = 0; i < header->filled && i < FIELDS_KEPT; i++) {
        int suits = rank(&reading->settings, header->cells[i], i, role);
        if (suits == 0 || suits < best_rank || (suits < RANK_MAPPED && is_taken(layout, i)))
            continue;
        rival = suits == best_rank ? best : COLUMN_NONE;
        best = i;
        best_rank = suits;
    }
    layout->column[role] = best;
    if (rival == COLUMN_NONE)
        return true;
    return reading_fail(reading,
                        "both \"%s\" and \"%s\" could be the %s: choose with --columns %s=%zu or "
                        "%s=%zu",
                        reading_show(header->cells[rival]).text,
                        reading_show(header->cells[best]).text, column_role_names[role],
                        column_role_names[role], rival + 1, column_role_names[role], best + 1);
}

/* The user's choices go first, so that no usual name claims one of their columns. */
static bool assign_mapped_roles(trace_reading *reading, const field_row *header,
                                table_layout *layout)
{
    for (column_role role = 0; role < ROLE_COUNT; role++) {
        text_span mapped = reading->settings.columns[role];
        if (!mapped.at || span_among(mapped, "none"))
            continue;
        layout->column[role] = mapped_position(&reading->settings, role);
        if (layout->column[role] == COLUMN_NONE && !assign_role(reading, header, role, layout))
            return false;
        if (layout->column[role] >= layout->width)
            return reading_fail(reading, "--columns %s=%s: there is no such column",
                                column_role_names[role], reading_show(mapped).text);
    }
    return true;
}

static bool assign_roles(trace_reading *reading, const field_row *header, table_layout *layout)
{
    if (!assign_mapped_roles(reading, header, layout))
        return false;
    for (column_role role = 0; role < ROLE_COUNT; role++)
        if (!reading->settings.columns[role].at && !assign_role(reading, header, role, layout))
            return false;
    if (layout->column[ROLE_TIME] == COLUMN_NONE) {
        layout->column[ROLE_TIME] = layout->column[ROLE_DATE];
        layout->column[ROLE_DATE] = COLUMN_NONE;
    }
    text_span time_name = fields_cell(header, layout->column[ROLE_TIME]);
    layout->unit = take_unit(&time_name);
    return layout->column[ROLE_ITEM] != COLUMN_NONE ||
           reading_fail(reading, "no header names an item column (item, key, url, id...): say "
                                 "which it is, as in --columns item=2,time=1");
}

static void note_unused_column(trace_reading *reading, const field_row *header,
                               const table_layout *layout)
{
    column_role lacking = layout->column[ROLE_TIME] == COLUMN_NONE ? ROLE_TIME : ROLE_CLIENT;
    if (layout->column[lacking] != COLUMN_NONE || reading->settings.has_columns)
        return;
    for (size_t i = 0; i < header->filled; i++)
        if (!is_taken(layout, i) && !span_empty(fields_cell(header, i)))
            reading_note(reading, NOTE_UNUSED_COLUMN,
                         "no %s column, and \"%s\" is not used (see --columns)",
                         column_role_names[lacking], reading_show(header->cells[i]).text);
}

/* A column called "type" or "event" may be about something else. */
static bool is_false_operation(const line_source *lines, const field_row *header,
                               const table_layout *layout)
{
    size_t column = layout->column[ROLE_OPERATION];
    if (lines->reading->settings.columns[ROLE_OPERATION].at ||
        usual_rank(fields_cell(header, column), ROLE_OPERATION) != 1)
        return false;
    for (size_t i = 0; i < lines->sampled; i++) {
        field_row row;
        uint8_t operation;
        if (fields_split(lines, lines->sample[i], layout->separator, &row) &&
            cell_operation(fields_cell(&row, column), &operation))
            return false;
    }
    return true;
}

/* With unknown names, a header shows as words above numbers. */
static bool first_row_is_header(const line_source *lines, char separator)
{
    field_row row;
    if (lines->reading->settings.header != HEADER_AUTO)
        return lines->reading->settings.header == HEADER_YES;
    if (lines->sampled < 2 || !fields_split(lines, lines->sample[0], separator, &row) ||
        numbers_in(&row) > 0)
        return false;
    return fields_split(lines, lines->sample[1], separator, &row) && numbers_in(&row) > 0;
}

static bool maps_names(const trace_settings *settings)
{
    for (column_role role = 0; role < ROLE_COUNT; role++)
        if (settings->columns[role].at && !span_all_digits(settings->columns[role]) &&
            !span_among(settings->columns[role], "none"))
            return true;
    return false;
}

bool columns_lay_out(line_source *lines, table_layout *layout)
{
    *layout = (table_layout){0};
    for (int role = 0; role < ROLE_COUNT; role++)
        layout->column[role] = COLUMN_NONE;
    header_place place;
    bool has_header = columns_find_header(lines, &place);
    if (!has_header) {
        place.separator = columns_find_separator(lines, &layout->width);
        place.separator = (char)(place.separator ? place.separator : ',');
        has_header =
            maps_names(&lines->reading->settings) || first_row_is_header(lines, place.separator);
    }
    layout->separator = place.separator;
    lines_point_at(lines, place.line);
    field_row header;
    header.count = header.filled = 0;
    if (has_header) {
        fields_split(lines, lines->sample[place.line], place.separator, &header);
        layout->width = header.count;
        text_span text = span_trim(lines->sample[place.line]);
        if (span_length(text) < sizeof layout->header)
            memcpy(layout->header, text.at, span_length(text));
        lines_drop(lines, place.line + 1);
    }
    if (!assign_roles(lines->reading, &header, layout))
        return false;
    note_unused_column(lines->reading, &header, layout);
    if (is_false_operation(lines, &header, layout))
        layout->column[ROLE_OPERATION] = COLUMN_NONE;
    return true;
}

/* time, key, key size, value size, client, operation, TTL */
table_layout columns_of_twitter(const line_source *lines)
{
    size_t width;
    char separator = columns_find_separator(lines, &width);
    return (table_layout){.separator = (char)(separator ? separator : ','),
                          .column = {[ROLE_TIME] = 0,
                                     [ROLE_ITEM] = 1,
                                     [ROLE_SIZE] = 3,
                                     [ROLE_CLIENT] = 4,
                                     [ROLE_OPERATION] = 5,
                                     [ROLE_DATE] = COLUMN_NONE},
                          .width = 7,
                          .zero_size_is_unknown = true};
}

bool columns_look_like_twitter(const line_source *lines)
{
    char separator = columns_of_twitter(lines).separator;
    size_t compared = 0, matches = 0;
    for (; compared < lines->sampled && compared < LINES_COMPARED; compared++) {
        field_row row;
        uint8_t operation;
        matches += fields_split(lines, lines->sample[compared], separator, &row) &&
                   row.filled == 7 && cell_is_time(row.cells[0]) && cell_is_time(row.cells[2]) &&
                   cell_operation(row.cells[5], &operation) && span_length(row.cells[5]) > 2;
    }
    return matches > compared / 2;
}
