#include "trace/table.h"

#include "trace/cells.h"
#include "trace/columns.h"

typedef struct {
    line_source *lines;
    table_layout layout;
    cell_notation notation;
    size_t needed; /* cells in a row */
    field_row row;
} table_reader;

static bool has_role(const table_reader *table, column_role role)
{
    return table->layout.column[role] != COLUMN_NONE;
}

static text_span cell_for(const table_reader *table, column_role role)
{
    return fields_cell(&table->row, table->layout.column[role]);
}

static bool split_sampled(table_reader *table, size_t index)
{
    return index < table->lines->sampled && fields_split(table->lines, table->lines->sample[index],
                                                         table->layout.separator, &table->row);
}

/* A row of units may stand below the header. */
static void take_units_row(table_reader *table)
{
    if (!split_sampled(table, 0))
        return;
    text_span name = cell_for(table, ROLE_TIME);
    if (span_length(name) > 2 && (*name.at == '(' || *name.at == '['))
        name = (text_span){name.at + 1, name.end - 1};
    if (time_unit_named(name)) {
        table->notation.unit = time_unit_named(name);
        lines_drop(table->lines, 1);
    }
}

static void study_sample(table_reader *table)
{
    cell_notation *notation = &table->notation, dates = {0};
    *notation = (cell_notation){.separator = table->layout.separator, .unit = table->layout.unit};
    take_units_row(table);
    for (size_t i = 0; i < table->lines->sampled; i++)
        if (split_sampled(table, i)) {
            cell_study_time(notation, cell_for(table, ROLE_TIME));
            cell_study_time(&dates, cell_for(table, ROLE_DATE));
            cell_study_size(notation, cell_for(table, ROLE_SIZE));
        }
    notation->day_first_votes += dates.day_first_votes;
    notation->month_first_votes += dates.month_first_votes;
    cell_settle(notation, &table->lines->reading->settings);
}

static bool read_access(table_reader *table, trace_access *access)
{
    trace_reading *reading = table->lines->reading;
    if (table->row.count < table->needed || table->row.filled > table->layout.width)
        return reading_skip(reading, "%zu field%s where the table has %zu", table->row.count,
                            table->row.count == 1 ? "" : "s", table->layout.width);
    *access = access_to(cell_for(table, ROLE_ITEM));
    access->client = cell_for(table, ROLE_CLIENT);
    access->timed = has_role(table, ROLE_TIME);
    text_span date = has_role(table, ROLE_DATE) ? cell_for(table, ROLE_DATE) : (text_span){0};
    if (access->timed &&
        !cell_time(&table->notation, reading, cell_for(table, ROLE_TIME), date, &access->micros))
        return false;
    if (has_role(table, ROLE_SIZE) &&
        !cell_size(&table->notation, reading, cell_for(table, ROLE_SIZE), &access->size))
        return false;
    if (access->size == 0 && table->layout.zero_size_is_unknown)
        access->size = TRACE_SIZE_UNKNOWN;
    text_span operation = cell_for(table, ROLE_OPERATION);
    return !has_role(table, ROLE_OPERATION) || cell_operation(operation, &access->operation) ||
           reading_skip(reading, "operation \"%s\" is not a read, write or delete",
                        reading_show(operation).text);
}

/* Empty rows, comments, and the header again where files were joined. */
static bool holds_no_data(const table_reader *table, text_span line)
{
    return table->row.filled == 0 || span_equals(span_trim(line), span_of(table->layout.header)) ||
           span_take(&line, "# ");
}

static void read_rows(table_reader *table, trace_builder *builder)
{
    line_source *lines = table->lines;
    for (column_role role = 0; role < ROLE_COUNT; role++)
        if (has_role(table, role) && table->layout.column[role] >= table->needed)
            table->needed = table->layout.column[role] + 1;
    study_sample(table);
    builder->decimal_mark = table->notation.decimal_mark;
    for (text_span line; lines_next(lines, &line);) {
        trace_access access;
        if (!fields_split(lines, line, table->layout.separator, &table->row))
            reading_skip(lines->reading, "a quote is not closed at the end of its field");
        else if (!holds_no_data(table, line) && read_access(table, &access))
            builder_add_line(builder, &access);
        lines_pass(lines, table->row.end);
    }
}

void table_read_csv(line_source *lines, trace_builder *builder)
{
    table_reader table = {.lines = lines};
    if (columns_lay_out(lines, &table.layout))
        read_rows(&table, builder);
}

void table_read_twitter(line_source *lines, trace_builder *builder)
{
    table_reader table = {.lines = lines, .layout = columns_of_twitter(lines)};
    if (lines->reading->settings.header == HEADER_YES)
        lines_drop(lines, 1);
    read_rows(&table, builder);
}
