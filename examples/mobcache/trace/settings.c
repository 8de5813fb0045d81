#include "trace/settings.h"

#include "trace/escape.h"

const char trace_options_help[] =
    "  --trace-format F   csv, json, clf, w3c, ids, bu, twitter or fimi (default: recognised)\n"
    "  --columns MAP      columns by name or position, as in item=url,time=1 or item=disk+block;\n"
    "                     the roles are item, time, date, client, size and op; for a web log\n"
    "                     also status, site and query; for transactions, basket and item\n"
    "  --separator C      one character, tab or space (default: recognised)\n"
    "  --header yes|no    whether the first line is a header (default: recognised)\n"
    "  --date-order O     dmy or mdy, for dates like 01/02/2024\n"
    "  --time-unit U      ns, 100ns, us, ms, s, min, h or d (default: the header's, or s)\n"
    "  --decimal MARK     point or comma, for numbers like 1,234\n"
    "  --strict           stop at a broken line instead of skipping it\n";

const char *const trace_format_names[] = {"auto",    "csv",  "ids", "clf", "bu",
                                          "twitter", "fimi", "w3c", "json"};
const char *const column_role_names[ROLE_COUNT] = {"item", "time",   "date", "client", "size",
                                                   "op",   "status", "site", "query"};

const time_unit *time_unit_named(text_span name)
{
    static const time_unit units[] = {{"s sec secs second seconds", 1, 6},
                                      {"ms msec millis milliseconds", 1, 3},
                                      {"us \xC2\xB5s \xCE\xBCs usec micros microseconds", 1, 0},
                                      {"ns nsec nanos nanoseconds", 1, -3},
                                      {"100ns", 1, -1},
                                      {"min minutes", 6, 7},
                                      {"h hours", 36, 8},
                                      {"d days", 864, 8}};
    for (size_t i = 0; i < TRACE_COUNT(units); i++)
        if (span_among(name, units[i].names))
            return &units[i];
    return NULL;
}

/* The place of `word` among `choices`; 0 if it is NULL, and -1 if it is none of them. */
static int choice(const char *word, const char *const *choices, size_t count)
{
    for (size_t i = 0; word && i < count; i++)
        if (span_among(span_of(word), choices[i]))
            return (int)i;
    return word ? -1 : 0;
}

static bool parse_column(text_span pair, trace_settings *settings)
{
    const char *equals = span_find(pair, '=');
    if (!equals)
        return false;
    text_span name = span_trim((text_span){pair.at, equals});
    text_span column = span_trim((text_span){equals + 1, pair.end});
    if (span_empty(column) || (span_all_digits(column) && *column.at == '0'))
        return false;
    if (span_among(name, "basket")) /* it groups items, as a client does */
        name = span_of(column_role_names[ROLE_CLIENT]);
    for (int role = 0; role < ROLE_COUNT; role++)
        if (span_among(name, column_role_names[role]) && !settings->columns[role].at) {
            settings->columns[role] = column;
            return true;
        }
    return false;
}

static bool parse_columns(const char *map, trace_settings *settings)
{
    settings->has_columns = map != NULL;
    while (map) {
        const char *end = map + strcspn(map, ",");
        if (!parse_column((text_span){map, end}, settings))
            return false;
        map = *end ? end + 1 : NULL;
    }
    return true;
}

/* A row of a table of changes is a change, whatever a column such as "type" says. */
static void leave_out_unnamed_roles(trace_settings *settings)
{
    static const int roles[] = {ROLE_OPERATION, ROLE_SIZE, ROLE_CLIENT};
    settings->has_columns = true;
    for (size_t i = 0; i < TRACE_COUNT(roles); i++)
        if (!settings->columns[roles[i]].at)
            settings->columns[roles[i]] = span_of("none");
}

static bool parse_separator(const char *word, char *separator)
{
    static const char *const names[] = {"auto", "tab \\t", "space", "comma", "semicolon"};
    int named = choice(word, names, TRACE_COUNT(names));
    if (named >= 0) {
        *separator = "\0\t ,;"[named];
        return true;
    }
    *separator = word[0];
    return word[0] && !word[1] && !is_digit(word[0]) && !strchr("\"\r\n", word[0]);
}

static bool refuse(trace_messages *messages, const char *option, const char *value,
                   const char *expected)
{
    char shown[80];
    snprintf(messages->error, sizeof messages->error, "--%s \"%s\": expected %s", option,
             escape_into(shown, sizeof shown, value), expected);
    return false;
}

static bool parse_layout(const trace_options *options, trace_settings *settings,
                         trace_messages *messages)
{
    static const char *const formats[] = {
        "auto",    "csv tsv", "ids",     "clf common combined", "bu",
        "twitter", "fimi",    "w3c iis", "json jsonl ndjson"};
    static const char *const headers[] = {"auto", "yes", "no"};
    int format = choice(options->format, formats, TRACE_COUNT(formats));
    int header = choice(options->header, headers, TRACE_COUNT(headers));
    if (format < 0)
        return refuse(messages, "trace-format", options->format,
                      "csv, json, clf, w3c, ids, bu, twitter or fimi");
    if (header < 0)
        return refuse(messages, "header", options->header, "yes or no");
    if (!parse_separator(options->separator, &settings->separator))
        return refuse(messages, "separator", options->separator, "one character, tab or space");
    if (!parse_columns(options->columns, settings))
        return refuse(messages, "columns", options->columns,
                      "ROLE=NAME or ROLE=POSITION (from 1), at most once for each of item, time, "
                      "date, client or basket, size, op, status, site and query");
    if (options->lists_changes)
        leave_out_unnamed_roles(settings);
    if (settings->has_columns && (format == TRACE_FORMAT_IDS || format == TRACE_FORMAT_BU ||
                                  format == TRACE_FORMAT_TWITTER || format == TRACE_FORMAT_FIMI))
        return refuse(messages, "trace-format", options->format,
                      "csv, json, clf or w3c, since --columns is given");
    settings->format = (trace_format)format;
    settings->header = (header_choice)header;
    return true;
}

static bool parse_notation(const trace_options *options, trace_settings *settings,
                           trace_messages *messages)
{
    static const char *const orders[] = {"auto", "dmy", "mdy"};
    static const char *const marks[] = {"auto", "point .", "comma ,"};
    int order = choice(options->date_order, orders, TRACE_COUNT(orders));
    int mark = choice(options->decimal, marks, TRACE_COUNT(marks));
    if (order < 0)
        return refuse(messages, "date-order", options->date_order, "dmy or mdy");
    if (mark < 0)
        return refuse(messages, "decimal", options->decimal, "point or comma");
    settings->order = (date_order)order;
    settings->decimal_mark = "\0.,"[mark];
    settings->unit = options->time_unit ? time_unit_named(span_of(options->time_unit)) : NULL;
    if (options->time_unit && !settings->unit)
        return refuse(messages, "time-unit", options->time_unit,
                      "ns, 100ns, us, ms, s, min, h or d");
    return true;
}

bool trace_settings_parse(const trace_options *options, trace_settings *settings,
                          trace_messages *messages)
{
    *messages = (trace_messages){0};
    *settings = (trace_settings){.strict = options && options->strict};
    return !options || (parse_layout(options, settings, messages) &&
                        parse_notation(options, settings, messages));
}
